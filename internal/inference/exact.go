package inference

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/likelihood/exact"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// The likelihoods that a fit can maximise.
const (
	ByFilter = "filter"
	Exact    = "exact"
)

// Simulation says which likelihood a result is of, and how well that is known.
type Simulation struct {
	Likelihood      string
	Draws           int // for each series; zero if it needs none
	Seed            uint64
	SimulationError float64 // of the log-likelihood, bias included
}

// Rebuild returns the likelihood that it describes, on some data.
func (s Simulation) Rebuild(m *model.Model, data *panel.Panel, machine kernel.Machine) (likelihood.Likelihood, error) {
	switch {
	case s.Likelihood != Exact:
		return likelihood.ByFilter(m, data, machine), nil
	case !exact.NeedsDraws(m):
		return likelihood.ByFilter(exact.Measured(m), data, machine), nil
	}
	l, err := exact.New(m, data, machine, exact.Options{Draws: s.Draws, Seed: s.Seed})
	if err != nil {
		return nil, err
	}
	return l, nil
}

// largestError is the simulation error that an estimate may have, in standard errors.
const largestError = 0.1

// exactFit is a search on the exact likelihood, in rounds that each have their own guide.
type exactFit struct {
	Options
	ctx                     context.Context
	likelihood              *exact.Likelihood
	maximum                 *optimize.Maximum
	iterations, evaluations int
}

// fitExactly goes on from the filter's optimum, with as many draws as the errors ask for.
func fitExactly(ctx context.Context, filtered likelihood.Likelihood, options Options) (*Result, error) {
	m, data, machine := filtered.Model(), filtered.Panel(), filtered.Machine()
	if !exact.NeedsDraws(m) {
		return fitOne(ctx, likelihood.ByFilter(exact.Measured(m), data, machine), options)
	}
	l, err := exact.New(m, data, machine, exact.Options{Draws: options.Draws, Seed: options.Seed})
	if err != nil {
		return nil, err
	}
	f := &exactFit{Options: options, ctx: ctx, likelihood: l}
	search := options.Options
	search.Hessian = false
	if f.maximum, err = optimize.Maximize(ctx, filtered, search); err != nil {
		return nil, err
	}
	first := f.maximum
	f.iterations, f.evaluations = f.maximum.Iterations, f.maximum.Evaluations
	r, err := f.run()
	if err != nil {
		return nil, err
	}
	r.Iterations, r.Evaluations = f.iterations, f.evaluations
	r.Optima, r.Starts, r.Agreed = first.Optima, first.Starts, first.Agreed
	return r, nil
}

func (f *exactFit) run() (*Result, error) {
	const attempts, strayShift = 3, 4 * largestError
	if err := f.approach(); err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		if f.ctx.Err() != nil {
			f.maximum.Converged, f.maximum.Interrupted = false, true
			return summary(f.likelihood.Model(), f.maximum), nil
		}
		hopeless := attempt == 1 && !f.chooseDraws()
		if _, err := f.climb(f.draws(), f.MaxIterations, f.Hessian); err != nil {
			return nil, err
		}
		if f.maximum.Interrupted {
			continue
		}
		r := conclude(f.likelihood.Model(), f.maximum, f.Errors)
		// The guide of the estimates themselves gives the value that loglik would, and fresh draws check them.
		l := f.likelihood.Renewed(f.draws())
		a, largest, stray := f.assess(l, newNewton(f.maximum, r))
		r.Loglik, r.Draws, r.SimulationError = l.Evaluate(r.Values, nil), f.draws(), a.Error()
		if !numbers.IsFinite(r.Loglik + r.SimulationError) {
			return nil, l.Explain(r.Values)
		}
		// The largest of many estimated errors is too large, by about their doubt.
		excess := max(l.Excess(a), largest/largestError/a.Doubt(), stray/strayShift)
		if excess > 1 && f.Draws == 0 && !hopeless && attempt < attempts && l.MoreDraws(a, excess) > 0 {
			f.likelihood = l.Renewed(l.MoreDraws(a, excess))
			continue
		}
		warnings, failures := l.Judge(a, excess, f.Draws > 0)
		r.Warnings, r.Failures = append(r.Warnings, warnings...), append(failures, r.Failures...)
		if r.Covariance != nil && f.Errors != Hessian && f.maximum.Parts > f.maximum.Series {
			r.warnOfErrors("the scores of single steps are the filter's, so these standard errors are approximate; --se hessian is exact")
		}
		return r, nil
	}
}

func (f *exactFit) draws() int { return f.likelihood.Options().Draws }

// climb is one round. It returns what it gained, for weights that average one.
func (f *exactFit) climb(draws, iterations int, hessian bool) (gain float64, err error) {
	l, options := f.likelihood.Renewed(draws), f.Options.Options
	options.Local, options.Start, options.Hessian, options.MaxIterations = true, f.maximum.Values, hessian, iterations
	before := l.Evaluate(options.Start, nil)
	if f.maximum, err = optimize.Maximize(f.ctx, l, options); err != nil || f.maximum.Interrupted {
		return 0, err
	}
	f.iterations, f.evaluations = f.iterations+f.maximum.Iterations, f.evaluations+f.maximum.Evaluations
	return (f.maximum.Loglik - before) / f.maximum.MeanWeight, nil
}

// approach climbs with few draws, until the guide is that of a point near the optimum.
func (f *exactFit) approach() error {
	const rounds, iterations, nearby = 6, 12, 2
	l := f.likelihood.Renewed(min(f.draws(), f.likelihood.FirstDraws()))
	// On weights that degenerate, a search would only chase its luckiest draws.
	for f.ctx.Err() == nil && l.Panel().Observed() < exact.FewSeries {
		a := l.Assess(f.maximum.Values, false)
		if !a.Degenerates() {
			break
		}
		if l.MoreDraws(a, l.Excess(a)) == 0 {
			return nil
		}
		l = l.Renewed(l.MoreDraws(a, l.Excess(a)))
	}
	for round := 0; round < rounds && f.ctx.Err() == nil; round++ {
		gain, err := f.climb(l.Options().Draws, min(iterations, f.MaxIterations), false)
		if err != nil || gain < nearby+0.1*float64(l.Model().Params.Free()) {
			return err
		}
	}
	return nil
}

// chooseDraws raises their number until the errors meet their targets, unless the user has set it. It reports whether that can be done.
func (f *exactFit) chooseDraws() bool {
	if f.Draws > 0 {
		return true
	}
	step := newNewton(f.maximum, nil)
	for l := f.likelihood; f.ctx.Err() == nil; {
		a, largest, _ := f.assess(l, step)
		excess := max(l.Excess(a)*a.Doubt(), largest/largestError)
		if excess <= 1 {
			f.likelihood = l
			break
		}
		if l.MoreDraws(a, excess) == 0 {
			return false
		}
		l = l.Renewed(l.MoreDraws(a, excess))
	}
	return true
}

// assess tries fresh draws at the maximum. It returns the largest simulation error of
// an estimate, and the largest Newton step that those draws ask for, in standard errors.
func (f *exactFit) assess(l *exact.Likelihood, step *newton) (a exact.Assessment, largest, stray float64) {
	a = l.Renewed(l.Options().Draws).Assess(f.maximum.Values, step != nil)
	if step == nil {
		return a, 0, 0
	}
	noise, bias := step.errors(a)
	for i := range noise {
		largest = max(largest, math.Hypot(noise[i], bias[i]))
	}
	if f.maximum.Converged {
		stray = floats.Norm(step.shift(a.Gradient), math.Inf(1))
	}
	return a, largest, stray
}
