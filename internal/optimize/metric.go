package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/kernel/dense"
)

// Shares of a parameter's information that the others cannot stand in for.
const (
	// Below this, a product of scores has too few digits left to tell.
	doubtfulShare = 1e-8
	// Below this, what is left is the rounding of the scores themselves. Exactly
	// null directions give 1e-26 or less; data shifted by a million, 1e-12.
	nullShare = 1e-20
)

// metric whitens a parametrization: with the information UᵀU in the basis B, a step w moves the coordinates by B·U⁻¹·w.
type metric struct {
	*parametrization
	basis []combination
	root  blas64.Triangular // U
	null  []combination     // directions without information, left out of the basis
	// diagonal is each coordinate's own information; zero for one that has none.
	diagonal []float64
	// pure is set if UᵀU is the information alone, without damping or the turns at bounds.
	pure      bool
	ridge     float64
	simulated bool // the information is that of simulated data

	hessianTried bool
	// hessian is the negative Hessian in whitened steps, if the metric comes from it. It is the identity if it is definite.
	hessian  *mat.SymDense
	definite bool
	ascent   []float64 // otherwise, the coordinates' direction in which the likelihood curves upwards most
}

// pivoted returns the Cholesky factor of a, which it overwrites, as far as the
// pivots stay above the tolerance: the order of the columns, U₁₁, and U₁₁⁻¹U₁₂.
func pivoted(machine kernel.Machine, a *mat.SymDense, tolerance float64) (order []int, root blas64.Triangular, rest blas64.General) {
	n, raw := a.SymmetricDim(), a.RawSymmetric()
	order, rank := dense.PivotedCholesky(machine, a, tolerance)
	root = blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: rank, Stride: raw.Stride, Data: raw.Data}
	rest = blas64.General{Rows: rank, Cols: n - rank, Stride: raw.Stride, Data: raw.Data[rank:]}
	if rank > 0 && rank < n {
		dense.Solve(machine, blas.NoTrans, root, rest)
	}
	return order, root, rest
}

// reduce splits combinations by a pivoted factor into those it kept, and the others less their regression on those.
func reduce(combinations []combination, order []int, rest blas64.General, coordinates int) (kept, residuals []combination) {
	for _, k := range order[:rest.Rows] {
		kept = append(kept, combinations[k])
	}
	for j, k := range order[rest.Rows:] {
		residuals = append(residuals, subtract(combinations[k], kept, func(i int) float64 { return rest.Data[i*rest.Stride+j] }, coordinates))
	}
	return kept, residuals
}

// subtract returns b − Σ weight(i)·others[i].
func subtract(b combination, others []combination, weight func(i int) float64, coordinates int) combination {
	sum := make([]float64, coordinates)
	b.addTo(sum, 1)
	for i, other := range others {
		other.addTo(sum, -weight(i))
	}
	var difference combination
	for j, w := range sum {
		if w != 0 {
			difference = append(difference, part{j, w})
		}
	}
	return difference
}

func (b combination) addTo(u []float64, times float64) {
	for _, p := range b {
		u[p.coordinate] += times * p.weight
	}
}

func (b combination) dot(gradient []float64) (sum float64) {
	for _, p := range b {
		sum += p.weight * gradient[p.coordinate]
	}
	return sum
}

// factorInformation factors the information of the coordinates, with extra added to its
// diagonal, after scaling that to one: so nothing depends on the data's units.
// With a ridge the metric only guides steps. Without, it also finds what is flat.
func factorInformation(machine kernel.Machine, c *parametrization, information *mat.SymDense, diagonal, extra []float64, ridge float64, from source) *metric {
	m := &metric{parametrization: c, diagonal: diagonal, ridge: ridge, pure: ridge == 0 && floats.Norm(extra, 1) == 0}
	var axes []combination
	for j, own := range diagonal {
		if own > 0 {
			axes = append(axes, combination{{j, 1 / math.Sqrt(own+extra[j])}})
		}
	}
	if len(axes) == 0 {
		return m
	}
	scaled := mat.NewSymDense(len(axes), nil)
	raw, into := information.RawSymmetric(), scaled.RawSymmetric()
	for i, a := range axes {
		row, scaledRow := raw.Data[a[0].coordinate*raw.Stride:], into.Data[i*into.Stride:]
		scaledRow[i] = 1 + ridge
		for k := i + 1; k < len(axes); k++ {
			scaledRow[k] = row[axes[k][0].coordinate] * a[0].weight * axes[k][0].weight
		}
	}
	order, root, rest := pivoted(machine, scaled, doubtfulShare)
	var doubtful []combination
	m.root = root
	if m.basis, doubtful = reduce(axes, order, rest, len(diagonal)); len(doubtful) > 0 && ridge == 0 {
		m.resolve(machine, doubtful, extra, from)
	}
	return m
}

// resolve takes the scores again, along the doubtful directions themselves, which doubles the digits.
func (m *metric) resolve(machine kernel.Machine, doubtful []combination, extra []float64, from source) {
	sure, n := len(m.basis), len(m.diagonal)
	all := slices.Concat(m.basis, doubtful)
	information := from(m.directions(all))
	for k := sure; k < len(all); k++ {
		weighted := make([]float64, n)
		all[k].addTo(weighted, 1)
		floats.Mul(weighted, extra)
		for i := range k + 1 {
			information.SetSym(i, k, information.At(i, k)+all[i].dot(weighted))
		}
	}
	// Take out what the first pass left of the sure directions.
	leftover := mat.NewDense(sure, len(doubtful), nil)
	leftover.Apply(func(i, j int, _ float64) float64 { return information.At(i, sure+j) }, leftover)
	dense.Solve(machine, blas.Trans, m.root, leftover.RawMatrix())
	remainder := mat.NewSymDense(len(doubtful), nil)
	remainder.SymRankK(information.SliceSym(sure, len(all)), -1, leftover.T())
	dense.Solve(machine, blas.NoTrans, m.root, leftover.RawMatrix())
	for j := range doubtful {
		doubtful[j] = subtract(doubtful[j], m.basis, func(i int) float64 { return leftover.At(i, j) }, n)
	}

	order, root, rest := pivoted(machine, remainder, nullShare)
	var weak []combination
	weak, m.null = reduce(doubtful, order, rest, n)
	m.basis, m.root = append(m.basis, weak...), blockDiagonal(m.root, root)
}

func (m *metric) solve(transpose blas.Transpose, x []float64) []float64 {
	if len(x) > 0 {
		blas64.Trsv(transpose, m.root, blas64.Vector{N: len(x), Inc: 1, Data: x})
	}
	return x
}

// step returns the coordinates that a whitened step leads to.
func (m *metric) step(w []float64) []float64 {
	u := make([]float64, len(m.coordinates))
	for k, x := range m.solve(blas.NoTrans, slices.Clone(w)) {
		m.basis[k].addTo(u, x)
	}
	return u
}

// whiten returns the gradient in whitened steps, from that in the coordinates.
func (m *metric) whiten(gradient []float64) []float64 {
	w := make([]float64, len(m.basis))
	for k, b := range m.basis {
		w[k] = b.dot(gradient)
	}
	return m.solve(blas.Trans, w)
}

// gainAt returns the gain at the origin, given the gradient by row.
func (m *metric) gainAt(gradient []float64) float64 { return gain(m.whiten(m.pull(nil, gradient))) }

// gain returns what a Newton step would add to the log-likelihood, given the whitened gradient.
func gain(whitened []float64) float64 { return floats.Dot(whitened, whitened) / 2 }
