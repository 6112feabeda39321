package factor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/numbers"
)

// mixtures returns the starts. A mixture's likelihood has several maxima, so its
// components are laid out in several ways: along each of the first few principal
// axes, and if there are three or more, round the plane of the first two.
func (g *guess) mixtures() (starts [][]float64) {
	const lines, circles = 3, 4
	n, components, first := len(g.form.Initial), len(g.form.Mixture), g.firstLatents()
	if n == 0 {
		return [][]float64{g.values}
	}
	g.setInitialSlopes(first)
	var correlation mat.SymDense
	definite(n, 0.05, func(i, j int) float64 { return g.correlate(first[i], first[j]) }).ToSym(&correlation)
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(&correlation, true)
	eigen.VectorsTo(&vectors)
	variances := eigen.Values(nil) // rising

	// layOut gives the components' means half the variance of each axis that they spread along.
	layOut := func(position func(k, axis int) float64) {
		offsets := mat.NewDense(components, n, nil)
		for axis := range n {
			positions := mat.NewVecDense(components, nil)
			for k := range components {
				positions.SetVec(k, position(k, axis))
			}
			if norm := mat.Norm(positions, 2); norm > 0 {
				direction := vectors.ColView(n - 1 - axis)
				scale := math.Sqrt(0.5*variances[n-1-axis]*float64(components)) / norm
				offsets.RankOne(offsets, math.Copysign(scale, direction.AtVec(0)), positions, direction)
			}
		}
		g.split(&correlation, offsets)
		starts = append(starts, slices.Clone(g.values))
	}
	for line := range min(n, lines) {
		layOut(func(k, axis int) float64 {
			if axis != line {
				return 0
			}
			return rank(k, components)
		})
	}
	for circle := 0; n > 1 && components > 2 && circle < circles; circle++ {
		layOut(func(k, axis int) float64 {
			if axis > 1 {
				return 0
			}
			return math.Sin(2*math.Pi*(float64(k)+float64(circle)/circles)/float64(components) + float64(axis)*math.Pi/2)
		})
	}
	return starts
}

// firstLatents returns the factors that have a first distribution.
func (g *guess) firstLatents() (first []*latent) {
	for _, factor := range g.form.Initial {
		first = append(first, g.latents[0][factor])
	}
	return first
}

// setInitialSlopes regresses each first factor on the initial controls, and takes their part out of its mean.
func (g *guess) setInitialSlopes(first []*latent) {
	var controls []*latent
	for _, v := range g.initial {
		controls = append(controls, exactly(v, g.variables[v]))
	}
	for k := 0; controls != nil && k < len(first); k++ {
		slopes, _ := g.regressOn(first[k], controls, numbers.Missing(len(controls)))
		for c, row := range g.form.InitialSlopes[k] {
			g.set(row, slopes[c]*first[k].sd/controls[c].sd)
			first[k].mean -= g.values[row] * controls[c].mean
		}
	}
}

// rank returns the middle of the k-th of n equally likely parts of a standard normal distribution.
func rank(k, n int) float64 { return distuv.UnitNormal.Quantile((float64(k) + 0.5) / float64(n)) }

// split moves each component by its row of the offsets, and keeps the total moments.
func (g *guess) split(correlation *mat.SymDense, offsets *mat.Dense) {
	n, components := len(g.form.Initial), g.form.Mixture
	within := mat.NewSymDense(n, nil)
	within.SymRankK(correlation, -1/float64(len(components)), offsets.T())
	var root mat.Cholesky
	root.Factorize(within) // the correlation is definite, and half of each axis is left
	for k, component := range components {
		g.set(component.Weight, 1/float64(len(components)))
		// Unequal spreads let components part even where their means are fixed alike.
		spread := 1 + 0.1*rank(k, len(components))
		for i, x := range g.firstLatents() {
			g.set(component.Means[i], x.mean+x.sd*offsets.At(k, i))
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
