package analysis

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

// drawnFrom simulates the fit's own data, with some columns drawn once for each person.
func drawnFrom(t *testing.T, text string, given map[string]float64, people int, draws ...string) Fit {
	r := resultAt(t, text, given)
	design := &simulate.Design{Model: r.Model, Series: people, Steps: len(r.Model.Steps)}
	for _, text := range draws {
		draw, err := simulate.ParseDraw(text, true)
		modeltest.Check(t, err)
		design.Draws = append(design.Draws, draw)
	}
	data, err := simulate.New(r.Model, modeltest.Machine().Backend).Run(design.Panel(3), simulate.Scenario{Values: r.Values, Seed: 3})
	modeltest.Check(t, err)
	return fitOn(r, data.Panel)
}

func TestFamiliesMatchTheirClosedForms(t *testing.T) {
	f := Analyse(drawnFrom(t, `{periods: 1, factors: {f: {measurements: [yes, visits, hours, rating, score], transition_function: constant}},
measurement_models: {yes: {family: probit}, visits: {family: poisson}, hours: {family: tobit}, rating: {family: ordered_logit, categories: [1, 2, 5]}}}`,
		map[string]float64{"initial_cholcovs,0,mixture_0,f-f": 2, "controls,0,yes,constant": 1, "loadings,0,visits,f": 0.25,
			"controls,0,hours,constant": 1, "cutpoints,0,rating,cutpoint_2": 1}, 8000))
	normal, shares := distuv.UnitNormal, f.Populations[0].Shares
	near(t, "the implied share of yes", f.Discrete[0].Implied[1], normal.CDF(1/math.Sqrt(5)), 0.006)
	near(t, "the implied share that is censored", f.Discrete[2].Implied[0], normal.CDF(-1/math.Sqrt(5)), 0.006)
	for k, x := range f.Discrete[0].X {
		near(t, "the probability of yes", f.Discrete[0].Curves[1][k], normal.CDF(1+x), 1e-9)
	}
	near(t, "a probit's signal share", shares[0].Value(), 0.8, 1e-12)
	near(t, "a logit's", shares[3].Value(), 4/(4+math.Pi*math.Pi/3), 1e-12)
	rate, spread := math.Exp(0.125), math.Exp(0.25)*math.Expm1(0.25) // the mean and variance of a log-normal
	near(t, "a count's", shares[1].Value(), spread/(spread+rate), 0.02)
	for _, d := range f.Discrete {
		for k, class := range d.Classes {
			near(t, d.Name+": the observed share of "+class, d.Observed[k], d.Implied[k], 0.02)
		}
	}
	checkOwnData(t, f, 0.04)
}

func checkOwnData(t *testing.T, f *Findings, tolerance float64) {
	t.Helper()
	for _, p := range f.Populations {
		if len(p.Correlations.Pairs) == 0 {
			t.Error("no correlation was compared")
		}
		for _, pair := range p.Correlations.Pairs {
			near(t, fmt.Sprint(p.Group, p.Correlations.Items[pair.First], p.Correlations.Items[pair.Second]), pair.Observed, pair.Implied, tolerance)
		}
	}
	for _, residual := range f.Residuals.ByObservation {
		near(t, residual.Name+": the residuals' mean", residual.Mean(), 0, tolerance)
		near(t, residual.Name+": their SD", residual.SD(), 1, tolerance)
	}
}

func TestEndogenousFactorsGroupsAndCorrelatedErrors(t *testing.T) {
	f := Analyse(drawnFrom(t, `{periods: 2, observed_factors: [price], initial_controls: [rural], factors: {
 skill: {measurements: [a, b], transition_function: linear},
 care: {is_endogenous: true, measurements: [[c], []], transition_function: linear, correction: {instruments: [price]}}},
correlated_errors: [[a@0, a@1], [b, c]], groups: {column: arm, values: [no, yes], vary: [{category: transition, name1: skill, name2: care}]}}`,
		map[string]float64{"initial_cholcovs,0,mixture_0,skill-skill": 1, "initial_controls,0,skill,rural": 1, "transition,0,care,price": -1,
			"transition,0,skill,skill": 0.5, "transition,0,skill,care,yes": 2, "kappa,0,skill,cf": -1, "meas_corrs,0,a,a@1": 0.7, "meas_corrs,0,b,c": -0.6},
		12_000, "price=normal(0,1)", "rural=normal(0,1)", "arm=bernoulli(0.5)"))
	if len(f.Populations) != 2 || !f.Populations[1].Exact {
		t.Fatalf("there are %d populations, or they are not exact", len(f.Populations))
	}
	for group, slope := range []float64{0, 2} {
		// skill₁ = skill₀/2 + slope·(−price + cf) − cf + shock
		p := f.Populations[group]
		near(t, "the later skill's SD", p.Distributions[0][1].SD, math.Sqrt(0.5+slope*slope+(slope-1)*(slope-1)+1), 0.05)
		for _, c := range p.Curves {
			if c.Factor == 0 && c.Input == "care" {
				near(t, "the slope in care", (c.Y[curvePoints-1]-c.Y[0])/(c.X[curvePoints-1]-c.X[0]), slope, 1e-9)
			}
		}
		if !math.IsNaN(p.Distributions[1][1].Mean) {
			t.Error("care has a mean in a period in which it does not exist")
		}
	}
	checkOwnData(t, f, 0.05)
}

func TestFirstDeviationsAndCorrelations(t *testing.T) {
	r := resultAt(t, `{periods: 1, n_mixtures: 2, factors: {f: {measurements: [a], transition_function: constant}, g: {measurements: [b], transition_function: constant}}}`,
		map[string]float64{"mixture_weights,0,mixture_0,-": 0.5, "mixture_weights,0,mixture_1,-": 0.5, "initial_states,0,mixture_1,f": 4,
			"initial_cholcovs,0,mixture_0,f-f": 2, "initial_cholcovs,0,mixture_0,g-f": 3, "initial_cholcovs,0,mixture_0,g-g": 4, "initial_cholcovs,0,mixture_1,f-f": 2})
	first := Analyse(fitOn(r, modeltest.Read(t, r.Model, "id,period,a,b\n1,0,1,2\n2,0,3,1\n", panel.Options{}))).Populations[0].First
	near(t, "the mixture's SD of f", first[2].Value, math.Sqrt(4+4), 1e-12)
	near(t, "the SD of g", first[3].Value, 5, 1e-12)
	near(t, "its error", first[3].StdError, estimateSD, 1e-12)
	near(t, "the correlation", first[6].Value, 0.6, 1e-12)
	near(t, "its error", first[6].StdError, estimateSD*math.Hypot(16, 12)/125, 1e-12)
	near(t, "the mixture's correlation", first[8].Value, 3/math.Sqrt(8*13), 1e-12)
}

func TestBootstrapBandsArePercentiles(t *testing.T) {
	r := resultAt(t, oneFactor, map[string]float64{"initial_cholcovs,0,mixture_0,f-f": 1})
	fit := simulated(t, r, 20, 3)
	for k := range 41 {
		values := append([]float64{}, r.Values...)
		values[modeltest.Row(t, r.Model, "transition,0,f,constant")] = float64(k * k)
		fit.Replicates = append(fit.Replicates, values)
	}
	c := Analyse(fit).Populations[0].Curves[0]
	near(t, "the lower end", c.Lower[0], 1, 1e-9)
	near(t, "the upper end", c.Upper[0], 39*39, 1e-9)
}
