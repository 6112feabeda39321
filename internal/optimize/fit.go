// Package optimize finds the maximum of a likelihood, judges whether it is one and
// whether it is identified, and gives the estimates their standard errors.
//
// It runs gonum's L-BFGS in rounds. Each round whitens the parameters by the
// covariance of the scores, which makes the problem nearly a round bowl in any
// units, and tells how much a Newton step could still gain.
package optimize

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/optimize/start"
)

// DefaultIterations is the usual limit on the iterations from one start.
const DefaultIterations = 3000

// Options say how to estimate.
type Options struct {
	Start         []float64 // by row; nil or NaN where the data should decide
	Errors        Errors
	Starts        int // more than one adds dispersed starts
	Seed          uint64
	MaxIterations int
	// Progress, if not nil, is called after every iteration, and now and then for the Hessian.
	Progress func(Progress)
}

// Progress is the state of a fit that is under way.
type Progress struct {
	Start, Iteration int
	Loglik, Gain     float64
	// Best is the best fit from any start so far, without errors.
	Best func() *Result
}

// Fit maximises the likelihood. If the context ends first, the result holds the best values so far.
func Fit(ctx context.Context, l *filter.Likelihood, options Options) (*Result, error) {
	f := &fit{objective: centredObjective(l), Options: options, ctx: ctx}
	l = f.Likelihood
	candidates, err := start.Candidates(l, f.origin.Centre(options.Start))
	if err != nil {
		return nil, err
	}
	declared := slices.Clone(candidates[0])
	if l.Model().Factor == nil && options.MaxIterations > 0 {
		f.evaluations += start.Rescale(l, candidates[0], func(row int) bool { return options.Start == nil || math.IsNaN(options.Start[row]) })
	}
	best := f.screen(candidates)
	if best == nil {
		return nil, l.Explain(candidates[0])
	}
	if l.Model().Factor == nil {
		best.first = declared
	}
	best = f.rebend(best)
	best.run(Tolerance, f.MaxIterations)
	best, optima := f.disperse(best, candidates)
	r := best.conclude(options.Errors)
	r.Optima = optima
	if len(optima) > 0 && optima[0].Loglik < r.Loglik {
		optima[0].Loglik, optima[0].Values = r.Loglik, r.Values
	}
	return r, nil
}

// conclude checks the search's end point against the Hessian, if there is to be one, and describes it.
func (s *search) conclude(kind Errors) *Result {
	const escapes = 5
	for attempt := 0; ; attempt++ {
		if s.stop == interrupted || s.ctx.Err() != nil {
			s.stop = interrupted
			return s.summary()
		}
		if !s.metric.pure {
			s.measure(true, false)
		}
		s.restoreIdle()
		n := len(s.metric.basis)
		needsHessian := n > 0 && (kind == Hessian || kind == Sandwich)
		if !needsHessian {
			return s.describe(kind, nil)
		}
		h := s.hessian()
		if s.ctx.Err() != nil {
			continue
		}
		if h == nil || s.stop != converged || attempt == escapes || s.iterations >= s.maxIterations || s.confirm(h) {
			return s.describe(kind, h)
		}
		s.run(Tolerance, s.maxIterations)
	}
}

// summary returns the result as far as it needs no more computing.
func (s *search) summary() *Result {
	return &Result{
		Model: s.Model(), Values: s.origin.Restore(s.values), Status: plainStatus(s.params),
		Loglik: s.loglik * s.meanWeight, Errors: NoErrors,
		Converged: s.stop == converged, Interrupted: s.stop == interrupted, Stop: s.reason(),
		Free: s.params.Free(), Individuals: s.series, SampleSize: max(s.series, s.steps),
		Iterations: s.iterations, Evaluations: s.evaluations,
	}
}

func plainStatus(p *model.Parameters) []Status {
	status := make([]Status, len(p.Rows))
	for i, row := range p.Rows {
		switch {
		case row.Fixed:
			status[i] = Fixed
		case row.Class != i:
			status[i] = Tied
		default:
			status[i] = Free
		}
	}
	return status
}

func (s *search) reason() string {
	left := fmt.Sprintf("a Newton step would gain %.1e in log-likelihood", s.gain)
	switch s.stop {
	case converged:
		if s.gain >= Tolerance {
			return fmt.Sprintf("converged as far as rounding allows: %s (threshold %.0e)", left, roundingTolerance)
		}
		return fmt.Sprintf("converged: %s (threshold %.0e)", left, Tolerance)
	case outOfIterations:
		return fmt.Sprintf("did not converge in %d iterations: %s (threshold %.0e), most of all from %s; "+
			"raise --max-iterations, or bound that parameter if it is heading for infinity", s.iterations, left, Tolerance, s.steepest())
	case stalled:
		return fmt.Sprintf("did not converge: no step improves the fit, though %s (threshold %.0e), most of all from %s; "+
			"bound that parameter if it is heading for infinity or for the edge of the model, or try --starts 10", left, Tolerance, s.steepest())
	}
	return "did not converge: stopped early; give these values to --start to go on"
}

// steepest names the parameter whose gradient is largest beside its information.
func (s *search) steepest() string {
	m, name, most := s.metric, "no single parameter", 0.0
	for j, slope := range m.pull(nil, s.gradient) {
		x := m.coordinates[j]
		if share := slope * slope / (m.diagonal[j] + x.curvature(slope)); m.diagonal[j] > 0 && share > most {
			name, most = fmt.Sprintf("%s (now %.4g)", s.params.Rows[x.class].Key, s.origin.Restore(s.values)[x.class]), share
		}
	}
	return name
}
