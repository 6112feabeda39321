package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// cancellation is the share of its terms below which a sum is only their rounding.
	cancellation = 1e-13
	// negligible is zero in any units. Dropping it keeps squares from underflowing, which is slow.
	negligible = 1e-140
)

func clean(sum, size float64) float64 {
	if math.Abs(sum) < cancellation*size+negligible {
		return 0
	}
	return sum
}

func zeros(rows, columns int) [][]float64 {
	a, numbers := make([][]float64, rows), make([]float64, rows*columns)
	for i := range a {
		a[i] = numbers[i*columns : (i+1)*columns : (i+1)*columns]
	}
	return a
}

func identity(n int) [][]float64 {
	a := zeros(n, n)
	for i := range a {
		a[i][i] = 1
	}
	return a
}

// block returns a copy of the columns from first up to end.
func block(a [][]float64, first, end int) [][]float64 {
	b := zeros(len(a), end-first)
	for i, row := range a {
		copy(b[i], row[first:end])
	}
	return b
}

// dot reads as much of b as a is long.
func dot(a, b []float64) float64 { return floats.Dot(a, b[:len(a)]) }

// addScaled is y ← y + c·x, over the length of y.
func addScaled(y []float64, c float64, x []float64) {
	if c != 0 {
		floats.AddScaled(y, c, x[:len(y)])
	}
}

// addProduct is C ← C + AB, and returns C.
func addProduct(c, a, b [][]float64) [][]float64 {
	for i, row := range a {
		for k, x := range row {
			addScaled(c[i], x, b[k])
		}
	}
	return c
}

func isZero(x []float64) bool { return !slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) }

// rotate is the Givens rotation (a, b) ← (ca + sb, cb − sa).
func rotate(a, b []float64, c, s float64) {
	b = b[:len(a)]
	for i, x := range a {
		y := b[i]
		a[i], b[i] = c*x+s*y, c*y-s*x
	}
}

// insert rotates a row, which it overwrites, into an upper triangular R: RᵀR ← RᵀR + row·rowᵀ.
func insert(r [][]float64, row []float64) {
	for j, pivot := range r {
		if row[j] != 0 {
			eliminate(pivot[j:], row[j:])
		}
	}
}

// eliminate rotates the first entry of the row into that of the pivot.
func eliminate(pivot, row []float64) {
	if x := row[0]; !(math.Abs(x) < negligible) {
		length := math.Sqrt(pivot[0]*pivot[0] + x*x)
		rotate(pivot[1:], row[1:], pivot[0]/length, x/length)
		pivot[0] = length
	}
}

// columnSquares sets each of the squares to the sum of those in a column.
func columnSquares(squares []float64, a [][]float64) []float64 {
	clear(squares)
	for _, row := range a {
		for j, x := range row[:len(squares)] {
			squares[j] += x * x
		}
	}
	return squares
}
