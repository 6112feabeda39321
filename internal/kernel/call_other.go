//go:build !amd64

package kernel

func call(uintptr, *frame) { panic("kernel: x86-64 code on another processor") }
