package factor_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/modeltest"
)

var (
	stressFirst  = flag.Int("stress.first", 1000, "seed of the first model in BenchmarkStressStructure")
	stressModels = flag.Int("stress.models", 200, "number of models in BenchmarkStressStructure")
)

// randomStructure returns a model of two skills and one or two investments, with a random choice of each kind of structure.
func randomStructure(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	periods := 2 + r.IntN(3)
	text := fmt.Sprintf("periods: %d\nfactors:\n", periods)
	factor := func(name, rest string) {
		text += fmt.Sprintf("  %s: {normalizations: {loadings: {%[1]s1: 1}, intercepts: {%[1]s1: 0}}, %s}\n", name, strings.ReplaceAll(rest, "#", name))
	}
	const measures = "[#1, #2, #3]"
	factor("a", "measurements: "+measures+", transition_function: "+pick("linear", "translog, inputs: [a, i]", "log_ces_with_constant, inputs: [a, i]"))
	factor("b", "measurements: "+measures+", transition_function: linear")
	for k, name := range []string{"i", "j"}[:1+r.IntN(2)] {
		factor(name, fmt.Sprintf("is_endogenous: true, transition_function: linear, measurements: %s, inputs: [a, b, price%d%s], correction: {instruments: [price%[2]d]%[4]s}",
			pick(measures, "["+strings.Repeat(measures+", ", periods-1)+"[]]"), k, pick("", ", #"), pick("", "", ", targets: [a]", ", targets: [a], kappa_degree: 2")))
	}
	for _, choices := range [][]string{
		{"stagemap: [0" + strings.Repeat(", 0", periods-2) + "]"},
		{"initial_controls: [rural]"},
		{"incomplete_factors: [income]", "controls: [age]"},
		{"correlated_shocks: [[a, b]]"},
		{"correlated_errors: [[a2, b2]]", "correlated_errors: [[a3@0, a3@1], [b2, b3]]"},
		{"groups: {column: arm, values: [x, y], vary: [{category: initial_states}]}", "groups: {column: arm, values: [x, y, z], vary: [{category: [meas_sds, kappa]}]}"},
		{"parameters: {base: {}, drift: {}}\nconstraints: [{define: {category: loadings, name1: b2}, as: base + drift * period}]"},
		{"anchoring: {outcomes: {a: wage, b: wage}, joint: true, period: last, free_loadings: true, free_constant: true}"},
		{"measurement_models: {i3: {family: probit}}", "n_mixtures: 2"},
	} {
		if r.IntN(3) == 0 {
			text += pick(choices...) + "\n"
		}
	}
	return text
}

// stressCase fits one random model from the truth and from automatic starts.
func stressCase(t testing.TB, seed int) (truth, automatic *inference.Result, description string) {
	r := rand.New(rand.NewPCG(uint64(seed), 15))
	text, people, missing := randomStructure(r), 500+r.IntN(1500), 0.4*r.Float64()
	m := modeltest.Parse(t, text)
	values := drawValues(t, m, r, nil)
	data := draw(t, m, values, people, missing, r)
	return fit(t, m, data, values, inference.NoErrors), fit(t, m, data, nil, inference.NoErrors),
		fmt.Sprintf("seed %d: %d people, %.0f%% missing\n%s", seed, people, 100*missing, text)
}

const stressTolerance = 1e-3

func TestAutomaticStartsReachTheOptimumOfAnyStructure(t *testing.T) {
	for seed := range 3 {
		if truth, automatic, description := stressCase(t, seed); automatic.Loglik < truth.Loglik-stressTolerance {
			t.Errorf("%s%v from automatic starts, %v from the truth", description, automatic.Loglik, truth.Loglik)
		}
	}
}

// BenchmarkStressStructure reports the share of random models in which automatic starts reach the likelihood that a start at the truth reaches.
func BenchmarkStressStructure(b *testing.B) {
	reached, trusted := 0, 0
	for seed := *stressFirst; seed < *stressFirst+*stressModels; seed++ {
		truth, automatic, description := stressCase(b, seed)
		short := truth.Loglik - automatic.Loglik
		if short <= stressTolerance {
			reached++
		}
		if automatic.Trustworthy() {
			trusted++
		}
		if short > stressTolerance || !automatic.Trustworthy() {
			fmt.Printf("%s  short by %.2g after %d iterations: %.300q\n", description, short, automatic.Iterations, automatic.Problems())
		}
	}
	b.ReportMetric(100*float64(reached)/float64(*stressModels), "%reached")
	b.ReportMetric(100*float64(trusted)/float64(*stressModels), "%exit0")
	if 100*reached < 99**stressModels {
		b.Errorf("only %d of %d models reached the optimum", reached, *stressModels)
	}
}
