package main

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/optimize"
)

// faulty panics in one evaluation of the search.
type faulty struct {
	likelihood.Likelihood
	left *atomic.Int64
}

func (f faulty) Evaluate(values, gradient []float64) float64 {
	if gradient != nil && f.left.Add(-1) == 0 {
		panic("a slip")
	}
	return f.Likelihood.Evaluate(values, gradient)
}

func TestAPanicInTheSearchIsNotBlamedOnTheInput(t *testing.T) {
	dir := t.TempDir()
	var stderr strings.Builder
	if code := run([]string{"example", "level", dir}, nil, &stderr, &stderr); code != exitDone {
		t.Fatal(stderr.String())
	}
	a := &app{ctx: t.Context(), stderr: &stderr}
	a.machine = kernel.Machine{Backend: kernel.Best(), Threads: 2}
	l, _, err := a.loadToFit([]string{dir + "/model.yaml", dir + "/data.csv"}, "")
	if err != nil {
		t.Fatal(err)
	}
	for evaluation := int64(1); evaluation <= 6; evaluation++ {
		broken := faulty{l, new(atomic.Int64)}
		broken.left.Store(evaluation)
		err := a.recovering(func() error {
			_, err := a.fit(broken, inference.Options{Options: optimize.Options{Starts: 1, MaxIterations: 100}}, nil)
			return err
		})
		if err == nil || a.explain(err) != exitMachine || !strings.Contains(err.Error(), "a fault in kfest itself, which we would like to hear of: a slip") {
			t.Errorf("in evaluation %d: %v", evaluation, err)
		}
	}
}
