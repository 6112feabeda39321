package factor_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

func TestAControlFunctionRemovesTheBiasOfACES(t *testing.T) {
	const weight = "transition,0,skill,invest"
	text := edited(t, investing, "linear", "log_ces_with_constant\n    inputs: [skill, invest]")
	m, r := modeltest.Parse(t, text), rand.New(rand.NewPCG(2, 2))
	truth := drawValues(t, m, r, map[string]float64{weight: 0.3, "transition,0,skill,skill": 0.7, "kappa,0,skill,cf": -0.5})
	data := draw(t, m, truth, 6000, 0.1, r)
	corrected := fit(t, m, data, nil, inference.OPG)
	for _, class := range m.Params.Classes() {
		if key := m.Params.Rows[class[0]].String(); !(distance(t, corrected, key, truth[class[0]]) < 4) {
			t.Errorf("%s is %v, and the truth %v: %q", key, corrected.Values[class[0]], truth[class[0]], corrected.Problems())
		}
	}
	naive := modeltest.Parse(t, edited(t, text, "    correction: {instruments: [price]}", "observed_factors: [price]"))
	if bias := distance(t, fit(t, naive, rebound(t, data, naive), nil, inference.OPG), weight, 0.3); !(bias > 8) {
		t.Errorf("without the correction, investment's weight is only %.1f standard errors off", bias)
	}
}

func TestKappaNeedsAValidInstrument(t *testing.T) {
	m, r := modeltest.Parse(t, investing), rand.New(rand.NewPCG(3, 3))
	data := draw(t, m, drawValues(t, m, r, nil), 500, 0, r)
	for why, edit := range map[string][]string{
		"skill reads price as well":         {"linear", "linear\n    inputs: [skill, invest, price]"},
		"invest does not read price":        {"has_initial_distribution: false", "inputs: [skill]"},
		"skill reads every input of invest": {"{instruments: [price]}", "{}\nobserved_factors: [price]"},
	} {
		m := modeltest.Parse(t, edited(t, investing, edit...))
		says(t, fit(t, m, rebound(t, data, m), nil, inference.OPG).Unidentified, "kappa,0,skill,cf is not identified", "instrument", why)
	}
	values := drawValues(t, m, r, nil)
	says(t, factor.Of(m).JudgeErrors(values, func(int) float64 { return 1 }).Warnings, "instruments of invest are weak")
	if warnings := factor.Of(m).JudgeErrors(values, func(int) float64 { return 0.01 }).Warnings; warnings != nil {
		t.Errorf("a strong instrument earns %q", warnings)
	}
}

func TestRaisingInvestmentLeavesItsControlFunction(t *testing.T) {
	m, r := modeltest.Parse(t, investing), rand.New(rand.NewPCG(4, 4))
	values := drawValues(t, m, r, map[string]float64{"transition,0,skill,invest": 0.3, "transition,0,invest,price": -0.5, "kappa,0,skill,cf": 0.4})
	data := draw(t, m, values, 1, 0, r)
	skill := func(interventions ...simulate.Intervention) float64 {
		s, err := simulate.New(m, modeltest.Machine().Backend).Run(data.Replicate(1), simulate.Scenario{Values: values, Interventions: interventions})
		modeltest.Check(t, err)
		return s.State(0, 1)[0]
	}
	for name, want := range map[string]float64{"invest": 0.3, "price": -0.5 * 0.3} {
		if got := skill(simulate.Intervention{Name: name, Amount: 1, Below: 1}) - skill(); math.Abs(got-want) > 1e-12 {
			t.Errorf("a unit of %s moves skill by %v, want %v", name, got, want)
		}
	}
}

const twoSkills = `
periods: 3
factors:
  skill: {measurements: [read, math], transition_function: linear, normalizations: {loadings: {read: 1}, intercepts: {read: 0}}}
  grit: {measurements: [tidy, calm], transition_function: linear, normalizations: {loadings: {tidy: 1}, intercepts: {tidy: 0}}}
anchoring: {outcomes: {skill: wage, grit: wage}, free_loadings: true, free_constant: true, joint: true, period: last}
`

