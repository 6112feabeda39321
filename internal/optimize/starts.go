package optimize

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// A search that is only to be compared with others goes this far.
const roughly, roughIterations = 0.01, 150

// fit is one call of Maximize, which may search from several starts.
type fit struct {
	*objective
	Options
	ctx      context.Context
	searches []*search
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

// scattered returns a random point nearby. A spread of one moves each parameter
// by the standard error that one person's data would leave it.
func (s *search) scattered(random *rand.Rand, spread float64) point {
	s.measure(false, false)
	c, values := s.metric.parametrization, slices.Clone(s.values)
	u := make([]float64, len(c.coordinates))
	for j, x := range c.coordinates {
		if information := s.metric.diagonal[j]; information > 0 {
			u[j] = min(math.Sqrt(float64(s.parts())/information), 3*math.Abs(x.distance)) * spread * random.NormFloat64()
		} else if s.values[x.class] == 0 {
			u[j] = min(1, math.Abs(x.distance)) * spread * random.NormFloat64()
		}
	}
	for range 30 {
		if c.at(u, values) {
			// A start that is far worse than the first has exploded.
			if p := s.pointAt(values); p.loglik > s.loglik-10*float64(s.parts()*len(s.Model().States)) {
				return p
			}
		}
		for j := range u {
			u[j] *= 0.7
		}
	}
	return s.point
}

// disperse searches from random starts around the automatic ones, and returns the best search and the distinct optima.
func (f *fit) disperse(first *search, candidates [][]float64) (*search, []Optimum) {
	const spread, startStream, sameOptimum = 0.4, 100, 1e-3
	if f.Starts <= 1 {
		return first, nil
	}
	ended := []*search{first}
	for k := 1; k < f.Starts && f.ctx.Err() == nil; k++ {
		if s := f.begin(candidates[k%len(candidates)]); s != nil {
			s.point = s.scattered(simulate.Stream(f.Seed, startStream, k), spread)
			s.run(Tolerance, f.MaxIterations)
			ended = append(ended, s)
		}
	}
	slices.SortStableFunc(ended, func(a, b *search) int { return cmp.Compare(b.loglik, a.loglik) })
	var optima []Optimum
	best := ended[0]
	for _, s := range ended {
		if n := len(optima); n == 0 || optima[n-1].Loglik/f.meanWeight-s.loglik > sameOptimum {
			optima = append(optima, Optimum{Loglik: s.loglik * f.meanWeight, Values: s.origin.Restore(s.values)})
		}
		optimum := &optima[len(optima)-1]
		if optimum.Starts++; s.stop == converged && !optimum.Converged {
			if optimum.Converged = true; len(optima) == 1 {
				best = s
			}
		}
	}
	return best, optima
}

// Optimum is where some of the starts ended.
type Optimum struct {
	Loglik    float64
	Starts    int
	Converged bool
	Values    []float64
}
