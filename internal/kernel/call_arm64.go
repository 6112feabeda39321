package kernel

import "github.com/kfest/kfest/internal/kernel/schedule"

// call runs machine code with the frame's address in R0.
//
//go:noescape
func call(entry uintptr, f *schedule.Frame)

// syncInstructions makes code that was written as data visible to every core's instruction cache.
func syncInstructions(begin, end uintptr)
