package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/kfest/kfest/internal/graph"
)

// The unscented Rauch-Tung-Striebel smoother, in a form that inverts nothing.
//
// A filtered belief is x = mean + Cᵀc, where C stacks the root and the diffuse rows
// and c = (ξ, δ) are its coordinates. Carrying the opening coordinates through a
// step, as further columns, tells them from the closing ones c′:
//
//	c = shift + Gᵀc′ + Rᵀη,   η standard normal.
//
// At the last measurement the coordinates are as the filter left them, and this
// link takes their distribution back a step at a time. Singular predictions and
// diffuse states need no special case.

// withCoordinates gives a belief a further column for each of its coordinates.
func withCoordinates(g *graph.Graph, b belief) belief {
	rows := slices.Concat(b.root, b.diffuse)
	for i := range rows {
		unit := g.Zeros(len(rows))
		unit[i] = g.Const(1)
		rows[i] = slices.Concat(rows[i], unit)
	}
	return belief{slices.Concat(b.mean, g.Zeros(len(rows))), rows[:len(b.root)], rows[len(b.root):]}
}

// link returns shift, G and R, one square after the other, from a belief with coordinates.
func link(b belief, n int) vector {
	size := len(b.mean) - n
	numbers := slices.Clone(b.mean[n:])
	for _, row := range slices.Concat(b.root[:n], b.diffuse, b.root[n:]) {
		numbers = append(numbers, row[n:]...)
	}
	return append(numbers, numbers[0].Graph().Zeros(linkSize(size)-len(numbers))...)
}

func linkSize(coordinates int) int { return coordinates * (1 + 2*coordinates) }

// smoother keeps each step's packed state and link.
type smoother struct {
	n            int
	records      []float64
	steps        int
	diffuse      int // the number of diffuse rows in the steps that have any
	diffuseSteps int // the number of such steps, which come first
	scratch      []float64
}

func (s *smoother) reset(n int) {
	*s = smoother{n: n, records: s.records[:0], scratch: s.scratch}
}

func (s *smoother) record(state, link []float64, diffuse int) {
	s.records = append(append(s.records, state...), link...)
	if s.steps++; diffuse > 0 {
		s.diffuse, s.diffuseSteps = diffuse, s.diffuseSteps+1
	}
}

// coordinates is the smoothed distribution mean + rootᵀη + freeᵀδ.
type coordinates struct {
	size             int
	mean, root, free []float64 // the matrices are square, by rows
}

// widen adds coordinates of which nothing is known: standard normal up to the n-th, and free beyond.
func (c coordinates) widen(size, n int) coordinates {
	wide := coordinates{size, make([]float64, size), make([]float64, size*size), make([]float64, size*size)}
	copy(wide.mean, c.mean)
	for i := range size {
		switch {
		case i < c.size:
			copy(wide.root[i*size:], c.root[i*c.size:(i+1)*c.size])
		case i < n:
			wide.root[i*size+i] = 1
		default:
			wide.free[i*size+i] = 1
		}
	}
	return wide
}

// runBack replaces the filtered states of the recorded steps by smoothed ones.
func (s *smoother) runBack(states *Moments) {
	var c coordinates
	records := s.records
	for t := s.steps - 1; t >= 0; t-- {
		diffuse := 0
		if t < s.diffuseSteps {
			diffuse = s.diffuse
		}
		if c.size < s.n+diffuse {
			c = c.widen(s.n+diffuse, s.n)
		}
		linkAt := len(records) - linkSize(c.size)
		stateAt := linkAt - StateSize(s.n, diffuse)
		s.report(states, t, records[stateAt:linkAt], c)
		s.follow(&c, records[linkAt:])
		records = records[:stateAt]
	}
}

// multiply sets product to a·b, for rows of a as long as b has rows, and drops what is only rounding if asked to.
func multiply(product, a, b []float64, inner, columns int, clean bool) {
	for i := range len(a) / inner {
		for j := range columns {
			sum, size := 0.0, 0.0
			for k, x := range a[i*inner : (i+1)*inner] {
				term := x * b[k*columns+j]
				sum, size = sum+term, size+math.Abs(term)
			}
			if clean && math.Abs(sum) < cancellation*size {
				sum = 0
			}
			product[i*columns+j] = sum
		}
	}
}

func (s *smoother) report(states *Moments, t int, state []float64, c coordinates) {
	n := s.n
	s.scratch = zeroed(s.scratch, 2*c.size*n+n)
	basis, root, mean := s.scratch[:c.size*n], s.scratch[c.size*n:2*c.size*n], s.scratch[2*c.size*n:]
	for i := range n {
		for j := i; j < n; j++ {
			basis[i*n+j] = rootEntry(state, n, i, j)
		}
	}
	copy(basis[n*n:], state[StateSize(n, 0):])
	multiply(mean, c.mean, basis, c.size, n, false)
	for i := range mean {
		mean[i] += state[i]
	}
	multiply(root, c.root, basis, c.size, n, false)
	states.Set(t, mean, func(i, j int) (covariance float64) {
		for k := range c.size {
			covariance += root[k*n+i] * root[k*n+j]
		}
		return snapToZero(covariance)
	})
	if c.size == n {
		return
	}
	multiply(root, c.free, basis, c.size, n, true)
	for at, x := range root {
		if x != 0 {
			states.SetVariance(t, at%n, math.Inf(1))
		}
	}
}

// follow moves the coordinates back over a link: the new root is qr of root·G stacked on R.
func (s *smoother) follow(c *coordinates, link []float64) {
	size, square := c.size, c.size*c.size
	shift, gain, rest := link[:size], link[size:size+square], link[size+square:]
	s.scratch = zeroed(s.scratch, 2*square+2*size)
	stacked, tau, work := s.scratch[:2*square], s.scratch[2*square:2*square+size], s.scratch[2*square+size:]
	multiply(tau, c.mean, gain, size, size, false)
	for i := range c.mean {
		c.mean[i] = shift[i] + tau[i]
	}
	if size > s.n {
		multiply(stacked, c.free, gain, size, size, true)
		copy(c.free, stacked)
	}
	multiply(stacked, c.root, gain, size, size, false)
	copy(stacked[square:], rest)
	lapack64.Geqrf(blas64.General{Rows: 2 * size, Cols: size, Stride: size, Data: stacked}, tau, work, size)
	clear(c.root)
	for i := range size {
		copy(c.root[i*size+i:(i+1)*size], stacked[i*size+i:])
	}
}
