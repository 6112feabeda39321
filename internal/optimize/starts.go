package optimize

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize/start"
)

// A search that is only to be compared with others goes this far.
const roughly, roughIterations = 0.01, 150

// fit is one call of Maximize, which may search from several starts.
type fit struct {
	*objective
	Options
	ctx      context.Context
	searches []*search
	pilot    func() *fit
}

// begin returns a search from the values, or nil if the likelihood is not finite there.
func (f *fit) begin(values []float64) *search {
	s := f.newSearch(f.ctx, values, f.MaxIterations)
	if !numbers.IsFinite(s.loglik) {
		return nil
	}
	f.searches = append(f.searches, s)
	if number := len(f.searches); f.Progress != nil {
		s.progress = func(p Progress) {
			p.Start, p.Iteration, p.Loglik, p.Gain = number, s.iterations, s.loglik*s.meanWeight, s.gain
			p.Best = func() []float64 { return f.origin.Restore(highest(f.searches).values) }
			f.Progress(p)
		}
	}
	return s
}

func highest(searches []*search) *search {
	return slices.MaxFunc(searches, func(a, b *search) int { return cmp.Compare(a.loglik, b.loglik) })
}

// screen takes each candidate roughly to its optimum, and returns the best.
func (f *fit) screen(candidates [][]float64) *search {
	for _, values := range candidates {
		if s := f.begin(values); s != nil && len(candidates) > 1 {
			s.run(roughly, roughIterations)
		}
	}
	if len(f.searches) == 0 {
		return nil
	}
	return highest(f.searches)
}

// disperser returns a function that begins the k-th further search, from 1, or gives nil.
func (f *fit) disperser(candidates [][]float64) func(k int, random *rand.Rand) *search {
	const spread, componentSpread = 0.4, 1.0
	if draw := start.Dispersed(f.Likelihood, f.params, func(values []float64) float64 { return f.evaluate(values, nil) }); draw != nil {
		return func(k int, random *rand.Rand) *search {
			s := f.begin(draw(k, random))
			if s == nil {
				return f.beginNear(candidates[0], random, spread, everyRow)
			}
			s.first = candidates[0]
			return s
		}
	}
	return func(k int, random *rand.Rand) *search {
		values := candidates[k%len(candidates)]
		if len(f.Model().Components) == 1 || k%3 == 0 || len(f.searches) == 0 {
			return f.beginNear(values, random, spread, everyRow)
		}
		return f.beginNear(f.withComponentsOf(values), random, componentSpread, describesComponent)
	}
}

// withComponentsOf returns the best values so far with other mixture components, in which a mixture's optima differ most.
func (f *fit) withComponentsOf(values []float64) []float64 {
	mixed := slices.Clone(highest(f.searches).values)
	for i, row := range f.params.Rows {
		if describesComponent(row) {
			mixed[i] = values[i]
		}
	}
	params.Conform(f.params, mixed)
	return mixed
}

func everyRow(params.Row) bool { return true }

func describesComponent(row params.Row) bool {
	return row.Category == params.InitialStates || row.Category == params.InitialCholcovs || row.Category == params.MixtureWeights
}

func (f *fit) beginNear(values []float64, random *rand.Rand, spread float64, moves func(params.Row) bool) *search {
	s := f.begin(values)
	if s != nil {
		s.measure(false, false)
		s.point = s.scattered(random, spread, moves)
	}
	return s
}

// scattered returns a random point near the metric's origin. A spread of one moves
// a parameter by the standard error that one person's data would leave it.
func (s *search) scattered(random *rand.Rand, spread float64, moves func(params.Row) bool) point {
	c := s.metric.parametrization
	u := make([]float64, len(c.coordinates))
	for j, x := range c.coordinates {
		switch information := s.metric.diagonal[j]; {
		case !moves(s.params.Rows[x.class]):
		case information > 0:
			u[j] = min(math.Sqrt(float64(s.parts())/information), 3*math.Abs(x.distance)) * spread * random.NormFloat64()
		case s.values[x.class] == 0:
			u[j] = min(1, math.Abs(x.distance)) * spread * random.NormFloat64()
		}
	}
	for range 30 {
		// A start that is far worse than the first has exploded.
		if p, _ := s.pointIn(c, u); p.loglik > s.loglik-10*float64(s.parts()*len(s.Model().States)) {
			return p
		}
		for j := range u {
			u[j] *= 0.7
		}
	}
	return s.point
}

// preferred moves a converged search to the maximum of the same height that the form prefers, if there is one.
func (f *fit) preferred(s *search) *search {
	form, chooses := f.Model().Form.(model.Chooser)
	if !chooses || s.stop != converged || s.iterations == 0 || f.ctx.Err() != nil {
		return s
	}
	values := form.Preferred(f.Panel(), f.params, s.values)
	if values == nil || !params.Satisfies(f.params, values) || f.evaluate(values, nil) < s.loglik-1 {
		return s
	}
	twin := f.begin(values)
	if twin == nil {
		return s
	}
	twin.first, twin.iterations, twin.gain = s.first, s.iterations, 0
	if twin.run(Tolerance, f.MaxIterations); twin.stop != converged || twin.loglik < s.loglik-roundingTolerance {
		return s
	}
	return twin
}