func TestAJointAnchorIsOneRegressionInOnePeriod(t *testing.T) {
	m, r := modeltest.Parse(t, twoSkills), rand.New(rand.NewPCG(5, 5))
	values := drawValues(t, m, r, nil)
	data := draw(t, m, values, 400, 0.1, r)
	// In a linear model, anchoring only rescales the transitions.
	plain := modeltest.Parse(t, edited(t, twoSkills, "[read, math]", "[[read, math], [read, math], [read, math, wage]]",
		"[tidy, calm]", "[[tidy, calm], [tidy, calm], [tidy, calm, wage]]", "anchoring", "# anchoring"))
	got, want := fit(t, m, data, nil, inference.NoErrors), fit(t, plain, rebound(t, data, plain), nil, inference.NoErrors)
	value := func(r *inference.Result, key string) float64 { return r.Values[modeltest.Row(t, r.Model, key)] }
	ratio := value(want, "loadings,2,wage,skill") / value(want, "loadings,2,wage,grit")
	if math.Abs(got.Loglik-want.Loglik) > 1e-4 || got.Free != want.Free ||
		math.Abs(value(got, "transition,0,skill,grit")-ratio*value(want, "transition,0,skill,grit")) > 1e-3 ||
		math.Abs(value(got, "transition,0,skill,constant")-value(want, "loadings,2,wage,skill")*value(want, "transition,0,skill,constant")) > 1e-3 {
		t.Errorf("anchored: %v at %v\nplain: %v at %v", got.Loglik, got.Values, want.Loglik, want.Values)
	}
}

func TestAnOutcomeThatCountsSeveralTimesEarnsAWarning(t *testing.T) {
	const repeated = "id,period,read,math,tidy,calm,wage\n1,0,1,2,3,4,9\n1,1,2,1,4,3,9\n1,2,3,3,1,1,9\n"
	warnings := func(text, data string) []string {
		m := modeltest.Parse(t, text)
		return append(modeltest.Read(t, m, data, panel.Options{}).Warnings, m.Notes...)
	}
	says(t, warnings(edited(t, twoSkills, ", joint: true, period: last", ""), repeated), "anchoring.period", "anchoring.joint")
	says(t, warnings(edited(t, twoSkills, "anchoring", "incomplete_factors: [wage]\n# anchoring"), repeated), "wage never changes")
	says(t, warnings(twoSkills, edited(t, repeated, "1,1,9", "1,1,")), "no value in period 2")
	if got := slices.Concat(warnings(twoSkills, repeated), warnings(edited(t, twoSkills, ", period: last", ""), edited(t, repeated, "1,1,9", "1,1,8"))); got != nil {
		t.Errorf("a sound anchor earns %q", got)
	}
}

// inUnits returns the data with some columns moved.
func inUnits(data *panel.Panel, columns []panel.Column, by map[string]float64) *panel.Panel {
	moves := make([]float64, len(columns))
	for c, column := range columns {
		moves[c] = -by[column.Name]
	}
	return data.Shifted(moves)
}

func TestCentringFollowsACESAndEveryKindOfStructure(t *testing.T) {
	text := edited(t, investing, "linear", "log_ces_with_constant", "has_initial_distribution: false", "") +
		"initial_controls: [year]\ncorrelated_errors: [[math@0, math@1]]\n" +
		"groups: {column: arm, values: [a, b], vary: [{category: transition, name1: skill}]}\n" +
		"constraints: [{define: {category: loadings, name1: math}, as: 1 + period / 10}]"
	m, r := modeltest.Parse(t, edited(t, text, "stagemap: [0, 0]", "")), rand.New(rand.NewPCG(6, 6))
	values := drawValues(t, m, r, nil)
	near := draw(t, m, values, 1500, 0.1, r)
	far := inUnits(near, m.Columns, map[string]float64{"read": 60, "books": 9, "price": 1000, "year": 2000})
	origin := m.Form.Centre(far, m.Params)
	if origin == nil {
		t.Fatal("nothing is centred")
	}
	for _, name := range []string{"read", "books", "price", "year"} {
		c := slices.IndexFunc(m.Columns, func(c panel.Column) bool { return c.Name == name })
		if slices.Min(slices.DeleteFunc(slices.Clone(origin.Panel.Column(c)), math.IsNaN)) > 0 {
			t.Errorf("%s is not centred", name)
		}
	}
	loglik := func(data *panel.Panel, values []float64) float64 {
		return likelihood.ByFilter(m, data, modeltest.Machine()).Evaluate(values, nil)
	}
	if got, want := loglik(far, origin.Restore(values)), loglik(origin.Panel, values); !(math.Abs(got-want) < 1e-5) {
		t.Errorf("the log-likelihood is %v in the data's units, and %v when they are centred", got, want)
	}
	if got, want := fit(t, m, far, nil, inference.NoErrors), fit(t, m, near, values, inference.NoErrors); !got.Converged || math.Abs(got.Loglik-want.Loglik) > 1e-3 {
		t.Errorf("far from zero the fit reaches %v, and near it %v: %s", got.Loglik, want.Loglik, got.Stop)
	}
}

