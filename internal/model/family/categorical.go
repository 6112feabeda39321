package family

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
)

// categorical is a binary or ordered measure: it is in the k-th category if
// cutpoint k < index + noise ≤ cutpoint k+1. A binary measure's one cutpoint is 0.
type categorical struct{ *described }

func (c categorical) cutpoints(g *graph.Graph, p Shape) []graph.Num {
	if c.spec.Cutpoints == 0 {
		return g.Zeros(1)
	}
	return p.Rows
}

func (c categorical) latent(y Value, p Shape) latentRange {
	g := y.Y.Graph()
	cuts := c.cutpoints(g, p)
	above := func(k int) graph.Num { return g.Const(c.spec.Categories[k+1]).LessEq(y.Y) }
	if len(cuts) == 1 {
		return halfLine(above(0), cuts[0])
	}
	r := latentRange{lo: g.Const(-openEnd), hi: g.Const(openEnd)}
	for k, cut := range cuts {
		back := len(cuts) - 1 - k
		r.lo, r.hi = above(k).Select(cut, r.lo), above(back).Select(r.hi, cuts[back])
	}
	return r
}

// ifRising returns a log density, or NaN if the cutpoints are out of order.
func ifRising(logDensity graph.Num, p Shape) graph.Num {
	g := logDensity.Graph()
	rising := g.True()
	for k := 1; k < len(p.Rows); k++ {
		rising = rising.And(p.Rows[k-1].LessEq(p.Rows[k]))
	}
	return logDensity.Add(rising.Select(g.Const(0), g.Const(math.NaN())))
}

// moments returns the code's mean and variance, given the probability that
// index + noise lies above a cutpoint. For cutpoints j ≤ k the two events have the covariance (1 − Pⱼ)·Pₖ.
func (c categorical) moments(g *graph.Graph, p Shape, split func(cut graph.Num) (above, below graph.Num)) (expected, spread graph.Num) {
	codes := c.spec.Categories
	expected, spread = g.Const(codes[0]), g.Const(0)
	earlier := g.Const(0)
	for k, cut := range c.cutpoints(g, p) {
		above, below := split(cut)
		above, below = above.Scale(codes[k+1]-codes[k]), below.Scale(codes[k+1]-codes[k])
		expected, spread = expected.Add(above), spread.Add(above.Mul(below.Add(earlier.Scale(2))))
		earlier = earlier.Add(below)
	}
	return expected, spread
}

func (c categorical) code(latent float64, p Numbers) float64 {
	k := 0
	if c.spec.Cutpoints == 0 && latent > 0 {
		k = 1
	}
	for k < len(p.Rows) && latent > p.Rows[k] {
		k++
	}
	return c.spec.Categories[k]
}

// probit has standard normal noise.
type probit struct{ categorical }

func (f probit) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	return ifRising(f.latent(y, p).logProbability(index, index.Graph().Const(1)), p)
}

func (f probit) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	posterior := f.latent(y, p).match(mean, variance, mean.Graph().Const(1))
	posterior.LogDensity = ifRising(posterior.LogDensity, p)
	return posterior
}

func (f probit) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	return f.moments(mean.Graph(), p, func(cut graph.Num) (above, below graph.Num) {
		z := mean.Sub(cut).Mul(variance.Plus(1).Rsqrt())
		return z.NormalCDF(), z.Neg().NormalCDF()
	})
}

func (f probit) Draw(index, noise float64, p Numbers) float64 { return f.code(index+noise, p) }

// logit has standard logistic noise.
type logit struct{ categorical }

func (f logit) likelihood(y Value, p Shape) logConcave {
	r := f.latent(y, p)
	if r.oneSided {
		return oneTrial(r)
	}
	return logisticRange(r.lo, r.hi)
}

func (f logit) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	return ifRising(f.likelihood(y, p).logDensity(index), p)
}

func (f logit) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	posterior := f.likelihood(y, p).match(mean, variance)
	posterior.LogDensity = ifRising(posterior.LogDensity, p)
	return posterior
}

func (f logit) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	return f.moments(mean.Graph(), p, func(cut graph.Num) (above, below graph.Num) {
		return logisticMean(mean.Sub(cut), variance)
	})
}

func (f logit) Draw(index, noise float64, p Numbers) float64 {
	return f.code(index+math.Log(normalCDF(noise)/normalCDF(-noise)), p)
}

func normalCDF(z float64) float64 { return 0.5 * math.Erfc(-z/math.Sqrt2) }
