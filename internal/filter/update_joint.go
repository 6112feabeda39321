package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// updateJointly serves nonlinear means, correlated noises and diffuse states. It
// stacks the root of (readings, state) and conditions on one column after
// another: A ← A − a·Kᵀ for the column a and its gain K. That is Joseph's form,
// which holds for any gain, so a diffuse one can take the place of the usual:
//
//	F = aᵀa,   K = Aᵀa/F,   or where F∞ > 0,   K = P∞h/F∞.
//
// The root is left with more rows, and no longer triangular.
func (t *Tracer) updateJointly(b belief, readings []reading, noise matrix) belief {
	g, one, m := t.G, t.G.Const(1), len(readings)
	terms, noiseColumns := make([]model.Term, m), make(matrix, len(noise))
	for j, r := range readings {
		terms[j] = r.Mean
		for i, row := range noise {
			noiseColumns[i] = append(noiseColumns[i], row[r.index])
		}
	}
	if m == 0 {
		return b
	}
	for j, r := range readings {
		jitter := g.Zeros(m)
		jitter[j] = t.jitter(r).Sqrt()
		noiseColumns = append(noiseColumns, jitter)
	}
	y := t.transform(b, terms)
	rows := beside(g, slices.Concat(y.slope, y.curvature, noiseColumns), b.root, 0, len(b.mean))
	rows = slices.DeleteFunc(rows, func(row vector) bool { return nonzeros(row) == 0 })
	diffuse := beside(g, y.diffuse, b.diffuse, 0, len(b.mean))
	mean := slices.Concat(y.mean, b.mean)

	for j, r := range readings {
		a, delta := graph.Column(rows, j), r.minus(mean[j])
		for _, row := range diffuse {
			dropRounding(g, row[j:j+1], row[m:m+t.states], leastSlope(g, r.slopes))
		}
		diffuseVariance, diffuseGain := dropDirection(g, diffuse, j, r.observed, len(mean))
		pins := g.Const(0).Less(diffuseVariance)
		ordinary := t.informative(r, pins.Select(g.Const(0), r.observed), g.Dot(a, a), delta)
		variance := ordinary.Select(g.Dot(a, a), one)
		precision := ordinary.Keep(variance.Inv())
		gain := g.Zeros(len(mean))
		for k := j + 1; k < len(gain); k++ {
			gain[k] = pins.Select(diffuseGain[k], g.Dot(a, graph.Column(rows, k)).Mul(precision))
		}
		addScaled(mean, delta, gain)
		for i, row := range rows {
			addScaled(row, a[i].Neg(), gain)
		}
		// A diffuse reading has Durbin and Koopman's density, that of its diffuse variance at zero.
		t.addDensity(pins.Or(ordinary).Keep(g.Const(logRootTwoPi)), pins.Select(diffuseVariance, variance), delta.Square().Mul(precision))
	}
	withoutReadings := func(a matrix) matrix { return beside(g, make(matrix, len(a)), a, m, len(mean)) }
	return belief{mean[m:], withoutReadings(rows), withoutReadings(diffuse)}
}
