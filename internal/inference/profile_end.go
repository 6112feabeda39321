package inference

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// profilePoint is a point of a profile, in log-likelihood with weights that average one.
type profilePoint struct {
	value, drop, slope float64 // g, ℓ̂ − ℓ, and the drop's derivative in g
	converged          bool    // otherwise the true drop may be less
	onBound            bool    // a parameter that g reads is
	values             []float64
}

// profileSearch walks along the profile of one function g.
type profileSearch struct {
	*Profiler
	Profile
	ctx             context.Context
	g               function
	lowest, highest float64 // what g can be, as far as that is known
	unit            float64 // a standard error, or a stand-in
	critical        float64 // the drop at an end
	top             profilePoint
	points          []profilePoint
}

// dropTolerance is how far from the critical drop an end may be.
const dropTolerance = 0.002

func (s *profileSearch) feasible(value float64) float64 { return max(s.lowest, min(s.highest, value)) }

func (s *profileSearch) maximize(l likelihood.Likelihood, from []float64) (*optimize.Maximum, error) {
	const iterations = 500
	start := slices.Clone(from)
	params.Conform(s.local.Params, start) // off the bounds, which may no longer bind
	return optimize.Maximize(s.ctx, l, optimize.Options{Start: start, Local: true, MaxIterations: iterations})
}

// refit returns the profile near a value, searching from a known point.
// Staying at that point would cost far more than the drop at an end.
func (s *profileSearch) refit(from profilePoint, aim float64) profilePoint {
	const costOfStaying = 50
	if aim == from.value {
		return from
	}
	if s.Progress != nil {
		s.Progress(s.Key, aim)
	}
	step := aim - from.value
	l := penalised{Likelihood: s.local.Likelihood, g: s.g, meanWeight: s.local.MeanWeight, stiffness: 2 * costOfStaying * max(s.Scale, 1) / (step * step)}
	// The likelihood pulls back towards the fit, so the penalty is centred beyond the aim.
	l.centre = s.feasible(aim + max(-math.Abs(step), min(math.Abs(step), from.slope/l.stiffness)))
	m, err := s.maximize(l, from.values)
	if err != nil || m.Interrupted {
		return profilePoint{value: aim, drop: math.Inf(1)}
	}
	p := profilePoint{converged: m.Converged, values: m.Values, onBound: slices.ContainsFunc(s.g.rows, func(row int) bool {
		return m.Held[s.local.Params.Rows[row].Class]
	})}
	p.value, _ = s.g.at(m.Values)
	p.drop, p.slope = (s.fit.Loglik-m.Loglik)/l.meanWeight-l.penalty(p.value), l.stiffness*(l.centre-p.value)
	s.points = append(s.points, p)
	return p
}

// newton returns where the drop would be critical, if its root went on straight from a point.
func (s *profileSearch) newton(p profilePoint) float64 {
	return p.value + 2*(math.Sqrt(s.critical*p.drop)-p.drop)/p.slope
}

// end returns the interval's end on one side, or NaN, and how far the search went.
// It steps outwards until the drop passes the critical one, and then closes in on that.
func (s *profileSearch) end(side, z float64) (end, reach float64) {
	const mostRefits, growth = 60, 3
	name, limit := "upper", s.highest
	if side < 0 {
		name, limit = "lower", s.lowest
	}
	out := func(value float64) float64 { return side * (value - s.Value) }
	inner, outer := s.top, profilePoint{value: side * math.Inf(1)}
	aim, stuck := s.Value+side*z*s.unit, 0
	for refits := 0; refits < mostRefits && s.ctx.Err() == nil; refits++ {
		aim = s.feasible(aim)
		if left := math.Abs(limit - inner.value); left <= 1e-3*out(inner.value) && left*math.Abs(inner.slope) < dropTolerance || left == 0 {
			s.warn("can be at its %s bound of %.6g, which is therefore the interval's end", name, limit)
			return limit, limit
		}
		before, p := inner, s.refit(inner, aim)
		if math.Abs(p.drop-s.critical) < dropTolerance*min(1, s.critical) && p.converged {
			return p.value, p.value
		}
		if p.drop >= s.critical {
			outer = p
		} else if out(p.value) > out(inner.value) {
			inner = p
		}
		if stuck++; p.drop >= s.critical || (p.value-before.value)/(aim-before.value) > 0.01 {
			stuck = 0
		}
		bracketed := numbers.IsFinite(outer.value)
		switch {
		case stuck >= 2 && p.onBound:
			s.warn("reaches %.6g with a parameter at its bound, which is therefore the interval's %s end", inner.value, name)
			return inner.value, inner.value
		case !bracketed && (stuck >= 2 || s.levelsOff(before, inner) && math.IsInf(limit, 0)):
			s.warn("has no %s end: at %.6g the log-likelihood has dropped by only %.3f, and it takes %.3f",
				name, inner.value, max(inner.drop, 0)*s.local.MeanWeight, s.critical*s.local.MeanWeight)
			return math.NaN(), inner.value
		case bracketed && out(outer.value)-out(inner.value) < 1e-6*out(outer.value):
			refits = mostRefits
		}
		farthest := s.Value + side*growth*max(out(inner.value), s.unit)
		if bracketed {
			farthest = outer.value
		}
		if aim = s.newton(p); !(out(aim) > out(inner.value) && out(aim) < out(farthest)) {
			if aim = farthest; bracketed {
				aim = (inner.value + outer.value) / 2
			}
		}
	}
	s.Problems = append(s.Problems, fmt.Sprintf("the %s end of %s was not found: it lies beyond %.6g, where the refits fail or the likelihood jumps",
		name, s.Key, inner.value))
	return math.NaN(), inner.value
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
