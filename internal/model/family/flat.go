package family

import "github.com/kfest/kfest/internal/graph"

// Surrogate is the normal likelihood exp(LogScale)·N(Value; index, Variance), which
// stands in for a datum's own where nothing is known of the index: in a diffuse start.
type Surrogate struct{ Value, Variance, LogScale graph.Num }

// surrogateOf returns the normal likelihood that turns the prior N(centre, v) into the posterior p.
func surrogateOf(centre graph.Num, p Posterior) Surrogate {
	total := p.Curvature.Max(centre.Graph().Const(leastMass)).Inv() // the two variances' sum
	shift := p.Score.Mul(total)
	return Surrogate{centre.Add(shift), p.Remaining.Mul(total), p.LogDensity.Add(total.Log().Add(shift.Mul(p.Score)).Scale(0.5)).Plus(graph.LogRootTwoPi)}
}

// A prior of the first variance, in units of the noise's, is as good as flat. Under a flat prior a datum that bounds
// the index from one side only has no moments, so it gets a prior of the second, centred on its edge.
const flatVariance, oneSidedVariance = 1e8, 9

// MatchFlat returns the surrogate that has a datum's integral over the index, and its mean and variance.
func MatchFlat(f Family, y Value, p Shape) Surrogate {
	g := y.Y.Graph()
	centre, closed, noise := y.Y.IsNumber().Keep(y.Y), g.True(), g.Const(1)
	inRange := func(r latentRange) (centre, closed graph.Num) {
		if r.oneSided {
			return r.edge, g.Const(0)
		}
		hasLo, hasHi := g.Const(-openEnd).Less(r.lo), r.hi.Less(g.Const(openEnd))
		return hasLo.Select(r.lo, r.hi), hasLo.And(hasHi)
	}
	switch f := f.(type) {
	case probit:
		centre, closed = inRange(f.latent(y, p))
	case logit:
		centre, closed = inRange(f.latent(y, p))
	case tobit:
		censored, r := f.latent(y)
		edge, bounded := inRange(r)
		centre, closed, noise = censored.Select(edge, centre), censored.Select(bounded, closed), p.SD.Square()
	case count:
		centre, closed = f.likelihood(y, p).knee, g.Const(0).Less(y.Y)
	case binomial:
		centre, closed = f.likelihood(y).knee, g.Const(0).Less(y.Y).And(y.Y.Less(f.trials(g, y.Extra)))
	}
	return surrogateOf(centre, f.Match(y, centre, closed.Select(g.Const(flatVariance), g.Const(oneSidedVariance)).Mul(noise), p))
}

// MatchFlatLogVariance is MatchFlat for MatchLogVariance.
func MatchFlatLogVariance(residual graph.Num) Surrogate {
	l := logVarianceLikelihood(residual)
	return surrogateOf(l.knee, l.match(l.knee, residual.Graph().Const(flatVariance)))
}
