// Package optimize finds the maximum of a likelihood.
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

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/optimize/start"
)

// DefaultIterations is the usual limit on the iterations from one start.
const DefaultIterations = 3000

// Options say how to search.
type Options struct {
	Start         []float64       // by row; nil or NaN where the data should decide
	Pinned        map[int]float64 // rows to hold at these values, without compiling again
	Hessian       bool            // confirm the maximum by the Hessian, and keep that
	Starts        int             // so many in all; 0 adds further ones as far as they are cheap
	Seed          uint64
	MaxIterations int
	// Local climbs from exactly Start, which must be complete, to the nearest maximum. The data are not centred, mixture
	// components keep their labels, and no data are simulated unless the scores are too few.
	Local bool
	// Progress, if not nil, is called after every iteration, and now and then for the Hessian.
	Progress func(Progress)
}

// Progress is the state of a fit that is under way.
type Progress struct {
	Start, Iteration int
	Loglik, Gain     float64
	// Task names a long step other than an iteration, of which Done parts of Total are done. It is empty otherwise.
	Task        string
	Done, Total int
	// Best returns the best values from any start so far.
	Best func() []float64
}

// Maximize searches for the maximum. If the context ends first, the result holds the best values so far.
func Maximize(ctx context.Context, l likelihood.Likelihood, options Options) (*Maximum, error) {
	if options.Local {
		return maximizeLocally(ctx, l, options)
	}
	f := &fit{objective: centredObjective(l, l.Model().Params.Pinned(options.Pinned)), Options: options, ctx: ctx}
	l = f.Likelihood
	candidates, err := start.Candidates(l, f.params, f.origin.Centre(options.Start))
	if err != nil {
		return nil, err
	}
	declared := slices.Clone(candidates[0])
	form, rescales := l.Model().Form.(model.Rescaler)
	if rescales && options.MaxIterations > 0 {
		loglik := func(values []float64) float64 { f.evaluations++; return l.Evaluate(values, nil) }
		form.Rescale(loglik, candidates[0], func(row int) bool {
			return !f.params.Rows[row].Fixed && (options.Start == nil || math.IsNaN(options.Start[row]))
		})
	}
	best := f.screen(candidates)
	if best == nil {
		return nil, l.Explain(candidates[0])
	}
	if rescales {
		best.first = declared
	}
	best = f.searchBranches(best)
	best.run(Tolerance, f.MaxIterations)
	best, optima := f.disperse(best, candidates)
	m := best.conclude(options.Hessian)
	if m.Optima = optima; len(optima) > 0 && optima[0].Loglik < m.Loglik {
		optima[0].Loglik, optima[0].Values = m.Loglik, m.Values
	}
	return m, nil
}

func maximizeLocally(ctx context.Context, l likelihood.Likelihood, options Options) (*Maximum, error) {
	f := &fit{objective: newObjective(l, l.Model().Params.Pinned(options.Pinned)), Options: options, ctx: ctx}
	f.local = true
	values := slices.Clone(options.Start)
	for i, row := range f.params.Rows {
		if row.Fixed {
			values[i] = row.Value
		}
	}
	s := f.begin(values)
	if s == nil {
		return nil, l.Explain(values)
	}
	s.keepsBranch = true
	s.run(Tolerance, f.MaxIterations)
	return s.conclude(options.Hessian), nil
}

// conclude checks the search's end point against the Hessian, if there is to be one.
func (s *search) conclude(withHessian bool) *Maximum {
	const escapes = 5
	for attempt := 0; ; attempt++ {
		if s.stop == interrupted || s.ctx.Err() != nil {
			s.stop = interrupted
			return s.maximum()
		}
		if !s.metric.pure {
			s.measure(true, false)
		}
		s.restoreIdle()
		if len(s.metric.basis) == 0 || !withHessian {
			return s.maximum().withInformation(nil)
		}
		h := s.hessian()
		if s.ctx.Err() != nil {
			continue
		}
		if h == nil || s.stop != converged || attempt == escapes || s.iterations >= s.maxIterations || s.confirm(h) {
			return s.maximum().withInformation(h)
		}
		s.run(Tolerance, s.maxIterations)
	}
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
