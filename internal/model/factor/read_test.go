package factor_test

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

func refused(t *testing.T, err error, parts ...string) {
	t.Helper()
	var e *mistake.Error
	if !errors.As(err, &e) || e.Hint == "" {
		t.Errorf("the error is %v, want one with a hint that says %q", err, parts)
		return
	}
	says(t, []string{e.Error(), e.Hint}, parts...)
}

func TestMistakesInTheStructureAreExplained(t *testing.T) {
	edit := func(replacements ...string) string { return edited(t, investing, replacements...) }
	const groups = "groups: {column: arm, values: [a, b], vary: [{category: meas_sds}]}\n"
	for _, c := range [][]string{
		{edit("is_endogenous: true\n    has_initial_distribution: false", ""), "only an endogenous factor can have a correction"},
		{edit("is_endogenous: true", ""), "only an endogenous factor can do without"},
		{edit("has_initial_distribution: false", "", "trips]]\n    transition_function: linear", "trips]]\n    transition_function: log_ces"), "CES may not read the lag of invest"},
		{edit("[price]", "[skill]"), `"skill" is latent`},
		{edit("[price]", "[price], targets: [invest]"), "no transition to correct"},
		{edit("[price]", "[price], targets: [skil]"), `did you mean "skill"`},
		{edit("[price]", "[price], kappa_degree: 2, kappa_terms: {skill: [cf]}"), "keep one of them"},
		{edit("[price]", "[price], kappa_terms: {skill: [skill ** 2]}"), "does not have the control function"},
		{edit("[price]", "[price], kappa_terms: {skill: [cf * skil]}"), `"skil"`},
		{investing + "correlated_shocks: [[skill, invest]]", "only one of skill and invest is endogenous"},
		{investing + "correlated_errors: [read, math]", "at least two names"},
		{investing + "correlated_errors: [[read, math@1]]", "only one of read and math@1"},
		{investing + "correlated_errors: [[read@0, read@3]]", `no period "3"`},
		{investing + "correlated_errors: [[books@0, books@2]]", "not measured in period 2"},
		{investing + "correlated_errors: [[read, math], [math@1, read@1]]", "listed twice"},
		{investing + "correlated_errors: [[read, math]]\nmeasurement_models: {math: {family: probit}}", "only continuous"},
		{investing + "incomplete_factors: [read]", "also a measurement"},
		{investing + "anchoring: {outcomes: {invest: wage}, period: last}", "does not exist there"},
		{investing + "anchoring: {outcomes: {skill: wage}, period: first}", "period: last"},
		{investing + "groups: {column: arm, values: [a], vary: [{}]}", "from 2"},
		{investing + groups + "constraints: [{fix: {category: kappa, group: a}, value: 0}]", "groups.vary"},
		{investing + groups + "constraints: [{define: {name2: cf}, as: s, where: {s: {category: meas_sds, name1: read}}}]", "could be", "groups.vary"},
		{investing + "parameters: {price: {}}", "also a factor"},
		{investing + "constraints: [{define: {category: kappa}, as: b}]", `"b" is not a parameter`},
		{investing + "constraints: [{define: {category: kappa}, as: period}]", "tied", "definitions differ"},
		{investing + "constraints: [{define: {category: loadings}, as: 2}]", "both defined and fixed"},
		{investing + "parameters: {a: {}, b: {}}\nconstraints: [{define: {name1: a}, as: b}, {define: {name1: b}, as: 2 * a}]", "cycle", "parameters,0,a,-; parameters,0,b,-"},
	} {
		_, err := modelfile.Parse("m.yaml", []byte(c[0]))
		refused(t, err, append(c[1:], "m.yaml:")...)
	}
}

// names returns the name2 of the rows whose keys begin so.
func names(m *model.Model, prefix string) string {
	var found []string
	for _, row := range m.Params.Rows {
		if strings.HasPrefix(row.String(), prefix) {
			found = append(found, row.Name2)
		}
	}
	return strings.Join(found, ", ")
}

