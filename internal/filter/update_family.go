package filter

import "github.com/kfest/kfest/internal/model"

// updateByMoments gives the state the mean and variance that it has after one measure of any family:
//
//	mean ← mean + Ph·score,   P ← P − Ph·curvature·hᵀP.
func (t *Tracer) updateByMoments(b belief, r reading) belief {
	one := t.G.Const(1)
	y, shape := r.Datum(t.Scope, r.sd)
	index := t.transform(b, []model.Term{r.Mean})
	f, rest := column(index.slope, 0), column(index.curvature, 0)
	unexplained := t.G.Dot(rest, rest)
	p := r.Family.Match(y, index.mean[0], t.G.Dot(f, f).Add(unexplained), shape)
	noise := p.Remaining.Add(p.Curvature.Mul(unexplained))
	t.loglik = t.loglik.Add(r.observed.Keep(p.LogDensity))
	if r.Passive {
		return b
	}
	_, _, covariance := rotate(b.root, f, r.observed.Select(noise, one), r.observed.Keep(p.Curvature))
	addScaled(b.mean, r.observed.Keep(p.Score), covariance)
	return b
}
