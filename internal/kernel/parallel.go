package kernel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long a thread keeps looking for work, or for the others to end,
// before it sleeps. Waking one can take a tenth of a small model's gradient.
const linger = 300 * time.Microsecond

// job is one call of Each.
type job struct {
	do                 func(worker, task int)
	tasks, workers     int
	next, joined, left atomic.Int64
	done               chan struct{}
	failure            atomic.Pointer[any]
}

var (
	offered   atomic.Pointer[job] // to the goroutines that linger
	lingering atomic.Int64
)

// Each calls do for the tasks 0 … n−1 on the machine's threads. Calls with the
// same worker number, which is below m.Workers(), never overlap. A panic in any
// of them is raised again in the caller.
func (m Machine) Each(n int, do func(worker, task int)) {
	if min(m.Threads, n) <= 1 {
		for task := range n {
			do(0, task)
		}
		return
	}
	j := &job{do: do, tasks: n, workers: min(m.Threads, n), done: make(chan struct{})}
	j.left.Store(int64(n))
	offered.Store(j)
	spare := m.Threads <= runtime.GOMAXPROCS(0) // else spinning would take a core from work
	for range j.workers - 1 - int(lingering.Load()) {
		go help(j, spare)
	}
	j.work(0)
	offered.CompareAndSwap(j, nil)
	if spare {
		spinUntil(func() bool { return j.left.Load() == 0 })
	}
	<-j.done
	if cause := j.failure.Load(); cause != nil {
		panic(*cause)
	}
}

func help(j *job, lingers bool) {
	for j != nil {
		if worker := int(j.joined.Add(1)); worker < j.workers {
			j.work(worker)
		} else {
			return
		}
		if !lingers {
			return
		}
		last := j
		arrived := func() bool {
			if j = offered.Load(); j == last {
				j = nil
			}
			return j != nil
		}
		lingering.Add(1)
		found := spinUntil(arrived)
		// A job that counted on this goroutine has been offered by now.
		if lingering.Add(-1); !found {
			arrived()
		}
	}
}

func spinUntil(ready func() bool) bool {
	for began := time.Now(); time.Since(began) < linger; {
		if ready() {
			return true
		}
	}
	return false
}

func (j *job) work(worker int) {
	for task := int(j.next.Add(1)) - 1; task < j.tasks; task = int(j.next.Add(1)) - 1 {
		j.run(worker, task)
	}
}

func (j *job) run(worker, task int) {
	defer func() {
		if cause := recover(); cause != nil {
			failure := cause
			j.failure.Store(&failure)
		}
		if j.left.Add(-1) == 0 {
			close(j.done)
		}
	}()
	if j.failure.Load() == nil {
		j.do(worker, task)
	}
}

// Workers returns how many calls of Each's function can run at once.
func (m Machine) Workers() int { return max(1, m.Threads) }
