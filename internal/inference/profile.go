package inference

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// ProfileOptions say what to find of a profile likelihood.
type ProfileOptions struct {
	Level float64
	Curve bool // also trace it at even steps
	// Robust is set for a fit with weights or clusters, whose likelihood ratio is not χ².
	Robust bool
	// Progress, if not nil, is called before every refit.
	Progress func(of params.Key, value float64)
}

// Profile is the likelihood interval of one estimate: the values g at which the profile
// log-likelihood, max{ℓ(θ) : g(θ) = g}, lies less than Scale·χ²₁(level)/2 below the fit's.
type Profile struct {
	params.Key
	Value        float64
	Lower, Upper float64 // NaN where there is no end
	// Scale is the sandwich variance over the Hessian's (Rao and Scott), and 1 for a fit without one.
	Scale float64
	Curve []ProfilePoint // in rising order
	// Warnings are worth reading, and Problems say why the interval cannot be trusted.
	Warnings, Problems []string
}

// ProfilePoint is the highest log-likelihood at one value.
type ProfilePoint struct{ Value, Loglik float64 }

// Profiler finds the likelihood intervals of a fit.
type Profiler struct {
	ProfileOptions
	fit   *Result
	local *optimize.Local
	done  map[int]Profile // by class, for the rows tied to it
	// Higher is the best optimum above the fit's that a profile has met, if any.
	Higher *optimize.Maximum
}

// NewProfiler takes a fit and the likelihood that it maximised.
func NewProfiler(l likelihood.Likelihood, fit *Result, options ProfileOptions) (*Profiler, error) {
	options.Robust = options.Robust || fit.Errors == Sandwich
	if options.Robust && fit.Covariance == nil {
		return nil, &mistake.Error{Cause: "with weights or clusters the likelihood ratio must be scaled by the sandwich errors, and this fit has none",
			Hint: "estimate again without --se none"}
	}
	m, err := optimize.Resume(l, fit.Values)
	if err != nil {
		return nil, err
	}
	if !SameLoglik(m.Loglik, fit.Loglik) {
		return nil, &mistake.Error{Hint: "estimate again",
			Cause: fmt.Sprintf("the model, data and estimates give the log-likelihood %.4f, and no longer the fit's %.4f", m.Loglik, fit.Loglik)}
	}
	return &Profiler{ProfileOptions: options, fit: fit, local: m.Local, done: map[int]Profile{}}, nil
}

// SameLoglik reports whether a log-likelihood that was computed again agrees with a stored one.
func SameLoglik(found, stored float64) bool {
	return math.Abs(found-stored) <= 1e-6*(1+math.Abs(stored))
}

// Profile returns the interval of an estimate, given by its position in the fit's Estimates.
func (p *Profiler) Profile(ctx context.Context, position int, e Estimate) (Profile, error) {
	m := p.fit.Model
	class, term := position, model.Row(position)
	if rows := len(m.Params.Rows); position >= rows {
		term = m.Derived[position-rows].Term
	} else if e.Status == Tied {
		class = m.Params.Rows[position].Class
	}
	if tied, found := p.done[class]; found {
		tied.Key, tied.Warnings, tied.Problems = e.Key, nil, nil
		return tied, nil
	}
	s := &profileSearch{Profiler: p, ctx: ctx, Profile: Profile{Key: e.Key, Value: e.Value, Lower: math.NaN(), Upper: math.NaN(), Scale: 1}}
	s.g, s.lowest, s.highest = compileFunction(m, term).centred(p.local.Origin, p.local.Centred), math.Inf(-1), math.Inf(1)
	if s.isDerived = e.Status == Derived; !s.isDerived {
		s.lowest, s.highest = feasibleRange(m.Params, position)
	}
	s.run(e)
	if err := ctx.Err(); err != nil {
		return Profile{}, err
	}
	p.done[class] = s.Profile
	return s.Profile, nil
}

// feasibleRange returns a row's bounds. A weight can have no more than the others leave of 1.
func feasibleRange(p *params.Table, row int) (lowest, highest float64) {
	lowest, highest = p.Rows[row].Lower, p.Rows[row].Upper
	for _, simplex := range p.Simplexes {
		left, shares := 1.0, 0.0
		for _, member := range simplex {
			switch other := p.Rows[member]; {
			case other.Fixed:
				left -= other.Value
			case other.Class == p.Rows[row].Class:
				shares++
			default:
				left -= other.Lower
			}
		}
		if shares > 0 {
			highest = min(highest, left/shares)
		}
	}
	return lowest, highest
}

