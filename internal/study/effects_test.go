package study

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

// linearGrowth is (skill, care)' = A·(skill, care) + b·income, with an outcome that is skill itself.
func linearGrowth(t *testing.T) (*model.Model, []float64) {
	m := modeltest.Parse(t, `
periods: 4
factors:
  skill: {measurements: [s1, s2, s3], transition_function: linear, normalizations: {loadings: {s1: 1}, intercepts: {s1: 0}}}
  care: {measurements: [c1, c2, c3], transition_function: linear, normalizations: {loadings: {c1: 1}, intercepts: {c1: 0}}}
observed_factors: [income]
stagemap: [0, 0, 0]
anchoring: {outcomes: {skill: wage}, free_loadings: true}
constraints: [{equal_across_periods: {name1: wage_skill}}]
`)
	return m, valuesOf(m, map[string]float64{params.Loadings: 1, params.MeasurementSDs: 0.5, params.ShockSDs: 0.4, "loadings,0,wage_skill,skill": 2,
		"transition,0,skill,skill": 0.7, "transition,0,skill,care": 0.6, "transition,0,care,skill": 0.05,
		"transition,0,care,care": 0.5, "transition,0,care,income": 0.4})
}

func effectsOf(t *testing.T, m *model.Model, values []float64, fit *inference.Result, people int, v simulate.Intervention) *Summary {
	income, err := simulate.ParseDraw("income=1", false)
	modeltest.Check(t, err)
	design := &simulate.Design{Model: m, Series: people, Steps: 4, Draws: []simulate.Draw{income}}
	s, err := NewEffects(Policy{Design: design, Interventions: []simulate.Intervention{v}, Values: values, Fit: fit, Backend: kernel.Best()}, Options{Seed: 1, Replicates: 1000})
	modeltest.Check(t, err)
	return runOn(t, s, 2)
}

func TestLinearEffectsEqualTheClosedForm(t *testing.T) {
	m, values := linearGrowth(t)
	for _, c := range []struct {
		simulate.Intervention
		from            int
		care, tolerance float64
	}{
		{simulate.Intervention{Name: "care", Period: 1, Amount: 2, Below: 1}, 1, 2, 1e-12},
		{simulate.Intervention{Name: "care", Amount: 2, Below: 0.25}, 0, 0.5, 1e-12},
		{simulate.Intervention{Name: "income", Amount: 4, Set: true, Below: 1}, 1, 0.4 * 3, 1e-12},
		{simulate.Intervention{Name: "care", Amount: 2, SD: 1, Below: 1}, 0, 2, 0.05},
		// The lower half of a standard normal has the mean −2φ(0).
		{simulate.Intervention{Name: "care", Set: true, Below: 0.5}, 0, distuv.UnitNormal.Prob(0), 0.03},
	} {
		s := effectsOf(t, m, values, nil, 4000, c.Intervention)
		// Transitions act on the anchored skill, which is twice the factor.
		wage, care := 0.0, c.care
		for period := c.from; period < 4; period++ {
			for name, want := range map[string]float64{"outcome,wage_skill": wage, "factor,skill": wage / 2, "factor,care": care} {
				row := rowOf(t, s, fmt.Sprintf("%d,%s", period, name))
				if near(t, fmt.Sprint(c.Intervention, period, name), row["effect"], want, c.tolerance); !math.IsNaN(row["ci_lower"]) {
					t.Errorf("there is an interval without a covariance")
				}
			}
			wage, care = 0.7*wage+0.6*care, 0.05*wage+0.5*care
		}
	}
}

func TestIntervalOfAnEffectThatIsAParameter(t *testing.T) {
	m, truth := linearGrowth(t)
	fit := fitPanel(t, m, modeltest.Simulate(t, m, truth, 500, 4, 1).Panel(t, m)).Result
	want := fit.Estimates()[modeltest.Row(t, m, "transition,2,skill,care")]
	got := rowOf(t, effectsOf(t, m, fit.Values, fit, 2, simulate.Intervention{Name: "care", Period: 2, Amount: 1, Below: 1}), "3,outcome,wage_skill")
	near(t, "the effect", got["effect"], want.Value, 1e-12)
	near(t, "its error", got["std_error"], want.StdError, 0.08*want.StdError)
	near(t, "the lower end", got["ci_lower"], want.Lower, 0.3*want.StdError)
	near(t, "the upper end", got["ci_upper"], want.Upper, 0.3*want.StdError)
}

func TestDrawsKeepTiesSumsAndBounds(t *testing.T) {
	m := modeltest.Parse(t, `
periods: 3
factors:
  a: {measurements: [a1, a2, a3], transition_function: log_ces, normalizations: {loadings: {a1: 1}, intercepts: {a1: 0}}}
  b: {measurements: [b1, b2, b3], transition_function: linear, normalizations: {loadings: {b1: 1}, intercepts: {b1: 0}}}
stagemap: [0, 0]
`)
	truth := valuesOf(m, map[string]float64{params.Loadings: 1, params.MeasurementSDs: 0.5, params.ShockSDs: 0.4, params.Transitions: 0.3,
		"transition,0,a,a": 0.9, "transition,0,a,b": 0.1})
	fit := fitPanel(t, m, modeltest.Simulate(t, m, truth, 300, 3, 1).Panel(t, m)).Result
	fit.Covariance.Matrix.ScaleSym(16, fit.Covariance.Matrix) // so that the bounds matter
	own, other, loading := modeltest.Row(t, m, "transition,1,a,a"), modeltest.Row(t, m, "transition,1,a,b"), modeltest.Row(t, m, "loadings,0,b2,b")
	s := newSampler(fit)
	var loadings []float64
	for r := range 1000 {
		values := s.draw(simulate.Stream(1, 0, r), func([]float64) bool { return true })
		near(t, "the weights' sum", values[own]+values[other], 1, 1e-12)
		for i, row := range m.Params.Rows {
			if x := values[i]; x < row.Lower || x > row.Upper || row.Fixed && x != row.Value || !row.Fixed && x != values[row.Class] {
				t.Fatalf("%s is drawn as %v", row.Key, x)
			}
		}
		loadings = append(loadings, values[loading])
	}
	want := fit.Estimates()[loading].StdError
	near(t, "the spread of a loading", stat.StdDev(loadings, nil), want, 0.1*want)
}
