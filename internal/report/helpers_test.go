package report

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/results"
)

// written returns the text of each of a report's files.
func written(t *testing.T, r *Report) map[string]string {
	texts := map[string]string{}
	for _, f := range r.Files(io.CSV) {
		var text strings.Builder
		modeltest.Check(t, f.Write(&text))
		texts[f.Name] = text.String()
	}
	return texts
}

// sample is a model to simulate from, and to fit for a few iterations.
type sample struct {
	name, model   string
	series, steps int
	errors        inference.Errors
}

func (s sample) report(t *testing.T) *Report {
	m, random := modeltest.Parse(t, s.model), rand.New(rand.NewPCG(1, 2))
	values := m.Params.Defaults()
	if m.Grid {
		values = modeltest.RandomValues(random, m)
	}
	panel := modeltest.Simulate(t, m, values, s.series, s.steps, 1).Blank(m, 0.1, random).Panel(t, m)
	result, err := inference.Fit(context.Background(), likelihood.ByFilter(m, panel, modeltest.Machine()), inference.Options{Errors: s.errors, Options: optimize.Options{Start: values, MaxIterations: 3}})
	modeltest.Check(t, err)
	return of(&results.Folder{Result: result}, result.Estimates(), analysis.Fit{Result: result, Panel: panel, Machine: modeltest.Machine(), Seed: 1})
}

// numbered joins a format applied to 1, …, n.
func numbered(format string, n int) string {
	var parts []string
	for i := range n {
		parts = append(parts, fmt.Sprintf(format, i+1))
	}
	return strings.Join(parts, ", ")
}

const hostileModel = `# <img src=x> & "more"
periods: 2
factors:
  '<script>alert(1)</script>':
    measurements: ['</svg><b>&amp', '\input{x}$_%#^~', '数学の得点がとても長い名前の場合', 'Чтение[ЖЩ](x)']
    transition_function: translog
  WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW:
    measurements: [a_very_long_name_of_a_measure_from_the_household_survey_1, a_very_long_name_of_a_measure_from_the_household_survey_2, 'a onload=x']
    transition_function: linear
controls: ['{{.Title}}']
`

func samples(t *testing.T) []sample {
	random := modeltest.RandomFactorModel(t, rand.New(rand.NewPCG(3, 1)), 3, 3, []string{"log_ces", "constant", modeltest.UserFormula})
	const factor = "periods: %d\nfactors: {f: {measurements: [%s], transition_function: %s}}"
	return []sample{
		{"hostile names", hostileModel, 200, 2, inference.OPG},
		{"three factors", string(random.Text), 300, 3, inference.OPG},
		{"one period", fmt.Sprintf(factor, 1, numbered("item%d", 45), "linear"), 200, 1, inference.NoErrors},
		{"one measure", fmt.Sprintf(factor, 1, "a", "linear"), 50, 1, inference.Hessian},
		{"many periods", fmt.Sprintf(factor, 22, "a, b", "linear"), 200, 22, inference.NoErrors},
		{"a gap", fmt.Sprintf(factor, 4, "[a, b], [], [a]", "constant"), 100, 4, inference.OPG},
		{"counts", `{states: [x], observations: [y, z], parameters: {q: {start: 0.01, lower: 0}}, transition: [[1]], observation: [[1], [1]], shock_cov: [q], initial: diffuse,
measurement_models: {y: {family: poisson}, z: {family: binomial, trials: 3}}}`, 1, 100, inference.NoErrors},
		{"long series", `{states: [x], observations: [y], parameters: {q: {start: 1e-12, lower: 0}}, transition: [[1]], observation: [[1]],
shock_cov: [q], measurement_cov: [1e-10], initial: diffuse}`, 1, 20_000, inference.Hessian},
		{"many series", `{states: [x], observations: [y, z], parameters: {a: {start: 0.5}}, transition: {x: a * sin(x)},
observation: {y: 1e9 + x, z: x^2}, shock_cov: [1], measurement_cov: [1, 1], initial: {mean: [0], cov: [1]}}`, 500, 3, inference.OPG},
		{"many states", fmt.Sprintf("{states: [%s], observations: [y], parameters: {q: {start: 1, lower: 0}}, transition: {%s}, observation: {y: s1 + s2},"+
			" shock_cov: [%s], measurement_cov: [1], initial: {diffuse: [s1], mean: [%s], cov: [%[4]s]}}",
			numbered("s%d", 40), numbered("s%d: 0.9 * s%[1]d", 40), numbered("q * %d", 40), numbered("%d", 40)), 1, 300, inference.NoErrors},
	}
}

func fixture(t *testing.T) *Report {
	folder, err := results.Read("testdata/format1")
	modeltest.Check(t, err)
	r, err := New(folder, modeltest.Machine(), 1)
	modeltest.Check(t, err)
	return r
}
