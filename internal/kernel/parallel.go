package kernel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Each calls do for the tasks 0 … n−1 on the machine's threads. Calls with the
// same worker number, which is below m.Workers(), never overlap. A panic in any
// of them is raised again in the caller.
func (m Machine) Each(n int, do func(worker, task int)) {
	var next, running atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < n; task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var group sync.WaitGroup
	var failure atomic.Pointer[any]
	for worker := 1; worker < min(m.Threads, n); worker++ {
		running.Add(1)
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					failure.Store(&cause)
				}
				running.Add(-1)
			}()
			work(worker)
		})
	}
	work(0)
	// The others are usually microseconds from done; sleeping would take longer.
	const spins = 500
	for spin := 0; spin < spins && running.Load() > 0; spin++ {
		runtime.Gosched()
	}
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}

// Workers returns how many calls of Each's function can run at once.
func (m Machine) Workers() int { return max(1, m.Threads) }
