package start

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// mixtures returns the starts. A mixture's likelihood has several maxima, so its
// components are spread along each of the first few principal axes in turn.
func (g *guess) mixtures() [][]float64 {
	const axes = 3
	n, first := len(g.States), g.latents[0]
	var correlation mat.SymDense
	definite(n, 0.05, func(i, j int) float64 { return g.correlate(first[i], first[j]) }).ToSym(&correlation)
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(&correlation, true)
	eigen.VectorsTo(&vectors)

	var starts [][]float64
	for axis := range min(n, axes) {
		direction := mat.NewVecDense(n, nil)
		if len(g.Factor.Mixture) > 1 {
			direction.ScaleVec(math.Sqrt(eigen.Values(nil)[n-1-axis]), vectors.ColView(n-1-axis))
		}
		g.split(&correlation, direction)
		starts = append(starts, slices.Clone(g.values))
	}
	return starts
}

// split gives half the variance along a direction to the components' means, and keeps the total moments.
func (g *guess) split(correlation *mat.SymDense, direction *mat.VecDense) {
	const between = 0.5
	n, components := len(g.States), g.Factor.Mixture
	positions, squares := make([]float64, len(components)), 1e-300
	for k := range positions {
		positions[k] = distuv.UnitNormal.Quantile((float64(k) + 0.5) / float64(len(positions)))
		squares += positions[k] * positions[k] / float64(len(positions))
	}
	within := mat.NewSymDense(n, nil)
	within.SymRankOne(correlation, -between, direction)
	var root mat.Cholesky
	root.Factorize(within) // the correlation is definite, and half of one axis is left
	for k, component := range components {
		g.set(component.Weight, 1/float64(len(components)))
		// Unequal spreads let components part even where their means are fixed alike.
		spread := 1 + 0.1*positions[k]
		for i, x := range g.latents[0][:n] {
			shift := math.Copysign(1, direction.AtVec(0)) * positions[k] * math.Sqrt(between/squares) * direction.AtVec(i)
			g.set(component.Means[i], x.mean+x.sd*shift)
			for j, row := range component.Cholesky[i] {
				g.set(row, spread*x.sd*root.RawU().At(j, i))
			}
		}
		g.orientRoot(component.Cholesky)
	}
}

// orientRoot turns the columns of a given root whose pivot is negative, which leaves the covariance as it is.
func (g *guess) orientRoot(rows [][]int) {
	for j := range rows {
		for i := j; g.known[rows[j][j]] < 0 && i < len(rows); i++ {
			if row := rows[i][j]; !math.IsNaN(g.known[row]) {
				g.values[row] = -g.known[row]
			}
		}
	}
}