func TestADefinedRowIsItsFormulaWithADeltaMethodError(t *testing.T) {
	const row = "transition,0,skill,invest"
	m, r := modeltest.Parse(t, investing), rand.New(rand.NewPCG(7, 7))
	data := draw(t, m, drawValues(t, m, r, map[string]float64{row: 0.3}), 500, 0, r)
	defined := modeltest.Parse(t, investing+"parameters: {u: {}}\nconstraints: [{define: {name1: skill, name2: invest}, as: exp(u) / pi}]")
	got := fit(t, defined, rebound(t, data, defined), nil, inference.Hessian).Estimates()[modeltest.Row(t, defined, row)]
	want := fit(t, m, data, nil, inference.Hessian).Estimates()[modeltest.Row(t, m, row)]
	if got.Status != inference.Derived || !(math.Abs(got.Value-want.Value) < 1e-4) || !(math.Abs(got.StdError/want.StdError-1) < 1e-2) {
		t.Errorf("got %v ± %v (%s), want %v ± %v", got.Value, got.StdError, got.Status, want.Value, want.StdError)
	}
}

func TestAnyCurvatureThatTheSearchMayReachSurvivesTheDatasUnits(t *testing.T) {
	m, r := modeltest.Parse(t, edited(t, investing, "linear", "log_ces_with_constant")), rand.New(rand.NewPCG(8, 8))
	values := drawValues(t, m, r, nil)
	far := inUnits(draw(t, m, values, 100, 0, r), m.Columns, map[string]float64{"read": 500})
	origin, phi := m.Form.Centre(far, m.Params), modeltest.Row(t, m, "transition,0,skill,phi")
	bounds := origin.Narrow(m.Params).Rows[phi]
	for _, values[phi] = range []float64{bounds.Lower, bounds.Upper} {
		values[modeltest.Row(t, m, "transition,1,skill,phi")] = values[phi]
		got := likelihood.ByFilter(m, far, modeltest.Machine()).Evaluate(origin.Restore(values), nil)
		if want := likelihood.ByFilter(m, origin.Panel, modeltest.Machine()).Evaluate(values, nil); !(math.Abs(got-want) < 1e-6) {
			t.Errorf("at phi = %v the log-likelihood is %v in the data's units, and %v when they are centred", values[phi], got, want)
		}
		says(t, factor.Of(m).Judge(values, map[int]bool{phi: true}, 100).Warnings, "phi heads for infinity")
	}
}

func TestCorrelationsMayEndOnTheEdgeOfThePossible(t *testing.T) {
	m := modeltest.Parse(t, `
periods: 2
factors:
  a: {measurements: [x, x2], transition_function: linear, normalizations: {loadings: {x: 1}, intercepts: {x: 0}}}
  b: {measurements: [y, y2], transition_function: linear, normalizations: {loadings: {y: 1}, intercepts: {y: 0}}}
  c: {measurements: [z, z2], transition_function: linear, normalizations: {loadings: {z: 1}, intercepts: {z: 0}}}
correlated_shocks: [[a, b, c]]
constraints: [{fix: {category: meas_sds}, value: 0.5}]`)
	r := rand.New(rand.NewPCG(9, 9))
	// The data have less noise than the model, and so ask for a matrix that no distribution has.
	values := drawValues(t, m, r, map[string]float64{"shock_corrs,0,a,b": -0.5, "shock_corrs,0,a,c": -0.5, "shock_corrs,0,b,c": -0.499})
	quiet := modeltest.Parse(t, edited(t, string(m.Text), "0.5", "0.4"))
	result := fit(t, m, rebound(t, draw(t, quiet, values, 1000, 0, r), m), nil, inference.NoErrors)
	if modeltest.Check(t, m.Form.Validate(result.Values)); !result.Converged {
		t.Errorf("the fit %s", result.Stop)
	}
	says(t, result.Warnings, "singular at the estimates")
}
