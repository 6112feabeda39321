package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// form is an algebra with a Kalman update.
type form interface {
	algebra
	// condition takes in readings with the residuals e.
	condition(spread *mat.Dense, s separated, e []float64) posterior
}

// posterior is the result of an update. The mean moves by gain·e.
type posterior struct {
	spread, gain *mat.Dense
	fall         [][]float64 // as in a revision
	loglik       float64
	lost         bool // rounding has swamped a variance that must be positive
}

// kalman is the recursion of predict and update, in any form.
type kalman struct {
	form
	backward   form // conditions a state on the next, whose shocks may be singular
	needsNoise bool
	belief     belief
}

func (k *kalman) current() belief { return k.belief }

func (k *kalman) start(prior belief) error {
	k.belief = belief{prior.mean, k.fromRoot(prior.spread), prior.diffuse, k.form}
	return nil
}

// predict finds the Rauch-Tung-Striebel gain J = PFᵀ(FPFᵀ + Q)⁻¹ as that of an
// update which observes the next state, so singular and diffuse predictions need nothing more.
func (k *kalman) predict(transition relation, linked bool) (back link, err error) {
	if b := k.belief; linked {
		s := transition.separate()
		p, diffuse := conditionDiffuse(k.backward, b, s, make([]float64, len(b.mean)))
		back = link{given: belief{b.mean, p.spread, diffuse, b.algebra}, gain: cleanProduct(p.gain, s.unmix)}
		if _, squared := k.form.(covarianceForm); squared && len(b.diffuse) == 0 {
			back.given, back.subtracts = b, true
		}
	}
	k.belief = k.belief.through(transition)
	return back, nil
}

func (k *kalman) update(readings relation, residual []float64) (revision, error) {
	s := readings.separate()
	if k.needsNoise && slices.Contains(s.sd, 0) {
		return revision{}, obstacle("divides by the measurement noise, whose covariance is singular")
	}
	e := apply(s.unmix, residual)
	p, diffuse := conditionDiffuse(k.form, k.belief, s, e)
	if p.lost {
		return revision{}, obstacle("has lost the positive definiteness of its covariance to rounding")
	}
	shift := apply(p.gain, e)
	k.belief = belief{plus(k.belief.mean, shift), p.spread, diffuse, k.form}

	// An exact reading of what was already known is skipped, but must agree with it.
	const agreement = 1e-7
	for j, sd := range s.sd {
		h, unmix := s.slope.RawRowView(j), s.unmix.RawRowView(j)
		size := absDot(unmix, residual) + absDot(unmix, readings.mean) + absDot(h, k.belief.mean) + floats.Norm(h, 1)*floats.Norm(shift, 1)
		if sd == 0 && math.Abs(e[j]-floats.Dot(h, shift)) > agreement*size {
			return revision{}, obstacle("finds an observation without noise that differs from its exact prediction")
		}
	}
	return revision{shift, p.fall, p.loglik}, nil
}

// innovation returns what the readings before the j-th have left of its residual.
func innovation(gain *mat.Dense, h []float64, j int, e []float64) float64 {
	return e[j] - floats.Dot(h, apply(gain, e))
}

// extendGain adds the j-th reading, with the slope h and its own gain k, to the
// gain K of those before: K ← K + k(eⱼᵀ − hK).
func extendGain(gain *mat.Dense, h []float64, j int, k []float64) {
	news := cleanProduct(rowOf(h), gain).RawRowView(0)
	news[j]--
	for i, x := range k {
		cleanAdd(gain.RawRowView(i), -x, news)
	}
}
