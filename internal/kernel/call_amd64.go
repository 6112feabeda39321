package kernel

import "github.com/kfest/kfest/internal/kernel/schedule"

// call runs machine code with the frame's address in rdi.
//
//go:noescape
func call(entry uintptr, f *schedule.Frame)
