//go:build unix

package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// abortOnCrash makes what Go cannot recover from, such as a refused allocation, end in SIGABRT.
// Go's own exit code for it is 2, which would blame the input. A core file would hold the data.
func abortOnCrash() {
	if os.Getenv("GOTRACEBACK") != "" {
		return
	}
	var core syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_CORE, &core) == nil {
		core.Cur = 0
		_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &core) // lowering a limit is always allowed
	}
	debug.SetTraceback("crash")
}
