package optimize

import (
	"cmp"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/simulate"
)

const (
	// sameOptimum is the difference in log-likelihood within which two searches agree.
	sameOptimum = 1e-3
	// furtherIterations limits a search that the user has not asked for, until it proves the best.
	furtherIterations = 400
	// A fit is cheap if the budget allows for fewestStarts like it.
	fewestStarts, amplyMany, mostStarts = 4, 20, 40
	startStream                         = 100
)

// budget is the work that further starts may take by default. It follows how often such models have several optima.
func (f *fit) budget() float64 {
	switch m := f.Model(); {
	case len(m.Components) > 1:
		return 3e9
	case !m.Grid:
		return 1e9
	}
	return 4e7
}

// searchFurther searches from as many further starts as were asked for, or else as are cheap.
func (f *fit) searchFurther(first *search, candidates [][]float64) *ends {
	e := &ends{searches: []*search{first}, starts: 1}
	if f.Starts == 1 || f.Starts == 0 && (first.stop == outOfIterations && f.MaxIterations < furtherIterations || f.params.Free() == 0) {
		return e
	}
	switch share := float64(f.pilotParts()) / float64(f.parts()); {
	case f.Starts > 0 || !f.hasPilot():
		f.disperse(e, candidates, f.work)
	case fewestStarts*f.work*share <= f.budget():
		f.searchPilot(e, candidates, f.work*share)
	}
	return e
}

// disperse adds searches from random starts, given the work that each is likely to take.
func (f *fit) disperse(e *ends, candidates [][]float64, each float64) {
	limit := f.work + f.budget()
	if f.Starts == 0 && fewestStarts*each > f.budget() {
		return
	}
	wanted := func(k int) bool {
		if f.Starts > 0 {
			return k < f.Starts
		}
		// Where starts cost next to nothing, more of them than the rule asks for find the optima that few starts lead to.
		nearlyFree := k < amplyMany && f.params.Free() > 3 && limit-f.work > 0.9*f.budget()
		return k < mostStarts && f.work+each < limit && (nearlyFree || !e.sufficient())
	}
	begin := f.disperser(candidates)
	for k := 1; wanted(k) && f.ctx.Err() == nil; k++ {
		if s := begin(k, simulate.Stream(f.Seed, startStream, k)); s != nil {
			iterations := f.MaxIterations
			if f.Starts == 0 {
				iterations = min(furtherIterations, 1+int(f.budget()/fewestStarts/f.cost.evaluation))
			}
			if s.run(Tolerance, iterations); s.stop == outOfIterations && s.iterations < f.MaxIterations && s.loglik > highest(e.searches).loglik {
				s.run(Tolerance, f.MaxIterations)
			}
			e.searches, e.starts = append(e.searches, s), e.starts+1
		}
	}
}

// ends are the searches from all starts, in their order. A search stands there once for each start that led to it.
type ends struct {
	searches []*search
	starts   int
}

// groups returns the searches that agree, highest first.
func (e *ends) groups() (groups [][]*search) {
	sorted := slices.Clone(e.searches)
	slices.SortStableFunc(sorted, func(a, b *search) int { return cmp.Compare(b.loglik, a.loglik) })
	for _, s := range sorted {
		if n := len(groups); n == 0 || groups[n-1][0].loglik-s.loglik > sameOptimum {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], s)
	}
	return groups
}

// sufficient is Boender and Rinnooy Kan's rule. After n starts have found w optima, the expected
// number of optima is w(n−1)/(n−w−2), and the starts suffice when that rounds to w.
func (e *ends) sufficient() bool {
	n, w := 0.0, 0.0
	for _, group := range e.groups() {
		if slices.ContainsFunc(group, func(s *search) bool { return s.stop == converged }) {
			n, w = n+float64(len(group)), w+1
		}
	}
	return w > 0 && n > w+2 && w*(n-1)/(n-w-2) < w+0.5
}

// regular reports whether a search has converged, and not on a ridge, or on a spike such as a collapsed component.
func (s *search) regular() bool {
	form, latent := s.Model().Form.(model.Latent)
	return s.stop == converged && s.metric.ascent == nil && (!latent || len(form.Judge(s.values, s.held, s.series).Unidentified) == 0)
}

// best returns the highest end, or the highest regular one if that is asked for and exists.
// Of equals it takes a regular one, then the one with most information, and then the earliest.
func (e *ends) best(onlyRegular bool) *search {
	groups := e.groups()
	group := groups[0]
	if k := slices.IndexFunc(groups, func(g []*search) bool { return slices.ContainsFunc(g, (*search).regular) }); onlyRegular && k >= 0 {
		group = groups[k]
	}
	faults := func(s *search) int {
		if !s.regular() {
			return math.MaxInt
		}
		return len(s.metric.coordinates) - len(s.metric.basis)
	}
	return slices.MinFunc(group, func(a, b *search) int {
		return cmp.Or(cmp.Compare(faults(a), faults(b)), cmp.Compare(slices.Index(e.searches, a), slices.Index(e.searches, b)))
	})
}

// concludeBest returns the best search, concluded. By default, one that the Hessian then shows to be irregular makes way for the next.
func (f *fit) concludeBest(e *ends) (best *search) {
	const attempts = 4
	for range attempts {
		end := e.best(f.Starts == 0)
		if end == best {
			break
		}
		best = f.preferred(end)
		for k := range e.searches {
			if e.searches[k] == end {
				e.searches[k] = best
			}
		}
		if best.conclude(f.Hessian); best.regular() || best.stop == interrupted {
			break
		}
	}
	return best
}

// describe returns the maximum that the best search has concluded at, with the other ends.
func (e *ends) describe(best *search) *Maximum {
	m := best.maximum(e.starts)
	if e.starts == 1 {
		return m
	}
	for _, group := range e.groups() {
		s := group[0]
		if slices.Contains(group, best) {
			s, m.Agreed = best, len(group)
		}
		e := Optimum{Loglik: s.loglik * s.meanWeight, Starts: len(group), Values: s.origin.Restore(s.values)}
		e.Converged = slices.ContainsFunc(group, func(s *search) bool { return s.stop == converged })
		m.Optima = append(m.Optima, e)
	}
	return m
}

// Optimum is where some of the starts ended.
type Optimum struct {
	Loglik    float64
	Starts    int
	Converged bool
	Values    []float64
}
