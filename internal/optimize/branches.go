package optimize

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// reflect turns a general CES from convex to concave, or back, wherever that fits better.
func (s *search) reflect() {
	for _, p := range s.cesPatches(s.values, s.held) {
		values := slices.Clone(s.values)
		floats.Scale(-1, p.shape[:len(p.means)])
		p.write(p.shape, values)
		if s.evaluate(values, nil) > s.loglik {
			if reflected := s.pointAt(values); reflected.loglik > s.loglik {
				s.point = reflected
			}
		}
	}
}

// rebend searches again from the other curvature of each general CES, which is a
// separate branch with optima of its own, and returns the best search.
func (f *fit) rebend(best *search) *search {
	const passes = 3
	count := len(f.cesPatches(best.values, nil))
	if count > 0 {
		best.run(roughly, roughIterations)
	}
	for tries, sinceGain := 0, 0; tries < passes*count && sinceGain < count; tries, sinceGain = tries+1, sinceGain+1 {
		patches := f.cesPatches(best.values, nil)
		if len(patches) < count || best.iterations >= f.MaxIterations || f.ctx.Err() != nil {
			break
		}
		p := patches[tries%count]
		signs := []float64{-math.Copysign(1, p.shape[0])}
		if bends := p.shape[:len(p.means)]; floats.Norm(bends, math.Inf(1)) > 10*min(math.Abs(floats.Min(bends)), math.Abs(floats.Max(bends))) {
			signs = append(signs, -signs[0]) // lopsided, so its own branch may have more as well
		}
		for _, sign := range signs {
			if s := f.bent(best.values, p, sign); s != nil && s.loglik > best.loglik+roughly {
				best, sinceGain = s, -1
			}
		}
	}
	return best
}

// bent returns a rough search from the values, with a patch's bends all ordinary and of one sign.
func (f *fit) bent(from []float64, p *cesPatch, sign float64) *search {
	const ordinary = 5000 // times the least bend
	values, shape := slices.Clone(from), slices.Clone(p.shape)
	for i := range p.means {
		shape[i] = sign * ordinary * p.least
	}
	p.write(shape, values)
	s := f.begin(values)
	if s != nil {
		s.keepsBends = true
		s.run(roughly, roughIterations/2)
		s.keepsBends = false
	}
	return s
}

// judgeBends names each general CES whose best fit is only a limit.
func (s *search) judgeBends(r *Result) {
	for _, p := range s.cesPatches(s.values, s.held) {
		if slices.ContainsFunc(p.shape[:len(p.means)], func(bend float64) bool { return math.Abs(bend) < 2*p.least }) {
			r.Unidentified = append(r.Unidentified, fmt.Sprintf(
				"%s is not identified: it heads for infinity, because the data show no curvature in some input; fix it, or use log_ces_with_constant",
				s.params.Rows[p.classes[len(p.classes)-1][0]].Key))
		}
	}
}
