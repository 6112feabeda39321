package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// cancellation is the share of its terms below which a sum is taken for zero. Whatever
// touches a diffuse direction needs this, because rounding times infinity is infinite.
const cancellation = 1e-11

func snap(sum, size, tolerance float64) float64 {
	if math.Abs(sum) < tolerance*size {
		return 0
	}
	return sum
}

// absDot is the size of a dot product's terms.
func absDot(a, b []float64) (size float64) {
	for i, x := range a {
		size += math.Abs(x * b[i])
	}
	return size
}

func cleanDot(a, b []float64) float64 { return snap(floats.Dot(a, b), absDot(a, b), cancellation) }

// cleanAdd is y ← y + αx.
func cleanAdd(y []float64, alpha float64, x []float64) {
	for i := range y {
		y[i] = snap(y[i]+alpha*x[i], math.Abs(y[i]), cancellation)
	}
}

func cleanProduct(a *mat.Dense, b mat.Matrix) *mat.Dense {
	rows, _ := a.Dims()
	_, columns := b.Dims()
	c := mat.NewDense(rows, columns, nil)
	var column []float64
	for j := range columns {
		column = mat.Col(column, j, b)
		for i := range rows {
			c.Set(i, j, cleanDot(a.RawRowView(i), column))
		}
	}
	return c
}

// rotate is the Givens rotation (a, b) ← (ca + sb, cb − sa).
func rotate(a, b []float64, c, s, tolerance float64) {
	for i, x := range a {
		a[i], b[i] = snap(c*x+s*b[i], math.Abs(c*x), tolerance), snap(c*b[i]-s*x, math.Abs(s*x), tolerance)
	}
}

func isZero(x []float64) bool { return !slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) }
