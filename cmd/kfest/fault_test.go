package main

import (
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/optimize"
)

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
	for _, starts := range []int{1, 4} {
		err := a.recovering(func() error {
			_, err := a.fit(l, inference.Options{Options: optimize.Options{Starts: starts, MaxIterations: 100}}, func(p optimize.Progress) {
				if p.Iteration == 2 {
					panic("a slip")
				}
			})
			return err
		})
		if err == nil || a.explain(err) != exitMachine || !strings.Contains(err.Error(), "a fault in kfest itself, which we would like to hear of: a slip") {
			t.Errorf("from %d starts: %v", starts, err)
		}
	}
}
