package kernel

import "golang.org/x/sys/windows"

// mapExecutable copies code to pages that are writable first and executable after, never both.
func mapExecutable(code []byte) (entry uintptr, release func(), err error) {
	size := uintptr(len(code))
	entry, err = windows.VirtualAlloc(0, size, windows.MEM_COMMIT|windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return 0, nil, err
	}
	pages := entry
	release = func() { _ = windows.VirtualFree(pages, 0, windows.MEM_RELEASE) }
	if err = windows.WriteProcessMemory(windows.CurrentProcess(), pages, &code[0], size, nil); err == nil {
		var previous uint32
		err = windows.VirtualProtect(pages, size, windows.PAGE_EXECUTE_READ, &previous)
	}
	if err != nil {
		release()
		return 0, nil, err
	}
	return entry, release, nil
}
