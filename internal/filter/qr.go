package filter

import (
	"cmp"
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// Shock-free states and exact measurements give pivots of zero. Rounding must
// not pass for a pivot: its direction is arbitrary, and the derivative divides by it.
const (
	negligible    = 1e-160 // a sum of squares that is zero in any units
	roundingShare = 1e-24  // of a column's sum of squares
)

// qr returns the square upper triangular R with RᵀR = AᵀA (equation 15), and overwrites a.
// Gram-Schmidt takes one root a column, and is quickest for a few states.
// Rotations keep zeros, and so take n² operations rather than n³ for the long
// sparse transitions of time series. The choice follows the states alone, so
// that further columns change nothing in theirs.
func qr(g *graph.Graph, a matrix, states, width int) matrix {
	const fewStates = 10
	r, floors := make(matrix, width), make(vector, width)
	for j := range floors {
		if floors[j] = g.Const(negligible); j > 0 {
			floors[j] = g.Dot(graph.Column(a, j), graph.Column(a, j)).Detach().Scale(roundingShare).Plus(negligible)
		}
	}
	for j := range r {
		var rows matrix
		for _, row := range a {
			if !row[j].IsZero() {
				rows = append(rows, row)
			}
		}
		switch {
		case len(rows) == 0:
			r[j] = g.Zeros(width)
		case len(rows) == 1 || states > fewStates:
			r[j] = rotateColumn(g, rows, j, states, floors[j])
		default:
			r[j] = projectColumn(g, rows, j, floors[j])
		}
	}
	return r
}

// inverseRoot returns 1/√s, or zero and an unset mask if s is below the floor. NaN stays NaN.
func inverseRoot(s, floor graph.Num) (inverse, isZero graph.Num) {
	isZero = s.Less(floor)
	return isZero.Select(s.Graph().Const(0), floor.Max(s).Rsqrt()), isZero
}

// projectColumn is a step of modified Gram-Schmidt: it takes column j out of the later ones.
func projectColumn(g *graph.Graph, rows matrix, j int, floor graph.Num) vector {
	a := graph.Column(rows, j)
	square := g.Dot(a, a)
	inverse, _ := inverseRoot(square, floor)
	r := g.Zeros(len(rows[0]))
	r[j] = square.Mul(inverse)
	for k := j + 1; k < len(r); k++ {
		r[k] = g.Dot(a, graph.Column(rows, k)).Mul(inverse)
		share := r[k].Mul(inverse)
		for i, row := range rows {
			row[k] = row[k].Sub(share.Mul(a[i]))
		}
	}
	return r
}

// rotateColumn gathers column j into one row by Givens rotations and takes that
// row out. Going from the sparsest row up fills the fewest zeros.
func rotateColumn(g *graph.Graph, rows matrix, j, states int, floor graph.Num) vector {
	first, end := min(j, states), states
	slices.SortStableFunc(rows, func(a, b vector) int { return cmp.Compare(nonzeros(a[first:end]), nonzeros(b[first:end])) })
	r := append(g.Zeros(j), rows[0][j:]...)
	copy(rows[0], g.Zeros(len(r)))
	square := r[j].Square()
	for _, row := range rows[1:] {
		square = square.Add(row[j].Square())
		inverse, isZero := inverseRoot(square, floor)
		c, s := isZero.Select(g.Const(1), r[j].Mul(inverse)), row[j].Mul(inverse)
		r[j] = square.Mul(inverse)
		for k := j + 1; k < len(r); k++ {
			r[k], row[k] = c.Mul(r[k]).Add(s.Mul(row[k])), c.Mul(row[k]).Sub(s.Mul(r[k]))
		}
	}
	return r
}
