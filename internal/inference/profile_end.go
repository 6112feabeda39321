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
	isDerived       bool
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
	// A weight near 0 can hold a search in an optimum of its own, which would overstate the drop.
	if even := evenWeights(s.local.Params, m.Values); even != nil && (s.fit.Loglik-m.Loglik)/l.meanWeight > s.critical/4 {
		if other, err := s.maximize(l, even); err == nil && other.Loglik > m.Loglik+dropTolerance/10*l.meanWeight {
			m = other
		}
	}
	p := profilePoint{converged: m.Converged, values: m.Values}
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
		// As φ goes to −∞, a CES weight can come as near to 0 as it likes, though not onto it.
		if left := math.Abs(limit - inner.value); left <= 1e-9*out(inner.value) || left <= 1e-3*out(inner.value) && s.holdsOnBound(inner, limit) {
			s.warn("can be at its %s bound of %.6g, which is therefore the interval's end", name, limit)
			return limit, limit
		}
		before := inner
		if stuck > 0 && !s.isDerived {
			// The likelihood can be too sharp at a tiny weight for a search to leave it.
			before.values = slices.Clone(before.values)
			for _, tied := range s.local.Params.ClassOf(s.g.rows[0]) {
				before.values[tied] += aim - inner.value
			}
		}
		p := s.refit(before, aim)
		if p.drop > s.critical-dropTolerance && s.underflows(inner, p) {
			s.warn("has no %s end: at %.6g the log-likelihood has dropped by only %.3f, and beyond that a weight is too small to compute with",
				name, inner.value, max(inner.drop, 0)*s.local.MeanWeight)
			return math.NaN(), inner.value
		}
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
		case stuck >= 2 && !s.runsAway(p) && p.converged && (s.isDerived || out(inner.value) > s.unit/10):
			s.warn("can be at the edge of the model, at %.6g, which is therefore the interval's %s end", inner.value, name)
			return inner.value, inner.value
		case stuck >= 2 && s.isDerived && s.runsAway(p), !bracketed && s.levelsOff(before, inner) && math.IsInf(limit, 0):
			s.warn("has no %s end: at %.6g the log-likelihood has dropped by only %.3f, and it takes %.3f",
				name, inner.value, max(inner.drop, 0)*s.local.MeanWeight, s.critical*s.local.MeanWeight)
			return math.NaN(), inner.value
		case stuck >= 4, bracketed && out(outer.value)-out(inner.value) < 1e-6*out(outer.value):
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
