package family

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
)

// logVarianceLikelihood is that of a residual e as a function of its log variance η: ln p = −½·(ln 2π + η + e²·e^−η).
func logVarianceLikelihood(residual graph.Num) logConcave {
	g := residual.Graph()
	square := residual.Square().Plus(leastMass)
	knee := square.Log()
	return logConcave{
		constant: g.Const(-graph.LogRootTwoPi),
		kernel: func(index graph.Num) (exponent, divisor graph.Num) {
			return index.Add(square.Mul(index.Neg().BoundedExp())).Scale(-0.5), g.Const(1)
		},
		slopes: func(index graph.Num) (slope, curvature graph.Num) {
			curvature = square.Mul(index.Neg().BoundedExp()).Scale(0.5)
			return curvature.Plus(-0.5), curvature
		},
		nearMode: func(m, v graph.Num) graph.Num {
			return exponentialMode(square.Scale(0.5).Log().Sub(m), v, g.Const(0.5)).Neg()
		},
		knee: knee, kneeWidth: g.Const(exponentialWidth), nodes: exponentialNodes,
	}
}

// MatchLogVariance returns what a known residual tells about its log variance, which is normal.
func MatchLogVariance(residual, mean, variance graph.Num) Posterior {
	return logVarianceLikelihood(residual).match(mean, variance)
}

// LogDensityByVariance is a Gaussian measure's LogDensity, given the logarithm of its variance.
func LogDensityByVariance(y Value, mean, logVariance graph.Num) graph.Num {
	return logVarianceLikelihood(residual(y, mean)).logDensity(logVariance)
}

// Volatility is a measure y = a + noise whose variance is a function of a normal index, which is
// mean + sd·z for a standard normal z. Given z, the measure's mean a is normal too:
//
//	y − E[a] = slope·z + N(0, unexplained) + N(0, Variance(index)).
type Volatility struct {
	Residual, Slope, Unexplained graph.Num
	Mean, SD                     graph.Num
	Variance                     func(index graph.Num) graph.Num // nil for the exponential
}

// VolatilePosterior holds the moments of z given y, and those of the score s = e/w in the
// unexplained part of a, where e and w are the residual and its variance given z.
type VolatilePosterior struct {
	LogDensity           graph.Num
	Mean, Variance       graph.Num // of z
	Score, Regression    graph.Num // the mean of s, and its slope on z
	Curvature, Remaining graph.Num // as in Posterior, for the unexplained part given z
}

// nodes covers the prior of z. For an exponential variance it also covers the mode that
// explains an outlier by a large variance, which may be a second one.
func (m Volatility) nodes() grid {
	const count, priorReach, straight = 64, 7.5, 1e3
	g := m.SD.Graph()
	reach := g.Const(priorReach)
	if m.Variance != nil {
		reach = reach.Plus(2)
		return newGrid(count, reach, reach, g.Const(0), g.Const(straight))
	}
	l, v := logVarianceLikelihood(m.Residual), m.SD.Square().Plus(1e-12)
	shift, curvature := l.mode(m.Mean, v)
	_, up := l.reach(m.Mean, v, shift, curvature)
	inverse := v.Rsqrt()
	knee := m.Residual.Square().Add(m.Unexplained).Plus(leastMass).Log().Sub(m.Mean)
	return newGrid(count, reach, shift.Add(up).Mul(inverse).Max(reach), knee.Mul(inverse), inverse.Scale(logisticWidth))
}

// Match integrates over z by the trapezoidal rule. A negative variance counts as none.
func (m Volatility) Match() VolatilePosterior {
	g, nodes, variance := m.SD.Graph(), m.nodes(), m.Variance
	if variance == nil {
		variance = graph.Num.BoundedExp
	}
	n := len(nodes.offsets)
	exponents, scores, precisions, shares := g.Zeros(n), g.Zeros(n), g.Zeros(n), g.Zeros(n)
	weights, peak := g.Zeros(n), g.Const(math.Inf(-1))
	for i, z := range nodes.offsets {
		noise, e := variance(m.Mean.Add(m.SD.Mul(z))).Max(g.Const(leastVariance)), m.Residual.Sub(m.Slope.Mul(z))
		inverse := noise.Add(m.Unexplained).Rsqrt()
		precisions[i], weights[i] = inverse.Square(), nodes.weights[i].Mul(inverse)
		scores[i], shares[i] = e.Mul(precisions[i]), noise.Mul(precisions[i])
		exponents[i] = z.Square().Add(e.Mul(scores[i])).Scale(-0.5)
		peak = peak.Max(exponents[i])
	}
	peak = peak.Detach()
	mass := g.Const(0)
	for i, exponent := range exponents {
		exponent = exponent.Sub(peak)
		weights[i] = g.Const(-graph.ExpBound).Less(exponent).Keep(weights[i].Mul(exponent.BoundedExp()))
		mass = mass.Add(weights[i])
	}
	expect := func(x []graph.Num) graph.Num { return g.Dot(weights, x).Div(mass) }
	p := VolatilePosterior{LogDensity: mass.Log().Add(peak).Plus(-2 * graph.LogRootTwoPi), Mean: expect(nodes.offsets), Score: expect(scores)}
	zz, zs, ss := g.Zeros(n), g.Zeros(n), g.Zeros(n)
	for i, z := range nodes.offsets {
		z, s := z.Sub(p.Mean), scores[i].Sub(p.Score)
		zz[i], zs[i], ss[i] = z.Square(), z.Mul(s), s.Square()
	}
	p.Variance = expect(zz).Plus(leastVariance)
	p.Regression = expect(zs).Div(p.Variance)
	scatter := expect(ss).Sub(p.Regression.Mul(expect(zs))).Max(g.Const(0))
	p.Curvature, p.Remaining = expect(precisions).Sub(scatter), expect(shares).Add(m.Unexplained.Mul(scatter))
	return p
}

// leastVariance keeps the square of a score finite.
const leastVariance = 1e-60
