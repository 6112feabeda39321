package optimize

import (
	"slices"

	"github.com/kfest/kfest/internal/model/params"
)

// branched returns the reparametrizations at the values that have separate branches.
func (o *objective) branched(values []float64, held map[int]bool) []*params.Reparametrization {
	return slices.DeleteFunc(o.reparametrize(values, held), func(r *params.Reparametrization) bool {
		_, has := r.Transform.(params.Branched)
		return !has
	})
}

// reflect moves to the mirror image in another branch, wherever that fits better.
func (s *search) reflect() {
	for _, r := range s.branched(s.values, s.held) {
		values := slices.Clone(s.values)
		r.Write(r.Transform.(params.Branched).Reflected(r.At), values)
		if s.evaluate(values, nil) > s.loglik {
			if reflected := s.pointAt(values); reflected.loglik > s.loglik {
				s.point = reflected
			}
		}
	}
}

// searchBranches searches again in each other branch, which has optima of its own, and returns the best search.
func (f *fit) searchBranches(best *search) *search {
	const passes = 3
	count := len(f.branched(best.values, nil))
	if count > 0 {
		best.run(roughly, roughIterations)
	}
	for tries, sinceGain := 0, 0; tries < passes*count && sinceGain < count; tries, sinceGain = tries+1, sinceGain+1 {
		all := f.branched(best.values, nil)
		if len(all) < count || best.iterations >= f.MaxIterations || f.ctx.Err() != nil {
			break
		}
		r := all[tries%count]
		for _, at := range r.Transform.(params.Branched).Restarts(r.At) {
			values := slices.Clone(best.values)
			r.Write(at, values)
			if s := f.searchBranch(values); s != nil && s.loglik > best.loglik+roughly {
				best, sinceGain = s, -1
			}
		}
	}
	return best
}

// searchBranch returns a rough search from the values that stays in their branch.
func (f *fit) searchBranch(values []float64) *search {
	s := f.begin(values)
	if s != nil {
		s.keepsBranch = true
		s.run(roughly, roughIterations/2)
		s.keepsBranch = false
	}
	return s
}
