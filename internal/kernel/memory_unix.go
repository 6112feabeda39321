//go:build unix

package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapExecutable copies code to pages that are writable first and executable after, never both.
func mapExecutable(code []byte) (entry uintptr, release func(), err error) {
	pages, err := unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return 0, nil, err
	}
	release = func() { _ = unix.Munmap(pages) }
	copy(pages, code)
	if err := unix.Mprotect(pages, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		release()
		return 0, nil, err
	}
	entry = uintptr(unsafe.Pointer(&pages[0]))
	syncInstructions(entry, entry+uintptr(len(code)))
	return entry, release, nil
}
