package exact

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// autoregression is a stationary state of variance 1, and takes the keys of its observation.
const autoregression = `
states: [x]
observations: [y]
parameters: {rho: {start: 0.8}, q: {start: 0.36}, mu: {start: 0.5}}
transition: {x: rho * x}
shock_cov: [q]
`

func probit(y, index float64) float64 { return distuv.UnitNormal.CDF((2*y - 1) * index) }

func poisson(y, index float64) float64 { return distuv.Poisson{Lambda: math.Exp(index)}.Prob(y) }

func TestOtherFamiliesAgreeWithAGrid(t *testing.T) {
	stationary := func(x float64) float64 { return normalDensity(x, 0, 1) }
	for name, c := range map[string]struct {
		keys    string
		first   func(x float64) float64
		density func(y, x float64) float64
	}{
		"a sharp probit": {"observation: {y: mu + 3 * x}\nmeasurement_models: {y: {family: probit}}\ninitial: stationary",
			stationary, func(y, x float64) float64 { return probit(y, 0.5+3*x) }},
		"counts with a diffuse start": {"observation: {y: 4 * mu + x}\nmeasurement_models: {y: {family: poisson}}\ninitial: diffuse",
			func(float64) float64 { return 1 / math.Sqrt(2*math.Pi) }, func(y, x float64) float64 { return poisson(y, 2+x) }},
		"stochastic volatility": {"observation: {y: mu}\nmeasurement_cov: [exp(x)]\ninitial: stationary",
			stationary, func(y, x float64) float64 { return normalDensity(y, 0.5, math.Exp(x/2)) }},
		"volatility in the mean too": {"observation: {y: mu * x}\nmeasurement_cov: [exp(x)]\ninitial: stationary",
			stationary, func(y, x float64) float64 { return normalDensity(y, 0.5*x, math.Exp(x/2)) }},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSample(t, autoregression+c.keys, 1, 20, nil)
			s.agreesWith(chainOnGrid{c.first, func(from, to float64) float64 { return normalDensity(to, 0.8*from, 0.6) },
				func(series, t int, x float64) float64 {
					return s.orOne("y", series, t, func(y float64) float64 { return c.density(y, x) })
				}}, 32768, 0.01)
			s.checkGradient()
		})
	}
}

func TestQuadratureIsRefinedToItsTarget(t *testing.T) {
	s := newSample(t, `
periods: 6
factors:
  risk: {measurements: [y], transition_function: constant}
measurement_models: {y: {family: probit}}`, 200, 6, map[string]float64{"controls": -1, "loadings": 5, "states": 0, "cholcovs": 1})
	l, a := s.exact(0).Settle(s.values, false)
	want := 0.0
	for series := range s.data.Series() {
		sum := 0.0
		for x := -8.0; x < 8; x += 0.01 {
			p := 0.01 * normalDensity(x, 0, 1)
			for t := range 6 {
				p *= s.orOne("y", series, t, func(y float64) float64 { return probit(y, 5*x-1) })
			}
			sum += p
		}
		want += math.Log(sum)
	}
	got := l.Evaluate(s.values, nil)
	s.near(fmt.Sprintf("the log-likelihood on %d nodes", l.Options().Draws), got, want, min(0.005, 1e-6+2*a.Error()))
	s.near("that of another seed", s.on(l.Machine(), l.Options().Draws, 2).Evaluate(s.values, nil), got, 0)
}
