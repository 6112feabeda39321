package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// image is a belief's image under some functions: mean + slopeᵀξ + diffuseᵀδ + curvatureᵀη,
// with the belief's own ξ and δ, and a standard normal η.
type image struct {
	mean                      vector
	slope, diffuse, curvature matrix
}

// transform is the unscented transform (equations 10 to 12). The two rows that
// equation 19 has for a pair of sigma points are turned into their difference,
// the slope, and their sum, the curvature. An affine function has no curvature
// and needs no sigma points. With λ = N + κ, the rows uᵢ of the root, and d±ᵢ = f(mean ± √λ·uᵢ) − f(mean):
//
//	shift = Σ(d₊ᵢ + d₋ᵢ)/2λ,   slopeᵢ = (d₊ᵢ − d₋ᵢ)/2√λ,   curvatureᵢ = ((d₊ᵢ + d₋ᵢ)/2 − shift)/√λ,   curvature_N = √(κ/λ)·shift.
func (t *Tracer) transform(b belief, terms []model.Term) image {
	g, n := t.G, t.states
	rows := func(count int) matrix {
		a := make(matrix, count)
		for i := range a {
			a[i] = g.Zeros(len(terms))
		}
		return a
	}
	y := image{t.Evaluate(terms, b.mean[:n]), rows(len(b.root)), rows(len(b.diffuse)), rows(n + 1)}
	var curved []int
	for j, term := range terms {
		slopes, affine := t.Slopes(term, n)
		if !affine {
			curved = append(curved, j)
			continue
		}
		for i, row := range b.root {
			y.slope[i][j] = g.Dot(slopes, row)
		}
		for i, row := range b.diffuse {
			y.diffuse[i][j] = cleanDot(g, slopes, row)
		}
	}
	if len(curved) == 0 {
		return y
	}

	total := float64(n) + t.model.Kappa
	spread := math.Sqrt(total)
	shift := g.Zeros(len(terms)) // of the weighted mean from the centre's image
	for i, row := range b.root[:n] {
		up, down := slices.Clone(b.mean[:n]), slices.Clone(b.mean[:n])
		addScaled(up, g.Const(spread), row)
		addScaled(down, g.Const(spread).Neg(), row)
		for _, j := range curved {
			above, below := terms[j](t.Scope, up).Sub(y.mean[j]), terms[j](t.Scope, down).Sub(y.mean[j])
			y.slope[i][j] = above.Sub(below).Scale(0.5 / spread)
			y.curvature[i][j] = above.Add(below)
			shift[j] = shift[j].Add(y.curvature[i][j])
		}
	}
	for _, j := range curved {
		shift[j] = shift[j].Scale(0.5 / total)
		y.mean[j] = y.mean[j].Add(shift[j])
		for i := range n {
			y.curvature[i][j] = y.curvature[i][j].Scale(0.5 / spread).Sub(shift[j].Scale(1 / spread))
		}
		y.curvature[n][j] = shift[j].Scale(math.Sqrt(t.model.Kappa / total))
	}
	return y
}

// beside returns the rows of a, each followed by that of b from column first on, or by zeros.
func beside(g *graph.Graph, a, b matrix, first, width int) matrix {
	joined := make(matrix, len(a))
	for i := range a {
		if i < len(b) {
			joined[i] = slices.Concat(a[i], b[i][first:])
		} else {
			joined[i] = slices.Concat(a[i], g.Zeros(width-first))
		}
	}
	return joined
}

// predict is the square-root predict step: the new root is qr of the stacked deviations and shocks (equation 19),
//
//	U ← qr(slope; curvature; root of Q),   which for an affine transition F is qr(UFᵀ; root of Q).
func (t *Tracer) predict(b belief, transition model.Transition) belief {
	n, width := t.states, len(b.mean)
	y := t.transform(b, transition.Means)
	for i, row := range y.diffuse {
		t.cleanPredicted(row, b.diffuse[i])
	}
	stacked := beside(t.G, slices.Concat(y.slope, y.curvature, t.root(transition.Shock)), b.root, n, width)
	return belief{
		mean:    slices.Concat(y.mean, b.mean[n:]),
		root:    qr(t.G, stacked, n, width),
		diffuse: beside(t.G, y.diffuse, b.diffuse, n, width),
	}
}