func TestEndogenousFactorsHaveTheirRows(t *testing.T) {
	lagged := edited(t, investing, "has_initial_distribution: false", "")
	measured := modeltest.Parse(t, edited(t, lagged, "[[books, time, trips], [books, time, trips]]", "[books, time]", "[price]", "[price], kappa_degree: 2"))
	predicted := modeltest.Parse(t, edited(t, lagged, "[price]", "[price], state_predictors: [skill], kappa_terms: {skill: [cf**2*skill]}")+"observed_factors: [income]")
	for _, c := range []struct {
		m            *model.Model
		prefix, want string
	}{
		{measured, "transition,0,invest", "skill, price, constant"},
		{measured, "transition,2,invest", "skill, invest, price, constant"},
		{measured, "transition,0,skill", "skill, invest, constant"},
		{measured, "kappa,1", "cf, cf * skill, cf ** 2"},
		{measured, "initial_", "skill, skill-skill"},
		{predicted, "transition,1,invest", "skill, price, constant"},
		{predicted, "transition,2", ""},
		{predicted, "kappa,0", "cf ** 2 * skill"},
	} {
		if got := names(c.m, c.prefix); got != c.want {
			t.Errorf("%s has the rows %q, want %q", c.prefix, got, c.want)
		}
	}
	last, first := modeltest.Row(t, measured, "transition,2,invest,price"), modeltest.Row(t, measured, "transition,0,invest,price")
	if measured.Params.Rows[last].Class != first || !measured.Exists(2, 1) || predicted.Exists(2, 1) {
		t.Error("in the last period, investment must exist only if it is measured, and belong to the last stage")
	}
}

func TestAnInstrumentIsNeededWhereInvestmentIsMeasured(t *testing.T) {
	m := modeltest.Parse(t, investing+"data: {periods: [0, 1, 2]}")
	const data = "id,period,read,math,words,books,time,trips,price\n1,0,1,2,3,4,5,6,7\n1,1,1,2,3,%,,,\n"
	modeltest.Read(t, m, strings.Replace(data, "%", "", 1), panel.Options{})
	_, err := m.ReadData(io.Source{Path: "-", Stdin: strings.NewReader(strings.Replace(data, "%", "4", 1))}, panel.Options{})
	refused(t, err, "price", "incomplete_factors")
}

func readTable(t *testing.T, m *model.Model, text string) (values []float64, err error) {
	t.Helper()
	table, err := io.ReadParameters(io.Source{Path: "-", Stdin: strings.NewReader(text)})
	modeltest.Check(t, err)
	values, _, err = m.Params.Partial("p.csv", table)
	return values, err
}

func TestSkillmodelsHalfPeriodsAreJoined(t *testing.T) {
	m := modeltest.Parse(t, edited(t, investing, "stagemap: [0, 0]", "")+"incomplete_factors: [income]")
	values, err := readTable(t, m, `category,aug_period,name1,name2,value
loadings,2,math,skill,1.1
loadings,3,time,invest,1.2
transition,2,skill,skill,1
transition,3,skill,skill,0.6
transition,3,skill,price,0
transition,2,invest,skill,0.2
transition,3,invest,skill,0
shock_sds,2,skill,-,0.001
shock_sds,3,skill,-,0.4
kappa,2,skill,cf,0
kappa,3,skill,cf,-0.3
investment_eq,3,invest,price,5
initial_states,0,mixture_0,invest,7
initial_cholcovs,0,mixture_0,skill-skill,2
initial_cholcovs,0,mixture_0,invest-skill,1
initial_cholcovs,0,mixture_0,invest-invest,1
initial_cholcovs,0,mixture_0,income-skill,1
initial_cholcovs,0,mixture_0,income-invest,3
initial_cholcovs,0,mixture_0,income-income,4
`)
	modeltest.Check(t, err)
	for key, want := range map[string]float64{"loadings,1,math,skill": 1.1, "loadings,1,time,invest": 1.2, "transition,1,skill,skill": 0.6,
		"transition,1,invest,skill": 0.2, "shock_sds,1,skill,-": 0.4, "kappa,1,skill,cf": -0.3, "initial_cholcovs,0,mixture_0,income-income": 5} {
		if got := values[modeltest.Row(t, m, key)]; got != want {
			t.Errorf("%s is %v, want %v", key, got, want)
		}
	}
}

