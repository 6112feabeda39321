package inference

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// holdsOnBound reports whether a point next to a row's bound is still inside the interval when it is put on it.
// Where the model is not defined on the bound itself, the profile's slope decides.
func (s *profileSearch) holdsOnBound(p profilePoint, bound float64) bool {
	table, values := s.local.Params, slices.Clone(p.values)
	class := table.ClassOf(s.g.rows[0])
	for _, simplex := range table.Simplexes {
		if bound <= p.value || bound == table.Rows[class[0]].Upper || !slices.ContainsFunc(simplex, func(row int) bool { return slices.Contains(class, row) }) {
			continue
		}
		for _, row := range simplex {
			if other := table.Rows[row]; !other.Fixed {
				values[row] = other.Lower // the weight has taken all that they can give
			}
		}
	}
	for _, row := range class {
		values[row] = bound
	}
	if drop := (s.fit.Loglik - s.local.Likelihood.Evaluate(values, nil)) / s.local.MeanWeight; numbers.IsFinite(drop) {
		return drop < s.critical
	}
	return math.Abs((bound-p.value)*p.slope) < dropTolerance
}

// runsAway reports whether a parameter that g reads is heading for infinity, as φ does when the elasticity nears 0.
func (s *profileSearch) runsAway(p profilePoint) bool {
	const far = 1000
	return slices.ContainsFunc(s.g.rows, func(row int) bool {
		from := s.top.values[row]
		scale := math.Abs(from)
		if se := s.fit.StdError(map[int]float64{row: 1}); se > 0 {
			scale += se
		} else {
			scale++
		}
		return math.Abs(p.values[row]-from) > far*scale
	})
}

// levelsOff reports whether the profile has become flat, far from the estimate.
func (s *profileSearch) levelsOff(before, after profilePoint) bool {
	const far, veryFar, level = 30, 1e6, 0.005
	distance := math.Abs(after.value-s.Value) / s.unit
	doubled := math.Abs(after.value-s.Value) > 2*math.Abs(before.value-s.Value)
	return distance > veryFar || distance > far && doubled && after.drop-before.drop < level*min(1, math.Abs(after.drop)*10)
}

// probeUnit stands in for a standard error: the change in g when one of the rows
// that it reads moves, alone, until the log-likelihood has changed by a half.
func (s *profileSearch) probeUnit() (unit float64) {
	const doublings = 70
	l, table := s.local.Likelihood, s.local.Params
	for _, row := range s.g.rows {
		values, x := slices.Clone(s.local.Centred), s.local.Centred[row]
		step := math.Copysign(1e-10*max(1, math.Abs(x)), x-params.NearerBound(table.Rows[row], x))
		for k := 0; k < doublings && table.Rows[row].Lower < x+step && x+step < table.Rows[row].Upper; k, step = k+1, 2*step {
			for _, tied := range table.ClassOf(row) {
				values[tied] = x + step
			}
			if !(math.Abs(l.Evaluate(values, nil)-s.fit.Loglik) < s.local.MeanWeight/2) {
				break
			}
		}
		if value, _ := s.g.at(values); numbers.IsFinite(value) {
			unit = max(unit, min(math.Abs(value-s.Value), 1e3*max(1, math.Abs(s.Value))))
		}
	}
	return unit
}

// evenWeights returns the values with equal weights in each sum that has one near 0, or nil if none has.
func evenWeights(table *params.Table, values []float64) (even []float64) {
	const small = 0.01
	for _, simplex := range table.Simplexes {
		if !slices.ContainsFunc(simplex, func(row int) bool { return !table.Rows[row].Fixed && values[row] < small }) {
			continue
		}
		if even == nil {
			even = slices.Clone(values)
		}
		for _, row := range simplex {
			even[row] = 1 / float64(len(simplex))
		}
	}
	return even
}

// underflows reports whether a step has taken a CES further towards its limit than its weights can follow.
// There γ·exp(φx) needs weights of the order exp(φ), and the drop that their rounding causes is not the data's.
func (s *profileSearch) underflows(from, to profilePoint) bool {
	const huge, tiny = 300, 1e-12
	table := s.local.Params
	return to.values != nil && slices.ContainsFunc(s.g.rows, func(row int) bool {
		key, size := table.Rows[row].Key, math.Abs(from.values[row])
		return key.Category == params.Transitions && size > huge && math.Abs(to.values[row]) > size &&
			slices.ContainsFunc(slices.Concat(table.Simplexes...), func(weight int) bool {
				return table.Rows[weight].Name1 == key.Name1 && !table.Rows[weight].Fixed && from.values[weight] < tiny
			})
	})
}
