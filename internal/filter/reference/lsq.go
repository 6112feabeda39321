package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// leastSquares fits the whole path of the state to the weighted equations
//
//	Q^(−1/2)(x[t] − Fx[t−1] − c) ≈ 0,   R^(−1/2)(Hx[t] − y[t]) ≈ 0,
//
// and to the prior's, if there is one. Their normal matrix is block tridiagonal,
// so its Cholesky factor is block bidiagonal, with block rows (Rₜ Sₜ), and a new
// step changes only the last. Rotating the equations into the factor gives it
// without forming the normal matrix. The last block's solution is the filtered
// state, and back substitution is the smoother. The unknowns are corrections to
// the filtered means, so the right side is zero except in new readings.
type leastSquares struct {
	last   factor
	belief belief
}

func (l *leastSquares) current() belief { return l.belief }

// weights returns the inverse of a noise's lower triangular root, or false if there is none.
func weights(r relation) (*mat.Dense, bool) {
	s := r.separate()
	for j, sd := range s.sd {
		floats.Scale(1/sd, s.unmix.RawRowView(j))
	}
	return s.unmix, !slices.Contains(s.sd, 0)
}

func (l *leastSquares) start(prior belief) error {
	n := len(prior.mean)
	root := prior.spread
	for _, row := range prior.diffuse {
		root = stack(root, rowOf(row))
	}
	w, ok := weights(relation{prior.mean, identity(n), root})
	if !ok {
		return obstacle("weighs by the inverse of the first state's covariance, which is singular")
	}
	l.last = make(factor, n)
	for i := range n {
		diffuse := slices.ContainsFunc(prior.diffuse, func(row []float64) bool { return row[i] != 0 })
		l.last.add(equation{slices.Concat(w.RawRowView(i), []float64{0}), diffuse})
	}
	l.belief = l.last.distribution(prior.mean, l.last.inverse())
	return nil
}

// predict eliminates the old state. Its block row Rx + Sx′ ≈ 0 is the link back, with the gain −R⁻¹S.
func (l *leastSquares) predict(transition relation, linked bool) (back link, err error) {
	w, ok := weights(transition)
	if !ok {
		return back, obstacle("weighs by the inverse of the shocks' covariance, which is singular")
	}
	n := len(l.last)
	both := make(factor, 2*n)
	for i, e := range l.last {
		both[i] = equation{slices.Concat(e.row, make([]float64, n)), e.faint}
	}
	moved := cleanProduct(w, transition.slope)
	for i := range n {
		both.add(equation{row: slices.Concat(scaled(-1, moved.RawRowView(i)), w.RawRowView(i), []float64{0})})
	}
	if old := both[:n]; linked {
		inverse := old.inverse()
		back = link{given: old.distribution(l.belief.mean, inverse), gain: cleanProduct(inverse, old.block(n, n))}
		back.gain.Scale(-1, back.gain)
	}
	for i, e := range both[n:] {
		if e.row == nil { // the variance has overflowed
			e.row = slices.Repeat([]float64{math.NaN()}, 2*n+1)
		}
		l.last[i] = equation{e.row[n:], e.faint}
	}
	l.belief = l.last.distribution(transition.mean, l.last.inverse())
	return back, nil
}

// update adds the readings' equations. Their density follows from the growth of
// the sum of squares and of the factor's determinant.
func (l *leastSquares) update(readings relation, residual []float64) (revision, error) {
	w, ok := weights(readings)
	if !ok {
		return revision{}, obstacle("weighs by the inverse of the measurement noise's covariance, which is singular")
	}
	n, slope := len(l.last), cleanProduct(w, readings.slope)
	loglik := l.last.logDeterminant()
	for j, z := range apply(w, residual) {
		misfit := l.last.add(equation{row: slices.Concat(slope.RawRowView(j), []float64{z})})
		loglik += logDensity(misfit, 1) + math.Log(w.At(j, j))
	}
	inverse := l.last.inverse()
	shift := mat.Col(nil, 0, product(inverse, l.last.block(n, 1)))
	for _, e := range l.last {
		e.row[n] = 0
	}
	l.belief = l.last.distribution(plus(l.belief.mean, shift), inverse)
	return revision{shift: shift, loglik: loglik - l.last.logDeterminant()}, nil
}
