package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// equation is a row of a least-squares problem, with its right side last. A
// faint one stands for a diffuse prior: its weight is taken to zero, so it
// decides only what no other equation does, and gives the diffuse likelihood its scale.
type equation struct {
	row   []float64
	faint bool
}

// factor is an upper triangular system. Equation i begins at unknown i, or has no row yet.
type factor []equation

// tolerance is the share of its terms below which an entry is set to zero. Only beside
// faint equations is that needed, where any trace of rounding would outweigh them.
func (f factor) tolerance() float64 {
	if slices.ContainsFunc(f, func(e equation) bool { return e.faint }) {
		return cancellation
	}
	return 0
}

// add takes in an equation by Givens rotations, and returns the residual that it
// leaves. Between a faint equation and another, the rotation's limit is an elimination.
func (f factor) add(e equation) (residual float64) {
	tolerance := f.tolerance()
	for i := range f {
		pivot := &f[i]
		switch {
		case e.row[i] == 0:
			continue
		case pivot.row == nil:
			*pivot = e
			return 0
		case pivot.faint == e.faint:
			length := math.Hypot(pivot.row[i], e.row[i])
			rotate(pivot.row[i:], e.row[i:], pivot.row[i]/length, e.row[i]/length, tolerance)
		default:
			if pivot.faint {
				*pivot, e = e, *pivot
			}
			cleanAdd(e.row[i:], -e.row[i]/pivot.row[i], pivot.row[i:])
		}
		e.row[i] = 0
	}
	if e.faint {
		return 0
	}
	return e.row[len(f)]
}

func (f factor) logDeterminant() (sum float64) {
	for i, e := range f {
		sum += math.Log(math.Abs(e.row[i]))
	}
	return sum
}

// block returns some adjacent columns.
func (f factor) block(first, width int) *mat.Dense {
	a := mat.NewDense(len(f), width, nil)
	for i, e := range f {
		a.SetRow(i, e.row[first:first+width])
	}
	return a
}

// inverse returns R⁻¹ for the leading square R, by back substitution.
func (f factor) inverse() *mat.Dense {
	inverse, add := identity(len(f)), floats.AddScaled
	if f.tolerance() > 0 {
		add = cleanAdd
	}
	for i, e := range slices.Backward(f) {
		for k := i + 1; k < len(f); k++ {
			add(inverse.RawRowView(i), -e.row[k], inverse.RawRowView(k))
		}
		floats.Scale(1/e.row[i], inverse.RawRowView(i))
	}
	return inverse
}

// distribution returns that of mean + R⁻¹η, where η has infinite variance in the faint equations.
func (f factor) distribution(mean []float64, inverse *mat.Dense) belief {
	b := belief{mean: mean, spread: transposed(inverse), algebra: roots{}}
	for i, e := range f {
		if row := b.spread.RawRowView(i); e.faint {
			b.diffuse = append(b.diffuse, slices.Clone(row))
			clear(row)
		}
	}
	return b
}
