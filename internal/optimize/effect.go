package optimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// NoEffect is why the likelihood has neither slope nor curvature in a parameter.
type NoEffect int

// The reasons. The zero value is a parameter that has an effect.
const (
	// Untouched is one that no observation depends on, whatever the values.
	Untouched NoEffect = iota + 1
	// Moot is one that other parameters switch off by being at their bounds, as a variance of zero does its persistence.
	Moot
	// Flat is one that matters at other values, but not at these.
	Flat
)

// Factors by which a parameter is changed to see whether it matters.
var (
	nearFactors = []float64{0.5, 1.7, -0.8}
	farFactors  = []float64{0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-11, 10, 1e2, 1e4}
)

// scaled returns the values with each coordinate's distance from its bound, or from zero, multiplied
// as far as the bounds allow. What is zero counts as one.
func (s *search) scaled(values []float64, coordinates []int, factor float64) []float64 {
	for _, j := range coordinates {
		x := s.metric.coordinates[j]
		row, value := s.params.Rows[x.class], values[x.class]
		from := params.NearerBound(row, value)
		if !numbers.IsFinite(from) {
			from = 0
		}
		target := from + factor*(value-from)
		if value == from {
			target = from + factor
		}
		if x.inBlock {
			x.moves = params.Along(s.params.ClassOf(x.class), 1)
		}
		if moved := s.movedTo(values, x, target); params.WithinBounds(s.params, moved) {
			values = moved
		}
	}
	return values
}

// matters reports whether scaling some coordinates changes the likelihood at the point.
func (s *search) matters(at point, coordinates []int, factors []float64) bool {
	return numbers.IsFinite(at.loglik) && slices.ContainsFunc(factors, func(factor float64) bool {
		loglik := s.evaluate(s.scaled(at.values, coordinates, factor), nil)
		return numbers.IsFinite(loglik) && math.Abs(loglik-at.loglik) > 1e-6+1e-11*math.Abs(at.loglik)
	})
}

// withoutEffect says of each class without information why that is. A gradient cannot
// tell, so it changes their values: here, at a point nearby, and off the bounds.
func (s *search) withoutEffect() map[int]NoEffect {
	reasons, uninformed := map[int]NoEffect{}, s.metric.uninformed()
	if len(uninformed) == 0 {
		return reasons
	}
	nearby := s.scattered(rand.New(rand.NewPCG(3, 4)), 0.02, everyRow)
	inside := point{values: slices.Clone(nearby.values), loglik: math.Inf(-1)}
	if len(s.held) > 0 {
		for i, row := range s.params.Rows {
			if s.held[row.Class] {
				inside.values[i] += 30 * s.inward[row.Class]
			}
		}
		params.Conform(s.params, inside.values)
		inside.loglik = s.evaluate(inside.values, nil)
	}
	var explain func(group []int)
	explain = func(group []int) {
		reason := Untouched
		switch {
		case s.matters(nearby, group, nearFactors):
			reason = Flat
		case s.matters(inside, group, nearFactors):
			reason = Moot
		case s.matters(s.point, group, farFactors):
			reason = Flat
		}
		if half := len(group) / 2; reason != Untouched && half > 0 {
			explain(group[:half])
			explain(group[half:])
			return
		}
		for _, j := range group {
			reasons[s.metric.coordinates[j].class] = reason
		}
	}
	explain(uninformed)
	return reasons
}

// leavePlateau tries the parameters without information at other orders of magnitude, and reports whether that gained.
func (s *search) leavePlateau() bool {
	const most, fewEnough = 3, 8
	uninformed := s.metric.uninformed()
	if len(uninformed) == 0 || s.plateaus >= most || s.iterations >= s.maxIterations || s.local {
		return false
	}
	groups := [][]int{uninformed}
	if len(uninformed) > 1 && len(uninformed) <= fewEnough && s.cost.hessianIsCheap() {
		groups = slices.AppendSeq(groups, slices.Chunk(uninformed, 1))
	}
	best := point{loglik: s.loglik + roundingTolerance}
	for _, group := range groups {
		for _, factor := range slices.Concat(nearFactors, farFactors) {
			values := s.scaled(s.values, group, factor)
			if s.evaluate(values, nil) > best.loglik {
				if p := s.pointAt(values); p.loglik > best.loglik {
					best = p
				}
			}
		}
	}
	if best.values == nil {
		return false
	}
	s.point, s.gain = best, 1
	s.plateaus++
	s.iterations++
	return true
}
