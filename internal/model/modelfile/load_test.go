package modelfile_test

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/kfest/kfest"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/modeltest"
)

const factorText = `periods: 3
factors:
  skill:
    measurements: [read, math]
    transition_function: log_ces
    normalizations: {loadings: {read: 1}, intercepts: {read: 0}}
observed_factors: [income]
controls: [age]
`

const systemText = `states: [a, b]
observations: [y]
parameters: {q: {start: 1, lower: 0}}
transition: [[1, 1], [0, 1]]
observation: [[1, 0]]
shock_cov: [[q, 0], [0, q]]
measurement_cov: [1]
initial: diffuse
`

// refused checks that an error is the user's, has a hint, and says all the parts.
func refused(t *testing.T, err error, parts ...string) {
	t.Helper()
	var e *mistake.Error
	if !errors.As(err, &e) || e.Hint == "" {
		t.Errorf("the error is %v, want one with a hint that says %q", err, parts)
		return
	}
	for _, part := range parts {
		if message := e.Error() + "; " + e.Hint; !strings.Contains(message, part) {
			t.Errorf("%q is not in: %s", part, message)
		}
	}
}

func TestMistakesInAModelAreExplained(t *testing.T) {
	factor := func(from, to string) string { return strings.Replace(factorText, from, to, 1) }
	system := func(from, to string) string { return strings.Replace(systemText, from, to, 1) }
	constrained := func(list string) string { return factorText + "constraints:\n" + list }
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 10; i++ {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	for _, c := range [][]string{
		{"", "empty"},
		{"id,period\n1,2", "not a model file"},
		{"factor: {}", `unknown key "factor"`, `"factors"`},
		{"periods: [1\nfactors: 2", "not valid YAML"},
		{factorText + "---\nperiods: 2", "second YAML document"},
		{factorText + "periods: 4", "m.yaml:9", "already on line 1"},
		{laughs, "aliases expand"},
		{"a: &a [*a]", "nested deeper"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested deeper"},
		{factor("normalizations", "normalisation"), "m.yaml:6", `"normalizations"`},
		{factor("periods: 3\n", ""), "nothing says how many"},
		{factor("3", "2.5"), "m.yaml:1", "whole number"},
		{factor("3", "100000"), "limit of 1000"},
		{factor("log_ces", "logces"), "m.yaml:5", `"log_ces"`},
		{factor("log_ces", "{formula: a * skil, parameters: {a: 1}}"), `"skil"`, `"skill"`},
		{factor("log_ces", "{formula: skill +}"), "cannot read the formula"},
		{factor("log_ces", "linear\n    inputs: [incom]"), "m.yaml:6", `"income"`},
		{factor("{read: 1}", "{reed: 1}"), `"reed" does not measure skill`, `"read"`},
		{factor("{read: 1}", "{read: one}"), "finite number"},
		{factor("[read, math]", "[read, read]"), "listed twice"},
		{factor("[read, math]", "[[read], [read], [read], [read]]"), "lists 4 periods"},
		{factor("[age]", "[constant]"), "both be called"},
		{factor("  skill:", "  period:"), "clash"},
		{factor("log_ces", "constant\n    is_endogenous: true"), "endogenous"},
		{factorText + "stagemap: [0]", "1 stages for 2 transitions"},
		{factorText + "data: {periods: [1, 2]}", "2 labels"},
		{factorText + "anchoring: {outcomes: {skil: wage}}", `"skill"`},
		{factorText + "estimation_options: {sigma_points_scale: -1}", "zero or more"},
		{factorText + "derived: {e: 1 / (1 - fi)}", `"fi" is not a parameter`},
		{constrained("- {fix: {name1: [read, maths]}, value: 1}"), "m.yaml:10", `"maths"`, `"math"`},
		{constrained("- {fix: {category: loadings, period: 3}, value: 1}"), `"3" matches no parameter`},
		{constrained("- {fix: {category: loadings}}"), "value", "missing"},
		{constrained("- {fixed: {}}"), `"fix"`},
		{constrained("- {fix: {category: loadings}, value: 2}"), "contradictory", "both 1 and 2", "line 6"},
		{constrained("- {fix: {category: meas_sds}, value: -1}"), "contradictory"},
		{constrained("- {equal: {name1: read, name2: [constant, skill]}}"), "contradictory"},
		{constrained("- {bound: {name2: phi}, lower: 1}\n- {bound: {name2: phi}, upper: 0}"), "m.yaml:11", "contradictory", "line 10"},
		{constrained("- {bound: {category: transition, name2: [skill, income]}, lower: 0.6}"), "cannot sum to one"},
		{system("[[1, 1], [0, 1]]", "[[1, 1]]"), "m.yaml:4", "transition", "1 rows, not 2"},
		{system("[[1, 0]]", "[[1, 0, 0]]"), "observation[0]", "3 entries, not 2"},
		{system("[[q, 0], [0, q]]", "[[q, 0.1], [0.2, q]]"), "shock_cov is not symmetric"},
		{system("[[q, 0], [0, q]]", "[q, a]"), `cannot read the state "a"`},
		{system("[[1, 1], [0, 1]]", "{a: a + b}"), "transition.b", "missing"},
		{system("[[1, 1], [0, 1]]", "{a: a * b, b: b}"), "linear in the states"},
		{system("diffuse", "difuse"), `"diffuse"`},
		{system("diffuse", "{diffuse: [c]}"), `"c" is not a state`},
		{system("start: 1", "start: -1"), "outside the bounds"},
		{system("{start: 1, lower: 0}", "1"), "start or a fixed value"},
		{systemText + "inputs: [u]", `nothing reads the input "u"`},
	} {
		_, err := modelfile.Parse("m.yaml", []byte(c[0]))
		refused(t, err, append(c[1:], "m.yaml")...)
	}
}

func TestFreeParametersAreCounted(t *testing.T) {
	// A period has 6 for its measures, a transition 3, and the first state 2.
	for extra, want := range map[string]int{
		"":                 26,
		"stagemap: [0, 0]": 23,
		"n_mixtures: 3":    32,
		"anchoring: {outcomes: {skill: wage}, free_constant: true}":                      32,
		"constraints: [{equal_across_periods: {category: meas_sds}}]":                    22,
		"constraints: [{fix: {name2: income}, value: 0.25}]":                             24,
		"constraints: [{equal: {category: transition, name2: [skill, income]}}]":         24,
		"constraints: [{equal_across_periods: {category: transition, name2: [income]}}]": 25,
	} {
		if got := modeltest.Parse(t, factorText+extra).Params.Free(); got != want {
			t.Errorf("with %q there are %d free parameters, want %d", extra, got, want)
		}
	}
}

func TestOnlyAGivenFloorBoundsDeviations(t *testing.T) {
	for options, want := range map[string]float64{
		"{}": 0, "{robust_bounds: true}": 0.001, "{bounds_distance: 1e-2}": 0.01, "{robust_bounds: false, bounds_distance: 0.1}": 0,
	} {
		m := modeltest.Parse(t, factorText+"estimation_options: "+options)
		if got := m.Params.Rows[modeltest.Row(t, m, "meas_sds,1,math,-")].Lower; got != want {
			t.Errorf("%s gives the floor %v, want %v", options, got, want)
		}
	}
}

func TestAliasesAndMergesExpand(t *testing.T) {
	m := modeltest.Parse(t, `periods: 2
factors:
  a: &common {measurements: [y, no], transition_function: linear}
  b: {<<: *common, measurements: ["007"]}`)
	if got := fmt.Sprintln(m.Observations(), factor.Of(m).Transitions[0][1].Function.Name); got != "[y no 007] linear\n" {
		t.Errorf("read %s", got)
	}
}

func FuzzParse(f *testing.F) {
	files, _ := fs.Glob(kfest.Files, "configs/*.yaml")
	for _, file := range files {
		text, _ := kfest.Files.ReadFile(file)
		f.Add(text)
	}
	f.Add([]byte(factorText + "anchoring: {outcomes: {skill: w}}\nn_mixtures: 2\nconstraints: [{equal: {name1: math}}, {bound: {period: 1}, upper: 3}]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := modelfile.Parse("m.yaml", text)
		if err != nil {
			refused(t, err, "m.yaml")
			return
		}
		if len(m.Describe()) < 2 || m.Params.Free() < 0 {
			t.Errorf("the model is %q", m.Describe())
		}
		m.IsLinear() // traces every term
	})
}
