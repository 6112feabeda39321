package kernel

// call runs machine code with the frame's address in rdi.
//
//go:noescape
func call(entry uintptr, f *frame)