func (s *profileSearch) run(e Estimate) {
	s.top = profilePoint{value: e.Value, converged: true, values: s.local.Centred}
	s.points, s.unit = []profilePoint{s.top}, e.StdError
	if !(s.unit > 0) {
		// A weight of 1e-80 may matter much, and yet its interval is not on that scale.
		if s.unit = s.probeUnit(); numbers.IsFinite(s.highest - s.lowest) {
			s.unit = max(s.unit, (s.highest-s.lowest)/20)
		}
	}
	switch {
	case !numbers.IsFinite(e.Value) || !(s.unit > 0):
		s.warn("has no interval: it is not finite, or the likelihood does not depend on it")
		return
	case s.Robust && !(e.StdError > 0):
		s.warn("has no interval: it has no sandwich error by which to scale the likelihood ratio")
		return
	case s.Robust:
		if s.Scale = s.designEffect(); !(s.Scale > 0) {
			s.Problems = append(s.Problems, fmt.Sprintf("%s has no interval: the likelihood does not curve down around it", s.Key))
			return
		}
	}
	z := distuv.UnitNormal.Quantile(0.5 + s.Level/2)
	s.critical = s.Scale * z * z / 2
	var reach [2]float64
	s.Lower, reach[0] = s.end(-1, z)
	s.Upper, reach[1] = s.end(+1, z)
	for _, far := range reach {
		if s.ProfileOptions.Curve {
			s.trace(far)
		}
	}
	slices.SortFunc(s.Curve, func(a, b ProfilePoint) int { return cmp.Compare(a.Value, b.Value) })
	s.Curve = slices.CompactFunc(s.Curve, func(a, b ProfilePoint) bool { return a.Value == b.Value })
	s.climbIfHigher()
}

func (s *profileSearch) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, s.String()+" "+fmt.Sprintf(format, args...))
}

// designEffect returns the sandwich variance times the profile's curvature. Points on both sides cancel its skewness.
func (s *profileSearch) designEffect() float64 {
	const step = 0.3 // standard errors
	sum, sides := 0.0, 0.0
	for _, side := range []float64{-1, 1} {
		point := s.refit(s.top, s.feasible(s.Value+side*step*s.unit))
		if distance := (point.value - s.Value) / s.unit; math.Abs(distance) > step/3 {
			sum, sides = sum+2*point.drop/(distance*distance), sides+1
		}
	}
	return sum / sides
}

// trace adds points from the estimate to an end, or as far as an end was sought, and a little beyond.
func (s *profileSearch) trace(far float64) {
	const within, beyond, reach = 8, 2, 10 // steps, and standard errors
	add := func(p profilePoint) {
		s.Curve = append(s.Curve, ProfilePoint{p.value, s.fit.Loglik - s.local.MeanWeight*p.drop})
	}
	add(s.top)
	step := math.Copysign(min(math.Abs(far-s.Value), reach*s.unit), far-s.Value) / within
	for k, from := 1, s.top; k <= within+beyond; k++ {
		next := s.refit(from, s.feasible(s.Value+float64(k)*step))
		if !((next.value-from.value)/step > 0.01) || !numbers.IsFinite(next.drop) {
			break
		}
		if from = next; next.converged {
			add(next)
		}
	}
	for _, p := range s.points {
		if p.converged && (p.value-s.Value)/step > within+beyond+1 && p.drop < 2*s.critical {
			add(p)
		}
	}
}

// climbIfHigher follows a point above the fit to its own optimum.
func (s *profileSearch) climbIfHigher() {
	const noticeable = 0.01
	best := slices.MinFunc(s.points, func(a, b profilePoint) int { return cmp.Compare(a.drop, b.drop) })
	if best.drop > -noticeable {
		return
	}
	m, err := s.maximize(s.local.Likelihood, best.values)
	if err != nil {
		return
	}
	value, _ := s.g.at(m.Values)
	s.Problems = append(s.Problems, fmt.Sprintf("the fit is not the highest optimum: with %s at %.6g the log-likelihood is %.4f, not %.4f",
		s.Key, value, m.Loglik, s.fit.Loglik))
	if m.Values = s.local.Origin.Restore(m.Values); s.Higher == nil || m.Loglik > s.Higher.Loglik {
		s.Higher = m
	}
}
