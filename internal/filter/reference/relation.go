package reference

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
)

// relation is y = mean + slope·(x − x̄) + noiseᵀη, about the current mean x̄, with η standard normal.
type relation struct {
	mean         []float64
	slope, noise *mat.Dense
}

// transition returns the step into t. As it first stands, with the function and
// its Jacobian at the mean, this is the extended Kalman filter's linearisation.
func (m *method) transition(series, t int) relation {
	b := m.current()
	f := func(x []float64) []float64 { return m.Transition(series, t, x) }
	r := relation{f(b.mean), m.TransitionJacobian(series, t, b.mean), m.ShockRoot(series, t)}
	return r.unscented(f, m.curvedTransition[m.Kind(t)], b, m.Kappa)
}

// observation returns the equations of step t, linearised as the transition is.
func (m *method) observation(series, t int) relation {
	b := m.current()
	h := filter.ContinuousObservation(m.Numeric, series, t, b.mean)
	r := relation{h(b.mean), m.ObservationJacobian(series, t, b.mean), m.NoiseRoot(series, t)}
	return r.unscented(h, m.curvedObservation[m.Kind(t)], b, m.Kappa)
}

// only keeps some of the equations.
func (r relation) only(rows []int) relation {
	return relation{pick(r.mean, rows), pickRows(r.slope, rows), transposed(pickRows(r.noise.T(), rows))}
}

// separated is a relation multiplied by L⁻¹, where its noise has the covariance
// LDLᵀ with unit lower triangular L. The equations' noises are then independent,
// and since det L = 1 their joint density is as before.
type separated struct {
	unmix *mat.Dense // L⁻¹
	slope *mat.Dense
	sd    []float64 // √D, which is zero for an exact equation
	whole []float64 // each noise's standard deviation before the separation
}

// one keeps only the j-th equation's slope and noise.
func (s separated) one(j int) separated {
	return separated{slope: rowOf(s.slope.RawRowView(j)), sd: s.sd[j : j+1], whole: s.whole[j : j+1]}
}

// separate finds L by Gram-Schmidt on the columns of the noise's root.
func (r relation) separate() separated {
	size := len(r.mean)
	columns, lengths := transposed(r.noise), columnLengths(r.noise)
	unmix, sd := identity(size), make([]float64, size)
	for j := range size {
		own := columns.RawRowView(j)
		if sd[j] = floats.Norm(own, 2); sd[j] <= cancellation*lengths[j] {
			sd[j] = 0
			continue
		}
		for k := j + 1; k < size; k++ {
			if l := cleanDot(own, columns.RawRowView(k)) / sd[j] / sd[j]; l != 0 {
				floats.AddScaled(columns.RawRowView(k), -l, own)
				cleanAdd(unmix.RawRowView(k), -l, unmix.RawRowView(j))
			}
		}
	}
	return separated{unmix, cleanProduct(unmix, r.slope), sd, lengths}
}
