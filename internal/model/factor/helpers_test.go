package factor_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/simulate"
)

// investing has an endogenous factor whose shock enters skill, and price as its instrument.
const investing = `
periods: 3
stagemap: [0, 0]
factors:
  skill:
    measurements: [read, math, words]
    transition_function: linear
    normalizations: {loadings: {read: 1}, intercepts: {read: 0}}
  invest:
    is_endogenous: true
    has_initial_distribution: false
    measurements: [[books, time, trips], [books, time, trips]]
    transition_function: linear
    normalizations: {loadings: {books: 1}, intercepts: {books: 0}}
    correction: {instruments: [price]}
`

// edited replaces parts of a model file, each of which must be in it.
func edited(t testing.TB, text string, replacements ...string) string {
	t.Helper()
	for k := 0; k < len(replacements); k += 2 {
		if !strings.Contains(text, replacements[k]) {
			t.Fatalf("%q is not in\n%s", replacements[k], text)
		}
		text = strings.Replace(text, replacements[k], replacements[k+1], 1)
	}
	return text
}

// drawValues returns ordinary values that differ from row to row, with the given ones in their rows' classes.
func drawValues(t testing.TB, m *model.Model, r *rand.Rand, given map[string]float64) []float64 {
	t.Helper()
	values, set := m.Params.Defaults(), func(values []float64, row int, value float64) {
		for _, member := range m.Params.ClassOf(row) {
			values[member] = value
		}
	}
	m.Form.Neutral(values)
	for _, class := range m.Params.Classes() {
		row, value := m.Params.Rows[class[0]], values[class[0]]*(0.8+0.4*r.Float64())
		switch {
		case row.Category == params.Controls || row.Category == params.InitialStates:
			value += 0.3 * r.NormFloat64()
		case row.Category == params.Kappas && !strings.Contains(row.Name2, "*"):
			value = 0.6*r.Float64() - 0.3
		case row.Category == params.Transitions && strings.HasPrefix(row.Name2, "price"):
			value = -0.4 - 0.3*r.Float64()
		case row.Category == params.Transitions && strings.Contains(row.Name2, "*"):
			value = 0.04 * (r.Float64() - 0.5)
		}
		set(values, class[0], value)
	}
	for key, value := range given {
		set(values, modeltest.Row(t, m, key), value)
	}
	params.Conform(m.Params, values)
	return values
}

// draw simulates people with standard normal covariates, who take the groups in turn, and blanks a share of their measurements.
func draw(t testing.TB, m *model.Model, values []float64, people int, missing float64, r *rand.Rand) *panel.Panel {
	t.Helper()
	data := m.NewDesign(people, len(m.Steps))
	each := func(role func(panel.Role) bool, value func(c, series, period int) float64) {
		for c, column := range m.Columns {
			for cell := 0; role(column.Role) && cell < people*len(m.Steps); cell++ {
				data.Set(c, cell/len(m.Steps), cell%len(m.Steps), value(c, cell/len(m.Steps), cell%len(m.Steps)))
			}
		}
	}
	each(func(role panel.Role) bool { return role != panel.Measurement }, func(c, series, period int) float64 {
		switch column := m.Columns[c]; {
		case column.Role == panel.Group:
			return float64(series % len(column.Levels))
		case column.Role == panel.Initial && period > 0:
			return data.Value(c, series, 0)
		}
		return r.NormFloat64()
	})
	_, err := simulate.New(m, kernel.Best()).Run(data, simulate.Scenario{Values: values, Seed: r.Uint64()})
	modeltest.Check(t, err)
	each(func(role panel.Role) bool { return role == panel.Measurement }, func(c, series, period int) float64 {
		if r.Float64() < missing {
			return math.NaN()
		}
		return data.Value(c, series, period)
	})
	data.FindLast()
	return data
}

// rebound gives another model the same data.
func rebound(t testing.TB, data *panel.Panel, m *model.Model) *panel.Panel {
	t.Helper()
	var text strings.Builder
	modeltest.Check(t, data.Write(&text, io.CSV, panel.Options{}))
	return modeltest.Read(t, m, text.String(), panel.Options{})
}

func fit(t testing.TB, m *model.Model, data *panel.Panel, start []float64, errors inference.Errors) *inference.Result {
	t.Helper()
	r, err := inference.Fit(context.Background(), likelihood.ByFilter(m, data, modeltest.Machine()),
		inference.Options{Errors: errors, Options: optimize.Options{Start: start, Starts: 1, MaxIterations: optimize.DefaultIterations}})
	modeltest.Check(t, err)
	return r
}

// distance returns how many standard errors a row's estimate is from a value.
func distance(t testing.TB, r *inference.Result, key string, value float64) float64 {
	t.Helper()
	e := r.Estimates()[modeltest.Row(t, r.Model, key)]
	return math.Abs(e.Value-value) / e.StdError
}

func says(t testing.TB, messages []string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(messages, "\n"), part) {
			t.Errorf("%q is not in %q", part, messages)
		}
	}
}
