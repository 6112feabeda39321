package reference

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// These return their results, so that a formula reads as one expression.

func product(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}

func stack(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Stack(a, b)
	return &c
}

func transposed(a *mat.Dense) *mat.Dense { return mat.DenseCopyOf(a.T()) }

func rowOf(x []float64) *mat.Dense { return mat.NewDense(1, len(x), x) }

func plus(a, b []float64) []float64 { return floats.AddTo(make([]float64, len(a)), a, b) }

func scaled(c float64, x []float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), c, x) }

func apply(a *mat.Dense, x []float64) []float64 {
	y := make([]float64, a.RawMatrix().Rows)
	for i := range y {
		y[i] = floats.Dot(a.RawRowView(i), x)
	}
	return y
}

func identity(n int) *mat.Dense {
	ones := make([]float64, n)
	floats.AddConst(1, ones)
	return diagonal(ones)
}

func diagonal(x []float64) *mat.Dense {
	a := mat.NewDense(len(x), len(x), nil)
	for i, v := range x {
		a.Set(i, i, v)
	}
	return a
}

func diagonalOf(a *mat.Dense) []float64 {
	x := make([]float64, a.RawMatrix().Rows)
	for i := range x {
		x[i] = a.At(i, i)
	}
	return x
}

func columnLengths(a *mat.Dense) []float64 {
	raw := a.RawMatrix()
	lengths := make([]float64, raw.Cols)
	for j := range lengths {
		lengths[j] = blas64.Nrm2(blas64.Vector{N: raw.Rows, Inc: raw.Stride, Data: raw.Data[j:]})
	}
	return lengths
}

func pick(x []float64, at []int) []float64 {
	picked := make([]float64, len(at))
	for i, j := range at {
		picked[i] = x[j]
	}
	return picked
}

func pickRows(a mat.Matrix, rows []int) *mat.Dense {
	_, columns := a.Dims()
	picked := mat.NewDense(len(rows), columns, nil)
	for i, row := range rows {
		mat.Row(picked.RawRowView(i), row, a)
	}
	return picked
}

// triangle returns the square R of a's QR decomposition, and overwrites a.
func triangle(a *mat.Dense) *mat.Dense {
	rows, n := a.Dims()
	lapack64.Geqrf(a.RawMatrix(), make([]float64, min(rows, n)), make([]float64, n), n)
	r := mat.NewDense(n, n, nil)
	for i := range min(rows, n) {
		copy(r.RawRowView(i)[i:], a.RawRowView(i)[i:])
	}
	return r
}

// solve returns R⁻¹B for an upper triangular R.
func solve(r *mat.Dense, b mat.Matrix) *mat.Dense { return substitute(r, blas.NoTrans, b) }

// solveTransposed returns R⁻ᵀB.
func solveTransposed(r *mat.Dense, b mat.Matrix) *mat.Dense { return substitute(r, blas.Trans, b) }

func substitute(r *mat.Dense, transpose blas.Transpose, b mat.Matrix) *mat.Dense {
	x, raw := mat.DenseCopyOf(b), r.RawMatrix()
	upper := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: raw.Rows, Stride: raw.Stride, Data: raw.Data}
	blas64.Trsm(blas.Left, transpose, 1, upper, x.RawMatrix())
	return x
}
