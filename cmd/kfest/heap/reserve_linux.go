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
	// Go clears all of a block that begins on used pages, so one large block could touch the whole reserve.
	const block, hugePage = 8 << 20, 2 << 20
	for ; bytes > 0; bytes -= block {
		// The advice is rounded outwards: a huge page needs all of its range.
		first := uintptr(unsafe.Pointer(unsafe.SliceData(allocate(block))))
		start := first &^ (hugePage - 1)
		_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, start, (first+block-start+hugePage-1)&^(hugePage-1), syscall.MADV_HUGEPAGE)
	}
	runtime.GC()
}

// allocate keeps the block on the heap.
//
//go:noinline
func allocate(bytes int) []byte { return make([]byte, bytes) }
