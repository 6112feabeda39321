// Package heap tunes Go's heap for short runs. In a virtual machine, the first
// touch of each 4 KiB page can cost a small fit more than its arithmetic does.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

const (
	firstReserve = 56 << 20
	// Garbage may grow by this many bytes or by this share of the live heap, whichever is more.
	leastSlack   = 32 << 20
	slackPercent = 25
	// Go never collects below this, scaled by the percentage.
	goMinimum = 4 << 20
)

// ownPace is set if the user has chosen how to collect.
var ownPace = os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != ""

// Prepare readies the heap for a run that computes. Only its first call acts.
var Prepare = sync.OnceFunc(func() {
	if !ownPace {
		Reserve(firstReserve)
		pace(0)
	}
})

// pace sets the collector's next goal from the live heap, and runs again after that collection.
func pace(live uint64) {
	debug.SetGCPercent(max(slackPercent, int(100*leastSlack/max(live, goMinimum))))
	runtime.AddCleanup(new([64]byte), func(stats *runtime.MemStats) {
		runtime.ReadMemStats(stats) // package metrics would cost every run a millisecond to set up
		pace(stats.HeapAlloc)
	}, new(runtime.MemStats))
}
