package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
)

// slope is an entry of a sparse square matrix.
type slope struct {
	row, column int
	value       float64
}

func sparse(a *mat.Dense) (entries []slope) {
	for i := range a.RawMatrix().Rows {
		for j, x := range a.RawRowView(i) {
			if !(math.Abs(x) < negligible) {
				entries = append(entries, slope{i, j, x})
			}
		}
	}
	return entries
}

// listSlopes sets the matrix to those of the step that is loaded.
func (b *bound) listSlopes() {
	b.matrix = b.matrix[:0]
	for _, e := range b.entries[slopes] {
		b.matrix = append(b.matrix, slope{e.row, e.column, b.value[e.at]})
	}
}

// multiply sets y to Tx, for the entries of T in the order of their rows. With cleaned, sums that cancel are true zeros.
func multiply(y []float64, t []slope, x []float64, cleaned bool) {
	clear(y)
	for k := 0; k < len(t); {
		row, sum := t[k].row, t[k].value*x[t[k].column]
		size := math.Abs(sum)
		for k++; k < len(t) && t[k].row == row; k++ {
			term := t[k].value * x[t[k].column]
			sum, size = sum+term, size+math.Abs(term)
		}
		if y[row] = sum; cleaned {
			y[row] = clean(sum, size)
		}
	}
}

// joint is a matrix of Z's shape whose entries each have so many lanes.
type joint struct {
	numbers       []float64
	states, order int
	lanes         int
}

func (z *joint) row(i int) []float64 { return z.numbers[i*z.order*z.lanes:][:z.order*z.lanes] }

func (z *joint) at(i, j int) []float64 { return z.numbers[(i*z.order+j)*z.lanes:][:z.lanes] }

// setProduct sets z to T̃X, or with transposed to T̃ᵀX.
func (z *joint) setProduct(t []slope, transposed bool, x *joint) {
	moved := z.states * z.order * z.lanes
	clear(z.numbers[:moved])
	copy(z.numbers[moved:], x.numbers[moved:])
	for _, e := range t {
		if transposed {
			e.row, e.column = e.column, e.row
		}
		addScaled(z.row(e.row), e.value, x.row(e.column))
	}
}

func (z *joint) transpose() {
	for i := range z.order {
		for j := range i {
			if a, b := i*z.order+j, j*z.order+i; z.lanes == 1 {
				z.numbers[a], z.numbers[b] = z.numbers[b], z.numbers[a]
			} else {
				x, y := (*[lanes]float64)(z.numbers[a*lanes:]), (*[lanes]float64)(z.numbers[b*lanes:])
				*x, *y = *y, *x
			}
		}
	}
}

// setCongruent sets z, which may be x, to T̃XT̃ᵀ or T̃ᵀXT̃ for a symmetric X. It leaves the product with X on the left in half.
func (z *joint) setCongruent(t []slope, transposed bool, x, half *joint) {
	half.setProduct(t, transposed, x)
	half.transpose()
	z.setProduct(t, transposed, half)
}

// sumStationary sums T̃ᵏZT̃ᵏᵀ, or its transposed counterpart, over all k by doubling. Z's corner must be zero.
func (z *joint) sumStationary(powers [][]slope, transposed bool, moved, half *joint) {
	for _, power := range powers {
		moved.setCongruent(power, transposed, z, half)
		addScaled(z.numbers, 1, moved.numbers)
	}
}

func (sys *System) newJoint(lanes int) *joint {
	return &joint{kernel.Floats(sys.size() * sys.size() * lanes), sys.n, sys.size(), lanes}
}
