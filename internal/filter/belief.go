// Package filter is the square-root unscented Kalman filter and its smoother,
// written once over symbolic numbers and compiled for each model.
//
// Equation numbers are those of Gabler, "Introduction to Robust Kalman Filters"
// (2018). Roots are upper triangular: a covariance is P = UᵀU, and is never formed.
package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

type (
	vector = []graph.Num
	matrix = [][]graph.Num // by rows
)

// belief is the distribution mean + rootᵀξ + diffuseᵀδ, for a standard normal ξ
// and a δ without a prior. The first columns are the states; any further ones
// are carried along for the smoother.
type belief struct {
	mean    vector
	root    matrix // upper triangular between operations
	diffuse matrix // empty unless some states are still diffuse
}

// StateSize returns how many numbers hold a belief about n states with so many diffuse rows.
func StateSize(n, diffuse int) int { return n + n*(n+1)/2 + diffuse*n }

// pack returns the mean, the triangle of the root and the diffuse rows, for the first n columns.
func (b belief) pack(n int) vector {
	state := slices.Clone(b.mean[:n])
	for i, row := range b.root[:n] {
		state = append(state, row[i:n]...)
	}
	for _, row := range b.diffuse {
		state = append(state, row[:n]...)
	}
	return state
}

func unpack(g *graph.Graph, state vector, n int) belief {
	b := belief{mean: slices.Clone(state[:n])}
	state = state[n:]
	for i := range n {
		b.root, state = append(b.root, append(g.Zeros(i), state[:n-i]...)), state[n-i:]
	}
	for row := range slices.Chunk(state, n) {
		b.diffuse = append(b.diffuse, slices.Clone(row))
	}
	return b
}

// times returns a·x, reading as many columns of a as x has entries.
func times(g *graph.Graph, a matrix, x vector) vector {
	y := make(vector, len(a))
	for i, row := range a {
		y[i] = g.Dot(x, row)
	}
	return y
}

// addScaled sets y to y + c·x.
func addScaled(y vector, c graph.Num, x vector) {
	for i := range y {
		y[i] = y[i].Add(c.Mul(x[i]))
	}
}

func scaled(c graph.Num, x vector) vector {
	y := make(vector, len(x))
	for i := range x {
		y[i] = c.Mul(x[i])
	}
	return y
}

func nonzeros(x vector) (count int) {
	for _, v := range x {
		if !v.IsZero() {
			count++
		}
	}
	return count
}

// HasDiffuseRows reports whether any of the states has an entry beyond the proper part.
func HasDiffuseRows(states []float64, size, proper int) bool {
	for state := range slices.Chunk(states, size) {
		if slices.ContainsFunc(state[proper:], func(x float64) bool { return x != 0 }) {
			return true
		}
	}
	return false
}
