package optimize

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// rewhiten sets the metric of the search's phase and the gain, at the current point.
// It reports whether it has moved a parameter off a bound instead.
func (s *search) rewhiten() (released bool) {
	if s.ctx.Err() != nil {
		return false
	}
	if exact := s.phase != damped; !exact || !s.metricIsCurrent() {
		if released = s.whitenByScores(exact); released {
			return true
		}
	}
	if s.phase == byHessian && !s.metric.hessianTried {
		s.scoreGain = s.metric.gainAt(s.gradient)
		s.whitenByHessian()
	}
	s.gain = s.metric.gainAt(s.gradient)
	return false
}

// metricIsCurrent reports whether the metric is an undamped one for this very point.
func (s *search) metricIsCurrent() bool {
	return s.metric != nil && s.metric.ridge == 0 && slices.Equal(s.metric.origin, s.values) && maps.Equal(s.metric.held, s.held)
}

func (s *search) whitenByScores(exact bool) (released bool) {
	if form, latent := s.Model().Form.(model.Latent); latent && !s.local && form.Sort(s.params, s.values) {
		clear(s.held) // what is on a bound is found again
		s.point = s.pointAt(s.values)
	}
	if s.iterations > 0 && s.iterations < s.maxIterations && !s.keepsBranch {
		s.reflect()
	}
	if s.measure(exact, true); s.iterations > 0 && s.settleBounds(false) {
		s.measure(exact, true)
	}
	s.gain = s.metric.gainAt(s.gradient)
	if farOff := 0.15 * float64(s.parts()); !exact && !s.local && !s.poorFit && s.rounds == 0 && s.gain > farOff && s.cost.simulationIsCheap() {
		s.poorFit = true
		s.measure(exact, true)
		s.gain = s.metric.gainAt(s.gradient)
	}
	return s.iterations < s.maxIterations && s.release()
}

// measure sets the scores' metric. Too few people with some pattern of data would look
// like a null direction, so a new one counts only if simulated data show it too.
func (s *search) measure(exact, turns bool) {
	s.holdWhatIsOnBounds()
	if s.metric = s.newMetric(exact, turns); len(s.metric.null) <= s.confirmedNull || s.metric.simulated {
		return
	}
	s.sparse = true
	if expected := s.newMetric(exact, turns); len(expected.null) < len(s.metric.null) {
		s.metric = expected
	} else {
		s.sparse, s.confirmedNull = false, len(s.metric.null)
	}
}

// newMetric has a ridge unless it is to be exact, which damps the directions in which the information is poor.
func (s *search) newMetric(exact, turns bool) *metric {
	c := newParametrization(s.params, s.values, s.held, s.reparametrize(s.values, s.held))
	n := len(c.coordinates)
	from, simulated, ridge := s.source(exact)
	diagonal, extra, gradient := make([]float64, n), make([]float64, n), c.pull(nil, s.gradient)
	var information *mat.SymDense
	if n > 0 {
		information = from(c.directions(c.axes()))
	}
	for j, x := range c.coordinates {
		if own := information.At(j, j); numbers.IsFinite(own) && math.Sqrt(own)*max(math.Abs(s.values[x.class]), 1) > 1e-25 {
			diagonal[j] = own
		}
		// A singular covariance is no row that could be held, so its turn always counts.
		if turn := x.curvature(gradient[j]); (turns || x.inBlock && x.even) && turn > 0.01*diagonal[j] {
			extra[j] = turn
		}
	}
	s.silenceRounding(c, gradient, diagonal)
	if !exact {
		distance := min(1, s.gain/float64(s.parts()))
		if s.rounds == 0 && !s.cost.simulationIsCheap() { // this metric may have to serve all the way
			distance = 0.1
		}
		ridge = max(ridge, 1e-7, 0.01*distance)
	}
	m := factorInformation(s.Machine(), c, information, diagonal, extra, ridge, from)
	m.simulated = simulated
	return m
}

// source returns the information to whiten with, and the least ridge that it needs unless it is to be exact.
func (s *search) source(exact bool) (from source, simulated bool, ridge float64) {
	const ample = 20_000
	n := s.params.Free()
	enough, parts, cheap := EnoughParts(n), 0, s.cost.simulationIsCheap()
	switch few := s.parts() < enough; {
	case s.sparse: // only a few people reach some parameters
		parts = max(2*enough, s.parts(), min(20*s.parts(), ample))
	case few && cheap:
		parts = 2 * enough
	case few && !exact && s.byStep:
		return s.observed(), false, 0.05 * float64(n) / float64(s.parts())
	case few && (!exact || 10*s.parts() < 11*n):
		parts = enough
	case !exact && s.poorFit && !s.local:
		parts = max(2*enough, min(s.parts(), ample))
	case !exact && !cheap && !s.byStep && s.cost.whitening() > 6*s.cost.evaluation && s.parts() > 10*enough:
		return s.thinned(s.parts() / (5 * enough)), false, 0
	}
	if parts > 0 {
		if expected := s.expected(parts); expected != nil {
			return expected, true, 0
		}
	}
	return s.observed(), false, 0
}
