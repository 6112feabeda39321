package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// A stationary distribution is the sum of at most 2^Doublings steps, by which time the
// transition's power must be below Decayed in every entry.
const (
	Doublings = 34
	Decayed   = 1e-30
)

// StationaryTransition returns the transition whose stationary distribution is the start. It holds the diffuse states at zero.
func (m *Model) StationaryTransition() Transition {
	transition := m.Step(1).Transitions[0]
	transition.Means, transition.Shock = slices.Clone(transition.Means), transition.Shock.Without(m.Diffuse)
	for i, diffuse := range m.Diffuse {
		if diffuse {
			transition.Means[i] = Constant(0)
		}
	}
	return transition
}

// SumStationary turns the intercept c and the shock's square root U of x ← Ax + c + N(0, UᵀU)
// into the stationary mean Σ Aᵏc and the upper root of Σ AᵏUᵀUAᵏᵀ. Each doubling is
//
//	c ← c + Ac,   U ← qr(U; UAᵀ),   A ← A².
//
// It returns the powers of A that it used. If the sums do not converge, the mean is NaN.
func SumStationary(a *mat.Dense, c []float64, u *mat.Dense) (powers []*mat.Dense) {
	n, mean := len(c), mat.NewVecDense(len(c), c)
	tau, work := make([]float64, n), make([]float64, n)
	for range Doublings {
		var moved mat.VecDense
		var spread, stacked, square mat.Dense
		moved.MulVec(a, mean)
		mean.AddVec(mean, &moved)
		spread.Mul(u, a.T())
		stacked.Stack(u, &spread)
		lapack64.Geqrf(stacked.RawMatrix(), tau, work, n)
		u.Zero()
		for i := range n {
			copy(u.RawRowView(i)[i:], stacked.RawRowView(i)[i:])
		}
		square.Mul(a, a)
		if powers, a = append(powers, a), &square; mat.Norm(a, 2) < Decayed {
			return powers
		} else if !(mat.Norm(a, 2) < 1e100) {
			break
		}
	}
	mean.ScaleVec(math.NaN(), mean)
	return nil
}
