package filter

import (
	"math"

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
	b, r = t.updateDiffuse(b, r, r.Mean, func() family.Surrogate { return family.MatchFlat(r.Family, y, shape) })
	return t.updateIndex(b, r, r.Mean, func(mean, variance graph.Num) family.Posterior { return r.Family.Match(y, mean, variance, shape) })
}

// updateDiffuse takes in a datum's normal surrogate where its index is still
// diffuse. It returns the reading as observed only elsewhere.
func (t *Tracer) updateDiffuse(b belief, r reading, index model.Term, surrogate func() family.Surrogate) (belief, reading) {
	g, zero := t.G, t.G.Const(0)
	diffuse := t.isDiffuse(b, index).And(r.observed)
	if diffuse.IsZero() {
		return b, r
	}
	s := surrogate()
	sd := diffuse.Select(s.Variance, g.Const(1)).Sqrt()
	slopes, _ := t.Slopes(index, t.states)
	normal := reading{Equation: model.Equation{Mean: index}, y: s.Value, observed: diffuse, slopes: slopes, sd: sd, resolution: zero}
	b = t.updateJointly(b, []reading{normal}, matrix{{sd}})
	b.root = qr(g, b.root, t.states, len(b.mean))
	t.loglik = t.loglik.Add(diffuse.Keep(s.LogScale))
	r.observed = diffuse.Select(zero, r.observed)
	return b, r
}

// isDiffuse returns the mask that is set where the data so far say nothing of an affine term.
func (t *Tracer) isDiffuse(b belief, term model.Term) graph.Num {
	if len(b.diffuse) == 0 {
		return t.G.Const(0)
	}
	e := graph.Column(t.transform(b, []model.Term{term}).diffuse, 0)
	return t.G.Const(0).Less(t.G.Dot(e, e))
}

// updateIndex takes in a datum that depends on the state through one index, with slopes h:
//
//	mean ← mean + Ph·score,   P ← P − Ph·curvature·hᵀP.
//
// The part of a curved index that the sigma points leave unexplained acts as more noise.
func (t *Tracer) updateIndex(b belief, r reading, term model.Term, match func(mean, variance graph.Num) family.Posterior) belief {
	index := t.transform(b, []model.Term{term})
	f, rest := graph.Column(index.slope, 0), graph.Column(index.curvature, 0)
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

// measureMoments returns a measure's mean and variance, given those of its index and the standard deviation of its noise.
func (t *Tracer) measureMoments(b belief, e model.Equation, mean, variance, sd graph.Num) (expected, spread graph.Num) {
	if e.Variance() == nil {
		_, shape := e.Datum(t.Scope, sd)
		return e.Family.Moments(mean, variance, shape)
	}
	if _, affine := t.Slopes(e.LogVariance, t.states); !affine {
		return mean, variance.Add(t.transform(b, []model.Term{e.Variance()}).mean[0])
	}
	log := t.transform(b, []model.Term{e.LogVariance})
	f := graph.Column(log.slope, 0)
	noise := log.mean[0].Add(t.G.Dot(f, f).Scale(0.5)).Exp()
	return mean, t.isDiffuse(b, e.LogVariance).Select(t.G.Const(math.Inf(1)), variance.Add(noise))
}
