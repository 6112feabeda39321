//go:build unix && !arm64

package kernel

// syncInstructions has nothing to do on x86, whose instruction cache follows writes.
func syncInstructions(_, _ uintptr) {}
