package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize/start"
)

func (a *app) benchCommand() *cobra.Command {
	var params string
	command := &cobra.Command{
		Use:   "bench MODEL DATA",
		Short: "Time the likelihood and its gradient on this machine",
		Long: `Print the best of repeated full evaluations, in milliseconds: of the likelihood,
and of the likelihood with its gradient. Without --params, at the start values.`,
		Example: example(writeSkills, "kfest bench demo/model.yaml demo/data.csv --threads 1"),
		Args:    arguments(0, "MODEL", "DATA"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.bench(args, params) },
	}
	addParamsFlag(command, &params)
	a.addLikelihoodFlags(command)
	return command
}

func (a *app) benchValues(l likelihood.Likelihood, params string) ([]float64, error) {
	if params != "" {
		return a.loadValues(l.Model(), params)
	}
	candidates, err := start.Candidates(l, l.Model().Params, nil)
	if err != nil {
		return nil, err
	}
	return candidates[0], nil
}

func (a *app) bench(args []string, params string) error {
	m, panel, err := a.load(args)
	if err != nil {
		return err
	}
	l := likelihood.ByFilter(m, panel, a.machine)
	values, err := a.benchValues(l, params)
	if err != nil {
		return err
	}
	if a.simulation.Likelihood == inference.Exact || a.simulation.Draws != 0 {
		settled, err := a.likelihoodAt(m.Numeric(panel, values, a.machine.Backend), false)
		if err != nil {
			return err
		}
		l = settled.Of
	}
	gradient := make([]float64, len(values))
	loglik := l.Evaluate(values, gradient)
	if !numbers.IsFinite(loglik) {
		return l.Explain(values)
	}
	return a.emit(a.record("bench", []string{"backend", "threads", "loglik", "loglik_ms", "gradient_ms"},
		string(l.Machine().Backend), a.machine.Threads, loglik,
		bestMilliseconds(func() { l.Evaluate(values, nil) }), bestMilliseconds(func() { l.Evaluate(values, gradient) })))
}

func bestMilliseconds(work func()) float64 {
	const leastRuns, leastTime = 5, 400 * time.Millisecond
	best, began := time.Duration(1<<63-1), time.Now()
	for runs := 0; runs < leastRuns || time.Since(began) < leastTime; runs++ {
		before := time.Now()
		work()
		best = min(best, time.Since(before))
	}
	return float64(best.Nanoseconds()) / 1e6
}
