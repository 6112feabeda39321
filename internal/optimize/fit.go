// Package optimize finds the maximum of a likelihood.
//
// It runs gonum's L-BFGS in rounds. Each round whitens the parameters by the
// covariance of the scores, which makes the problem nearly a round bowl in any
// units, and tells how much a Newton step could still gain. Where that
// covariance is no guide, the Hessian takes its place.
package optimize

import (
	"context"
	"math"
	"slices"
	"sync"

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
	Hessian       bool            // confirm the maximum by the Hessian whatever that costs, and keep it
	Starts        int             // so many in all; 0 adds further ones as far as they are cheap
	Seed          uint64
	MaxIterations int
	// Local climbs from exactly Start, which must be complete, to the nearest maximum. The data are not centred, mixture
	// components keep their labels, and no data are simulated unless the scores are too few.
	Local bool
	// Progress, if not nil, is called after every iteration, and now and then during a long step.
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
	f := &fit{objective: centredObjective(l, tableOf(l, options.Pinned)), Options: options, ctx: ctx}
	l = f.Likelihood
	candidates, err := start.Candidates(l, f.params, f.origin.Centre(options.Start))
	if err != nil {
		return nil, err
	}
	f.pilot = sync.OnceValue(f.newPilot)
	first := f.beginFirst(candidates)
	if first == nil {
		return nil, l.Explain(candidates[0])
	}
	first = f.searchBranches(first)
	first.run(Tolerance, f.MaxIterations)
	ends := f.searchFurther(first, candidates)
	return ends.describe(f.concludeBest(ends)), nil
}

// beginFirst returns the search from the automatic or given start, or nil if the likelihood is not finite there.
func (f *fit) beginFirst(candidates [][]float64) (first *search) {
	form, rescales := f.Model().Form.(model.Rescaler)
	if !rescales || f.MaxIterations == 0 {
		return f.screen(candidates)
	}
	declared := slices.Clone(candidates[0])
	rescale := func(o *objective, values []float64) {
		form.Rescale(func(values []float64) float64 { return o.evaluate(values, nil) }, values, func(row int) bool {
			r := f.params.Rows[row]
			return !r.Fixed && !math.IsNaN(r.Value) && (f.Start == nil || math.IsNaN(f.Start[row]))
		})
	}
	if f.Start == nil && f.hasPilot() {
		first = f.beginByPilot(declared, rescale)
	}
	if first == nil {
		rescale(f.objective, candidates[0])
		first = f.screen(candidates)
	}
	if first != nil {
		first.first = declared
	}
	return first
}

func maximizeLocally(ctx context.Context, l likelihood.Likelihood, options Options) (*Maximum, error) {
	f := &fit{objective: newObjective(l, tableOf(l, options.Pinned)), Options: options, ctx: ctx}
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
	s.conclude(options.Hessian)
	return s.maximum(1), nil
}

// conclude confirms the end of a search, and leaves it with the metric that inference needs.
func (s *search) conclude(withHessian bool) {
	s.confirms, s.needsHessian = !s.local, withHessian
	if s.stop == converged && s.phase != byHessian {
		s.run(Tolerance, s.maxIterations)
	}
	if s.ctx.Err() == nil && s.metric.hessian == nil {
		if !s.metric.pure {
			s.measure(true, false)
		}
		if withHessian && !s.metric.hessianTried {
			s.whitenByHessian()
		}
	}
	if s.ctx.Err() != nil {
		s.stop = interrupted
		return
	}
	s.restoreUninformed()
}
