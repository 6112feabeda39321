package family

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
)

// tobit is a normal measure that is censored at its bounds, or known to lie in an interval.
type tobit struct{ *described }

// latent returns the mask that is set where the datum is a range, and that range.
func (f tobit) latent(y Value) (censored graph.Num, r latentRange) {
	g := y.Y.Graph()
	past := func(bound float64, reached graph.Num) (mask, edge graph.Num) {
		if math.IsInf(bound, 0) {
			return g.Const(0), g.Const(0)
		}
		return reached, g.Const(bound)
	}
	below, lower := past(f.spec.Lower, y.Y.LessEq(g.Const(f.spec.Lower)))
	above, upper := past(f.spec.Upper, g.Const(f.spec.Upper).LessEq(y.Y))
	censored = below.Or(above)
	if len(y.Extra) == 0 {
		return censored, halfLine(above, above.Select(upper, lower))
	}
	hasValue := y.Y.IsNumber()
	open := g.Const(openEnd)
	lo := hasValue.Select(above.Select(upper, open.Neg()), y.Extra[0].Max(open.Neg()))
	hi := hasValue.Select(below.Select(lower, open), y.Extra[1].Min(open))
	censored = open.Neg().Less(lo).Or(hi.Less(open))
	return censored, latentRange{lo: lo, hi: censored.Keep(hi)}
}

func (f tobit) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	censored, r := f.latent(y)
	return censored.Select(r.logProbability(index, p.SD), Gaussian.LogDensity(y, index, p))
}

func (f tobit) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	censored, r := f.latent(y)
	a, b := r.match(mean, variance, p.SD), Gaussian.Match(y, mean, variance, p)
	return Posterior{
		censored.Select(a.LogDensity, b.LogDensity), censored.Select(a.Score, b.Score),
		censored.Select(a.Curvature, b.Curvature), censored.Select(a.Remaining, b.Remaining),
	}
}

// Moments are those of a mixture of the two bounds and the normal between them.
func (f tobit) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	g := mean.Graph()
	if math.IsInf(f.spec.Lower, 0) && math.IsInf(f.spec.Upper, 0) {
		return Gaussian.Moments(mean, variance, p)
	}
	total := variance.Add(p.SD.Square())
	sd := total.Sqrt()
	lo, hi := g.Const(max(f.spec.Lower, -openEnd)).Sub(mean).Div(sd), g.Const(min(f.spec.Upper, openEnd)).Sub(mean).Div(sd)
	inside := between(lo, hi)
	weights, values := []graph.Num{inside.logMass.BoundedExp()}, []graph.Num{mean.Add(sd.Mul(inside.mean))}
	for k, bound := range []float64{f.spec.Lower, f.spec.Upper} {
		if !math.IsInf(bound, 0) {
			weights, values = append(weights, []graph.Num{lo, hi.Neg()}[k].NormalCDF()), append(values, g.Const(bound))
		}
	}
	expected, spread = g.Dot(weights, values), weights[0].Mul(total).Mul(inside.variance)
	for k, weight := range weights {
		spread = spread.Add(weight.Mul(values[k].Sub(expected).Square()))
	}
	return expected, spread
}

func (f tobit) Draw(index, noise float64, p Numbers) float64 {
	return f.spec.Clip(Gaussian.Draw(index, noise, p))
}
