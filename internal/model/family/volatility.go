package family

import "github.com/kfest/kfest/internal/graph"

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
		knee: knee, kneeWidth: g.Const(exponentialWidth),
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
