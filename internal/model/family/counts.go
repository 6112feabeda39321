package family

import "github.com/kfest/kfest/internal/graph"

// count has the mean μ = exp(index) and the variance μ + α·μ². The dispersion α is 0 for a Poisson count.
type count struct{ *described }

func (f count) dispersion(g *graph.Graph, p Shape) graph.Num {
	if f.spec.Dispersed {
		return p.Rows[0]
	}
	return g.Const(0)
}

// likelihood measures the density from its peak at μ = y, where nothing large cancels.
// With d = ln(μ/y), L(z) = ln(1 + z)/z and Stirling's error S,
//
//	ln p(y | μ) = ln p(y | y) + y·d − (μ − y)·L(α·(μ − y)/(1 + α·y)),
//	ln p(y | y) = −½·ln(2π·y·(1 + α·y)) − S(y) + S(y + 1/α) − S(1/α),
//
// which is smooth at α = 0. For y = 0 the peak's density is 1, and d is ln μ.
func (f count) likelihood(value Value, p Shape) logConcave {
	g := value.Y.Graph()
	one, y, alpha := g.Const(1), value.Y.Max(g.Const(0)), f.dispersion(g, p)
	pivot, inflation := y.Max(one), alpha.Mul(y).Plus(1)
	logPivot, damped := pivot.Log(), alpha.Div(inflation)
	peak := logPivot.Scale(-0.5).Plus(-graph.LogRootTwoPi).Sub(pivot.Inv().StirlingError())
	if f.spec.Dispersed {
		peak = peak.Sub(inflation.Log().Scale(0.5)).Add(damped.StirlingError()).Sub(alpha.StirlingError())
	}
	return logConcave{
		constant: one.LessEq(y).Keep(peak),
		kernel: func(index graph.Num) (exponent, divisor graph.Num) {
			d := g.Const(graph.ExpBound).Min(index.Sub(logPivot))
			excess := pivot.Mul(d.Expm1()).Add(pivot.Sub(y))
			if f.spec.Dispersed {
				excess = excess.Mul(damped.Mul(excess).Log1pRatio(inflation.Inv().Add(damped.Mul(pivot).Mul(d.BoundedExp()))))
			}
			return y.Mul(d).Sub(excess), one
		},
		slopes: func(index graph.Num) (slope, curvature graph.Num) {
			mu := index.BoundedExp()
			share := alpha.Mul(mu).Plus(1).Inv()
			return y.Sub(mu).Mul(share), mu.Mul(share).Mul(share).Mul(inflation)
		},
		nearMode: func(m, v graph.Num) graph.Num {
			if !f.spec.Dispersed {
				return exponentialMode(m, v, y)
			}
			some := alpha.Max(g.Const(1e-30))
			return logisticMode(m.Add(some.Log()), v, y, some.Inv())
		},
		knee: logPivot.Sub(alpha.Log1p()), kneeWidth: g.Const(exponentialWidth), nodes: exponentialNodes,
	}
}

func (f count) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	return f.likelihood(y, p).logDensity(index)
}

func (f count) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	return f.likelihood(y, p).match(mean, variance)
}

// Moments: μ is log-normal, so the variance is Eμ + (Eμ)²·(eᵛ − 1 + α·eᵛ).
func (f count) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	expected = mean.Add(variance.Scale(0.5)).Exp()
	relative := variance.Expm1().Add(f.dispersion(mean.Graph(), p).Mul(variance.Exp()))
	return expected, expected.Add(expected.Square().Mul(relative))
}

// binomial counts the successes in trials of probability σ(index).
type binomial struct{ *described }

func (f binomial) trials(g *graph.Graph, extra []graph.Num) graph.Num {
	if len(extra) > 0 {
		return extra[0]
	}
	return g.Const(f.spec.Trials)
}

func (f binomial) likelihood(y Value) logConcave {
	g := y.Y.Graph()
	successes := y.Y.Max(g.Const(0))
	failures := f.trials(g, y.Extra).Sub(successes).Max(g.Const(0))
	logFactorial := func(n graph.Num) graph.Num { return n.Plus(1).LogGamma() }
	l := trials(successes, failures)
	l.constant = logFactorial(successes.Add(failures)).Sub(logFactorial(successes)).Sub(logFactorial(failures))
	return l
}

func (f binomial) LogDensity(y Value, index graph.Num, _ Shape) graph.Num {
	return f.likelihood(y).logDensity(index)
}

func (f binomial) Match(y Value, mean, variance graph.Num, _ Shape) Posterior {
	return f.likelihood(y).match(mean, variance)
}

// Moments: for n trials of a random probability p, the variance is n·Ep·(1 − Ep) + n·(n − 1)·Var p.
func (f binomial) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	g := mean.Graph()
	n := f.trials(g, p.Extra)
	success, failure := logisticMean(mean, variance)
	spread = success.Mul(failure)
	if !variance.IsZero() {
		_, size := mean.Fold()
		twice := trials(g.Const(0), g.Const(2)).match(size, variance).LogDensity.BoundedExp()
		spread = spread.Add(n.Plus(-1).Mul(twice.Sub(success.Min(failure).Square()).Max(g.Const(0))))
	}
	return n.Mul(success), n.Mul(spread)
}
