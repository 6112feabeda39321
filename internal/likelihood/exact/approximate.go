package exact

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// The lines and sites come from a filter of the approximate model that renews them as it goes.
// Its first pass matches moments as the likelihood's own filter does. Later ones also know the
// guide, and so the data to come: they are expectation propagation (Minka, 2001).

// vaguePrior is the standard deviation of a diffuse state in this filter, which only chooses the approximation.
const vaguePrior = 1e5

// linearize returns the regression of a term on a normal state. The mean and the slopes are
// those of sigma points. What is left has a quadratic's variance ½·tr(HPHP), with the Hessian H
// from the slopes at the points, since the points' own values do not show a product of two states.
func (p *period) linearize(term model.Term, b normal) line {
	const spread = 3 // squared, in variances
	g := p.G
	at := func(x vector) vector { // the slopes, and then the value
		x = slices.Clone(x)
		for i := range x {
			x[i] = x[i].Detach()
		}
		y := vector{term(p.Scope, x)}
		return append(g.Gradient(y, vector{g.Const(1)}, x), y...)
	}
	one, centre := g.Const(1), at(b.mean)
	mean, variance := centre, g.Const(0)
	for _, row := range b.root {
		above, below := at(plus(b.mean, g.Const(math.Sqrt(spread)), row)), at(plus(b.mean, g.Const(-math.Sqrt(spread)), row))
		mean = plus(mean, g.Const(0.5/spread), plus(plus(above, one, below), g.Const(-2), centre))
		bend := b.along(g, plus(above, one.Neg(), below)[:p.n])
		variance = variance.Add(g.Dot(bend, bend).Scale(0.5 / (4 * spread)))
	}
	l := line{mean[:p.n], mean[p.n].Sub(g.Dot(b.mean, mean)), variance.Sqrt()}
	// Where a point has left the term's domain, the line says nothing.
	defined := l.intercept.Add(l.sd).Abs().Less(g.Const(1e100))
	for i := range l.slopes {
		l.slopes[i] = defined.Keep(l.slopes[i])
	}
	return line{l.slopes, defined.Keep(l.intercept), defined.Select(l.sd, g.Const(1e30))}
}

// renewal collects the new approximation of a step.
type renewal struct {
	*period
	outputs []kernel.Output
}

func (r *renewal) store(key any, values ...graph.Num) {
	r.outputs = append(r.outputs, kernel.Store(renewedBank, r.places[key], values)...)
}

func (r *renewal) renewLine(key any, term model.Term, b normal) line {
	l, curved := r.line(key, term)
	if curved {
		l = r.linearize(term, b)
		r.store(key, append(slices.Clone(l.slopes), l.intercept, l.sd)...)
	}
	return l
}

// with multiplies a density by a site in the index l, or with a sign of −1 divides by it.
func (r *renewal) with(b normal, l line, s site, observed graph.Num, sign float64) normal {
	damping := s.precision.Mul(l.sd.Square()).Plus(1).Inv().Scale(sign)
	slope := s.slope.Sub(s.precision.Mul(l.at(b.mean).Sub(s.centre)))
	h := slices.Clone(l.slopes)
	for i := range h {
		h[i] = observed.Keep(h[i])
	}
	return b.times(r.G, h, observed.Keep(s.precision.Mul(damping)), observed.Keep(slope.Mul(damping)))
}

// step filters through one step, given the guide's rows about its closing state.
func (r *renewal) step(b normal, later matrix) normal {
	g := r.G
	for k, transition := range r.Transitions {
		shock, _ := shockRoot(r.Scope, transition.Shock)
		next := normal{root: zeros(g, len(b.root), r.n)}
		for i, term := range transition.Means {
			l := r.renewLine(transitionKey{k, i}, term, b)
			for j, x := range b.along(g, l.slopes) {
				next.root[j][i] = x
			}
			if next.mean = append(next.mean, l.at(b.mean)); !l.sd.IsZero() {
				shock = append(shock, g.Zeros(r.n))
				shock[len(shock)-1][i] = l.sd
			}
		}
		next.root = append(next.root, shock...)
		b = next.compact(g)
	}
	// The smoothed distribution, in the approximation as it stands.
	rows, _ := r.measured(&coefficients{})
	smoothed, indices := b.given(g, rows).given(g, later), r.indices()
	for _, x := range indices {
		l, _ := r.line(x.key, x.term)
		smoothed = r.with(smoothed, l, r.site(x.key), x.observed, 1)
	}
	lines := make([]line, len(r.continuous))
	for i, y := range r.continuous {
		lines[i] = r.renewLine(indexKey{y.position, 0}, y.Mean, smoothed)
	}
	rows, _ = r.rows(lines)
	rows, _ = pool(g, rows, r.n)
	b = b.given(g, rows)
	for _, x := range indices {
		old, _ := r.line(x.key, x.term)
		l := r.renewLine(x.key, x.term, smoothed)
		cavity := r.with(smoothed, old, r.site(x.key), x.observed, -1)
		s := r.match(x, l, cavity)
		r.store(siteKey(x.key), s.precision, s.centre, s.slope)
		smoothed, b = r.with(cavity, l, s, x.observed, 1), r.with(b, l, s, x.observed, 1)
	}
	return b
}

// match returns the site that gives the index the mean and variance that the datum would.
func (r *renewal) match(x index, l line, cavity normal) site {
	const widest, leastShare = 100, 1e-8
	g, f := r.G, cavity.along(r.G, l.slopes)
	mean, variance := l.at(cavity.mean), x.unit.Square().Scale(widest).Min(g.Dot(f, f).Add(l.sd.Square()))
	p := x.match(mean, variance, cavity)
	least := variance.Add(x.unit.Square()).Inv().Scale(leastShare)
	s := site{least.Max(p.Curvature.Div(p.Remaining)), mean.Add(variance.Mul(p.Score)), p.Score}
	defined := x.observed.And(s.precision.Add(s.centre).Abs().Less(g.Const(1e100)))
	return site{defined.Keep(s.precision), defined.Keep(s.centre), defined.Keep(s.slope)}
}
