package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// updateByMoments gives the state the mean and variance that it has after one measure of any family.
func (t *Tracer) updateByMoments(b belief, r reading) belief {
	if r.Variance() != nil {
		return t.updateVolatile(b, r)
	}
	y, shape := r.Datum(t.Scope, r.sd)
	return t.updateIndex(b, r, r.Mean, func(mean, variance graph.Num) family.Posterior { return r.Family.Match(y, mean, variance, shape) })
}

// updateIndex takes in a datum that depends on the state through one index, with slopes h:
//
//	mean ← mean + Ph·score,   P ← P − Ph·curvature·hᵀP.
//
// The part of a curved index that the sigma points leave unexplained acts as more noise.
func (t *Tracer) updateIndex(b belief, r reading, term model.Term, match func(mean, variance graph.Num) family.Posterior) belief {
	index := t.transform(b, []model.Term{term})
	f, rest := column(index.slope, 0), column(index.curvature, 0)
	unexplained := t.G.Dot(rest, rest)
	p := match(r.observed.Keep(index.mean[0]), t.G.Dot(f, f).Add(unexplained))
	t.loglik = t.loglik.Add(r.observed.Keep(p.LogDensity))
	if r.Passive {
		return b
	}
	noise := p.Remaining.Add(p.Curvature.Mul(unexplained)).Plus(model.TinyVariance)
	_, _, covariance := rotate(b.root, f, r.observed.Select(noise, t.G.Const(1)), r.observed.Keep(p.Curvature))
	addScaled(b.mean, r.observed.Keep(p.Score), covariance)
	return b
}

func logarithm(term model.Term) model.Term {
	return func(s *model.Scope, x []graph.Num) graph.Num { return term(s, x).LogOfExp() }
}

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
	index = logarithm(r.Variance())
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
		return t.updateIndex(b, r, index, func(m, v graph.Num) family.Posterior { return family.MatchLogVariance(residual, m, v) })
	}
	y := t.transform(b, []model.Term{index, r.Mean})
	rows := slices.Concat(y.slope, y.curvature)
	e, f := column(rows, 0), column(rows, 1)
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

// measureMoments returns a measure's mean and variance, given those of its index and the standard deviation of its noise.
func (t *Tracer) measureMoments(b belief, e model.Equation, mean, variance, sd graph.Num) (expected, spread graph.Num) {
	if e.Variance() == nil {
		_, shape := e.Datum(t.Scope, sd)
		return e.Family.Moments(mean, variance, shape)
	}
	if _, affine := t.Slopes(logarithm(e.Variance()), t.states); !affine {
		return mean, variance.Add(t.transform(b, []model.Term{e.Variance()}).mean[0])
	}
	log := t.transform(b, []model.Term{logarithm(e.Variance())})
	f := column(log.slope, 0)
	return mean, variance.Add(log.mean[0].Add(t.G.Dot(f, f).Scale(0.5)).Exp())
}
