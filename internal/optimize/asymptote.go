package optimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/numbers"
)

// onAsymptote reports whether the likelihood only levels off. The Hessian and
// the gradient then vanish together, which passes for a maximum but for the scores.
func (s *search) onAsymptote() bool {
	return s.metric.hessian != nil && s.scoreGain >= roundingTolerance && (s.levelsOffAlongAxis() || s.levelsOffAlongRidge())
}

// levelsOffAlongAxis moves each parameter that the scores object to by fifty Newton steps or more, which at a maximum loses.
func (s *search) levelsOffAlongAxis() bool {
	const objection = 0.01
	m := s.metric
	for j, slope := range m.pull(nil, s.gradient) {
		x := m.coordinates[j]
		if towardsBound := numbers.IsFinite(x.distance) && slope*x.distance < 0; towardsBound || x.inBlock || m.diagonal[j] == 0 || slope*slope <= objection*m.diagonal[j] {
			continue
		}
		u := make([]float64, len(m.coordinates))
		u[j] = 100 * math.Max(Tolerance, s.gain) / slope
		if p, _ := s.pointIn(m.parametrization, u); p.loglik > s.loglik-Tolerance {
			return true
		}
	}
	return false
}

// levelsOffAlongRidge takes a Newton step, which leaves a gradient along an asymptote alone. Further along that, the slope fails to turn.
func (s *search) levelsOffAlongRidge() bool {
	const length = 10 * differenceStep
	m := s.metric
	w := m.whiten(m.pull(nil, s.gradient))
	_, left := s.pointIn(m.parametrization, m.step(w))
	if left == nil {
		return false
	}
	left = m.whiten(left)
	norm := floats.Norm(left, 2)
	if norm == 0 {
		return false
	}
	floats.Scale(1/norm, left)
	floats.AddScaled(w, length, left)
	_, beyond := s.pointIn(m.parametrization, m.step(w))
	return beyond != nil && floats.Dot(m.whiten(beyond), left) > -length/4
}
