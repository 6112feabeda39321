//go:build !amd64 && !arm64

package kernel

import "github.com/kfest/kfest/internal/kernel/schedule"

func call(uintptr, *schedule.Frame) { panic("kernel: no machine code for this processor") }
