package heap

import (
	"runtime"
	"runtime/debug"
	"syscall"
	"unsafe"
)

// Reserve asks for huge pages behind so many more bytes of heap. Fresh pages are not
// touched, so they take no memory until they are used. Where memory is capped it does nothing.
func Reserve(bytes int64) {
	const margin = 512 << 20
	if ownPace || bytes < firstReserve || addressLimit() > 0 {
		return
	}
	// Go cannot survive a refused allocation, so try a larger one outside it first.
	trial, err := syscall.Mmap(-1, 0, int(2*bytes+margin), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil || syscall.Munmap(trial) != nil {
		return
	}
	// The advice stays with the addresses once the blocks are collected.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	plugHole()
	// Go clears all of a block that begins on used pages, so one large block could touch the whole reserve.
	const block = 8 << 20
	for ; bytes > 0; bytes -= block {
		_ = syscall.Madvise(make([]byte, block), syscall.MADV_HUGEPAGE)
	}
	runtime.GC()
}

var plugs [][]byte

// plugHole takes up the rest of the huge page that is already mapped in small ones.
func plugHole() {
	const hugePage, large = 2 << 20, 64 << 10 // a large object gets the lowest free pages
	probe := make([]byte, large)
	end := uintptr(unsafe.Pointer(&probe[0])) + large
	plugs = append(plugs, probe, make([]byte, -end%hugePage))
}
