package optimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// silenceRounding zeroes the information of coordinates whose scores are only
// the rounding of terms that cancel. Unlike true scores, those change wholly
// when the last digits of the parameters do.
func (s *search) silenceRounding(c *parametrization, gradient, diagonal []float64) {
	var suspects []int
	for j, x := range c.coordinates {
		// A pivot near zero is itself a difference that the last digits decide.
		if diagonal[j] > 0 && !x.inBlock && math.Abs(s.values[x.class])*math.Sqrt(diagonal[j]) < 1e-7 {
			suspects = append(suspects, j)
		}
	}
	const trials = 3
	random := rand.New(rand.NewPCG(1, 2))
	for trial := 0; trial < trials && len(suspects) > 0; trial++ {
		values := slices.Clone(s.values)
		for i := range values {
			values[i] *= 1 + 1e-13*random.NormFloat64()
		}
		p := s.pointAt(values)
		again := c.pull(nil, p.gradient)
		suspects = slices.DeleteFunc(suspects, func(j int) bool {
			change := math.Abs(again[j]-gradient[j]) / math.Sqrt(diagonal[j])
			if change > 0.01 && numbers.IsFinite(p.loglik) {
				diagonal[j] = 0
			}
			return diagonal[j] == 0 || change > 0 && change < 1e-6
		})
	}
}

// restoreUninformed puts back at its start a parameter that has lost all effect on the way, as phi does with its last weight.
func (s *search) restoreUninformed() {
	values := slices.Clone(s.values)
	for j, x := range s.metric.coordinates {
		if s.metric.diagonal[j] == 0 && !x.inBlock {
			values = s.movedTo(values, x, s.first[x.class])
		}
	}
	if slices.Equal(values, s.values) || !params.WithinBounds(s.params, values) {
		return
	}
	if p := s.pointAt(values); math.Abs(p.loglik-s.loglik) < Tolerance {
		s.point, s.metric.origin = p, values
	}
}

// breakSymmetry moves the parameters without information once, in case a symmetry of the start is all that silences them.
func (s *search) breakSymmetry() bool {
	if s.symmetryBroken || s.iterations >= s.maxIterations {
		return false
	}
	s.symmetryBroken = true
	u, values := make([]float64, len(s.metric.coordinates)), slices.Clone(s.values)
	for j, x := range s.metric.coordinates {
		if s.metric.diagonal[j] == 0 && s.values[x.class] == 0 {
			u[j] = min(0.1, 0.1*math.Abs(x.distance))
		}
	}
	if !s.metric.at(u, values) || slices.Equal(values, s.values) {
		return false
	}
	p := s.pointAt(values)
	if !numbers.IsFinite(p.loglik) || math.Abs(p.loglik-s.loglik) < Tolerance {
		return false
	}
	s.point, s.gain = p, 1
	return true
}
