package adaptive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// negligible is where decay stops, short of the slow and inexact subnormal numbers.
	negligible = 1e-250
	// rounding is the share of a regressor's energy below which what is new in it is only rounding.
	rounding = 1e-24
)

// RLS is recursive least squares. After row n its weights minimise
//
//	Σₘ λⁿ⁻ᵐ(y[m] − hᵀu[m])² + δλⁿ⁺¹‖h‖².
//
// The textbook recursion for the normal matrix's inverse P loses symmetry, and
// overflows when the input is quiet. This one keeps the matrix's root D^½U, with U
// unit upper triangular, and solves Uh = θ. Forgetting then only shrinks D.
type RLS struct {
	lambda float64
	d      []float64
	rows   [][]float64 // row i of (U θ), right of the diagonal
	energy []float64   // Σ λⁿ⁻ᵐu[m]², by regressor
	x, h   []float64
}

// NewRLS returns a filter of n weights with the ridge δ > 0 and the forgetting factor λ in (0, 1].
func NewRLS(n int, ridge, forget float64) *RLS {
	f := &RLS{lambda: forget, d: slices.Repeat([]float64{ridge}, n), energy: make([]float64, n), x: make([]float64, n+1), h: make([]float64, n)}
	for i := range n {
		f.rows = append(f.rows, make([]float64, n-i))
	}
	return f
}

// Weights returns h.
func (f *RLS) Weights() []float64 { return f.h }

// Update rotates the row x = (u, y), of weight w = 1, into the root, by Gentleman's
// Givens rotations without square roots. For each i, and every k > i,
//
//	d′ = λdᵢ + wxᵢ²,   xₖ′ = xₖ − xᵢUᵢₖ,   Uᵢₖ ← (λdᵢUᵢₖ + wxᵢxₖ)/d′,   w ← wλdᵢ/d′.
func (f *RLS) Update(u []float64, y float64) error {
	x, w := append(append(f.x[:0], u...), y), 1.0
	for i, row := range f.rows {
		f.d[i] = max(f.lambda*f.d[i], negligible)
		f.energy[i] = max(f.lambda*f.energy[i], negligible) + u[i]*u[i]
		if math.IsInf(f.energy[i], 0) {
			return ErrOverflow
		}
		// A steady input leaves some directions unexcited. Their weights must not be fitted to rounding.
		if x[i]*x[i] <= rounding*f.energy[i] {
			continue
		}
		grown := f.d[i] + w*x[i]*x[i]
		c, s := f.d[i]/grown, w*x[i]/grown
		for k, old := range row {
			rest := &x[i+1+k]
			row[k], *rest = c*old+s**rest, *rest-x[i]*old
		}
		f.d[i], w = grown, w*c
	}
	for i, row := range slices.Backward(f.rows) {
		last := len(row) - 1
		if f.h[i] = row[last] - floats.Dot(row[:last], f.h[i+1:]); !(math.Abs(f.h[i]) <= math.MaxFloat64) {
			return ErrOverflow
		}
	}
	return nil
}
