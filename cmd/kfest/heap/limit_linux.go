package heap

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"slices"
	"syscall"
)

// addressLimit returns the bytes that `ulimit -v` allows, or 0 if there is no limit.
func addressLimit() int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur > math.MaxInt64 {
		return 0
	}
	return int64(limit.Cur)
}

// FitLimit keeps the process within `ulimit -v` if it can. That counts addresses, used or not.
func FitLimit() {
	limit := addressLimit()
	if limit == 0 {
		return
	}
	// In a build with cgo, the C library takes 64 MiB of addresses for each thread, unless it starts with this variable.
	const arenas = "MALLOC_ARENA_MAX"
	if program, err := os.Executable(); err == nil && os.Getenv(arenas) == "" && usesCgo() {
		_ = syscall.Exec(program, os.Args, append(os.Environ(), arenas+"=1")) // if that fails, go on without
	}
	var pages int64
	text, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(text), &pages); err != nil || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	// The heap grows in steps of 64 MiB, of which it has the first. A quarter is for the gaps between its objects.
	const step = 64 << 20
	room := step + (limit-pages*int64(os.Getpagesize()))/step*step
	debug.SetMemoryLimit(room * 3 / 4)
}

func usesCgo() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
}
