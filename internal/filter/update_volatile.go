package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// statesRead returns the states on which a term depends.
func (t *Tracer) statesRead(term model.Term) (states []int) {
	x := t.G.Symbols(t.states)
	for k, slope := range t.G.Gradient(vector{term(t.Scope, x)}, vector{t.G.Const(1)}, x) {
		if !slope.IsZero() {
			states = append(states, k)
		}
	}
	return states
}

// varianceIndex returns the index on which a variance depends, and that dependence unless it is the exponential.
// The index is the variance's logarithm if that is affine, or else the one state that it reads.
// For any other variance it is the logarithm as the sigma points see it.
func (t *Tracer) varianceIndex(b belief, r reading) (index model.Term, variance func(graph.Num) graph.Num) {
	index = r.LogVariance
	if _, affine := t.Slopes(index, t.states); affine {
		return index, nil
	}
	read, gated := t.statesRead(r.Variance()), model.Gated(r.Variance(), r.observed)
	if len(read) != 1 {
		return model.Gated(index, r.observed), nil
	}
	t.require(t.G.Const(0).LessEq(gated(t.Scope, b.mean[:t.states])))
	return func(_ *model.Scope, x []graph.Num) graph.Num { return x[read[0]] },
		func(u graph.Num) graph.Num {
			return r.observed.Select(gated(t.Scope, slices.Repeat(vector{u}, t.states)), t.G.Const(1))
		}
}

// updateVolatile matches moments for a measure whose variance reads the states. In the state
// mean + Uᵀξ the datum sees two directions of ξ: the unit vector e of the variance's index, and the
// part f of the measure's mean that is orthogonal to e. With the posterior of family.Volatility,
//
//	mean ← mean + Uᵀe·E[z] + Uᵀf·score,
//	U ← U + e·((sd(z) − 1)·Uᵀe + sd(z)·regression·Uᵀf)ᵀ − f·(Uᵀf)ᵀ·curvature/(1 + √remaining).
func (t *Tracer) updateVolatile(b belief, r reading) belief {
	g, width := t.G, len(b.mean)
	index, variance := t.varianceIndex(b, r)
	if variance == nil && len(t.statesRead(r.Mean)) == 0 {
		residual := r.observed.Select(r.y.Sub(r.Mean(t.Scope, b.mean[:t.states])), g.Const(1))
		b, r = t.updateDiffuse(b, r, index, func() family.Surrogate { return family.MatchFlatLogVariance(residual) })
		return t.updateIndex(b, r, index, func(m, v graph.Num) family.Posterior { return family.MatchLogVariance(residual, m, v) })
	}
	// A datum that pins down a diffuse mean says nothing of the variance, which must have a prior.
	t.require(t.isDiffuse(b, index).And(r.observed).Select(g.Const(0), g.True()))
	b, r = t.updateDiffuse(b, r, r.Mean, func() family.Surrogate {
		_, noise := t.measureMoments(b, r.Equation, r.y, g.Const(0), r.sd)
		return family.Surrogate{Value: r.observed.Keep(r.y), Variance: noise, LogScale: g.Const(0)}
	})
	y := t.transform(b, []model.Term{index, r.Mean})
	rows := slices.Concat(y.slope, y.curvature)
	e, f := graph.Column(rows, 0), graph.Column(rows, 1)
	sd := g.Dot(e, e).Plus(model.TinyVariance).Sqrt()
	e = scaled(sd.Inv(), e)
	slope := g.Dot(e, f)
	addScaled(f, slope.Neg(), e)
	p := family.Volatility{
		Residual: r.observed.Keep(r.y.Sub(y.mean[1])), Slope: slope, Unexplained: g.Dot(f, f),
		Mean: r.observed.Keep(y.mean[0]), SD: sd, Variance: variance,
	}.Match()
	t.loglik = t.loglik.Add(r.observed.Keep(p.LogDensity))

	alongE, alongF := g.Zeros(width), g.Zeros(width)
	for i, row := range b.root {
		addScaled(alongE, r.observed.Keep(e[i]), row)
		addScaled(alongF, r.observed.Keep(f[i]), row)
	}
	addScaled(b.mean, p.Mean, alongE)
	addScaled(b.mean, p.Score, alongF)
	spread := p.Variance.Sqrt()
	turned := scaled(spread.Plus(-1), alongE)
	addScaled(turned, spread.Mul(p.Regression), alongF)
	shrink := p.Curvature.Div(p.Remaining.Plus(model.TinyVariance).Sqrt().Plus(1)).Neg()
	root := beside(g, make(matrix, len(rows)), b.root, 0, width)
	for i, row := range root {
		addScaled(row, e[i], turned)
		addScaled(row, f[i].Mul(shrink), alongF)
	}
	b.root = qr(g, slices.DeleteFunc(root, func(row vector) bool { return nonzeros(row) == 0 }), t.states, width)
	return b
}