func TestGroupsKeepTheFormsConstraintsApart(t *testing.T) {
	m := modeltest.Parse(t, edited(t, investing, "linear", "log_ces")+`
groups: {column: arm, values: [a, b], vary: [{category: loadings}, {name1: skill, name2: invest, period: 0}]}
constraints: [{equal_across_periods: {category: loadings}}, {fix: {name1: time, group: b}, value: 2}]
derived: {gap: {formula: x - y, parameters: {x: {name2: invest, name1: skill, group: a}, y: {name2: invest, name1: skill, group: b}}}, share: invest}`)
	row := func(key string) int { return modeltest.Row(t, m, key) }
	rows := m.Params.Rows
	if rows[row("loadings,2,math,skill,b")].Class != row("loadings,0,math,skill,b") || rows[row("transition,1,skill,skill,b")].Class != row("transition,0,skill,skill,b") ||
		!rows[row("loadings,1,read,skill,b")].Fixed || rows[row("loadings,0,time,invest,a")].Fixed || rows[row("loadings,1,time,invest,b")].Value != 2 {
		t.Errorf("the rows are %+v", rows)
	}
	var derived []string
	for _, d := range m.Derived {
		derived = append(derived, d.String())
	}
	if want := []string{"derived,0,gap,-", "derived,0,share,-,a", "derived,0,share,-,b"}; !slices.Equal(derived, want) {
		t.Errorf("the derived rows are %q, want %q", derived, want)
	}
	values, err := readTable(t, m, "category,period,name1,name2,value,group\nloadings,0,math,skill,3,b\nloadings,0,math,skill,2,\n")
	if modeltest.Check(t, err); values[row("loadings,0,math,skill,a")] != 2 || values[row("loadings,0,math,skill,b")] != 3 {
		t.Error("a row without a group must serve the groups that have none of their own")
	}
	_, err = readTable(t, m, "category,period,name1,name2,value,group\nkappa,0,skill,cf,3,b\n")
	refused(t, err, "does not let that row differ by group")
	if m.Notes != nil {
		t.Errorf("rows that do vary earn %q", m.Notes)
	}
	says(t, modeltest.Parse(t, investing+"groups: {column: arm, values: [a, b], vary: [{category: loadings, name1: [math, read]}]}").Notes, "loadings,0,read,skill", "fixed")
}

func TestTheLastWeightIsWhatADefinedOneLeaves(t *testing.T) {
	m := modeltest.Parse(t, edited(t, investing, "linear", "log_ces", "stagemap: [0, 0]", "")+`
parameters: {a: {start: 0.2}, b: {start: 0.3}}
constraints: [{define: {name1: skill, name2: invest}, as: a + b * period}]`)
	values := m.Params.Defaults()
	m.Form.Neutral(values)
	if got := m.Params.Resolve(values)[modeltest.Row(t, m, "transition,1,skill,skill")]; math.Abs(got-0.5) > 1e-15 {
		t.Errorf("the other weight is %v, want 0.5", got)
	}
	values[modeltest.Row(t, m, "parameters,0,b,-")] = 0.9
	refused(t, m.Form.Validate(values), "transition,1,skill,skill", "by its definition")
}

func TestImpossibleCorrelationsAreRefused(t *testing.T) {
	m := modeltest.Parse(t, investing+"correlated_errors: [[read, math], [math, words]]")
	values := m.Params.Defaults()
	values[modeltest.Row(t, m, "meas_corrs,1,read,math")], values[modeltest.Row(t, m, "meas_corrs,1,math,words")] = 0.8, 0.8
	m.Form.Neutral(values)
	refused(t, m.Form.Validate(values), "not positive semi-definite", "meas_corrs,1,read,math")
}

// Each word of a file with every key is replaced in turn. The result is a mistake with a hint, or a model whose terms can be traced.
func TestNoSlipInAModelFileIsACrash(t *testing.T) {
	text := edited(t, everything, "targets: [health]", "targets: [health], kappa_terms: {health: [cf ** 2 * skill]}", "[price]}", "[price], kappa_degree: 2, state_predictors: [skill]}") +
		"stagemap: [0, 1]\nanchoring: {outcomes: {skill: wage, money: wage}, joint: true, period: last}\n"
	for _, word := range regexp.MustCompile(`[\w@.]+|\[[\w@, ]*\]`).FindAllStringIndex(text, -1) {
		for _, slip := range []string{"~", "1", "[]", "{}", "money", "income", "constant"} {
			changed := text[:word[0]] + slip + text[word[1]:]
			m, err := modelfile.Parse("m.yaml", []byte(changed))
			if err != nil {
				refused(t, err, "m.yaml")
				continue
			}
			values, s := m.Params.Defaults(), model.NewScope(m.Params)
			m.Form.Neutral(values)
			for _, step := range m.Steps {
				s.Evaluate(step.Means(), s.G.Symbols(len(m.States)))
				for _, transition := range step.Transitions {
					s.Evaluate(transition.Means, s.G.Symbols(len(m.States)))
				}
			}
			if len(m.Describe()) < 3 {
				t.Errorf("there is no description of\n%s", changed)
			}
		}
	}
}
