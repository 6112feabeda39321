package inference

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

var randomFamilies = []string{
	"gaussian", "probit", "logit", "ordered_probit, n_categories: 3", "ordered_probit, categories: [1, 2, 3, 4, 5]", "ordered_logit, n_categories: 4",
	"tobit", "tobit, lower: -1, upper: 1.5", "poisson", "negative_binomial", "binomial, trials: 12",
}

// randomSurvey returns a random factor model in which each measure has a random family, and plausible values for it.
func randomSurvey(t testing.TB, r *rand.Rand, factors, periods int) (*model.Model, []float64) {
	plain := modeltest.RandomFactorModel(t, r, factors, periods, []string{"linear", "translog", "log_ces_with_constant", "constant"})
	var entries []string
	for _, measure := range factor.Of(plain).Measures[0] {
		if !measure.Anchor {
			entries = append(entries, fmt.Sprintf("%s: {family: %s}", measure.Name, randomFamilies[r.IntN(len(randomFamilies))]))
		}
	}
	m := modeltest.Parse(t, fmt.Sprintf("%smeasurement_models: {%s}\n", plain.Text, strings.Join(entries, ", ")))
	values, plainValues := m.Params.Defaults(), modeltest.RandomValues(r, plain)
	for i, row := range plain.Params.Rows {
		if at, found := m.Params.Find(row.Key); found && !m.Params.Rows[at].Fixed {
			values[at] = plainValues[i]
		}
	}
	for _, measure := range slices.Concat(factor.Of(m).Measures...) {
		if measure.Family != family.Gaussian {
			randomItem(r, m, measure, values)
		}
	}
	return m, values
}

// randomItem takes the units out of a measure's rows, which keep their signs, and adds its shape.
func randomItem(r *rand.Rand, m *model.Model, measure factor.Measure, values []float64) {
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	set := func(row int, value float64) {
		if row >= 0 && !m.Params.Rows[row].Fixed {
			values[row] = value
		}
	}
	spec, noise, level := measure.Family.Spec(), 1.0, between(-0.8, 0.8)
	if spec.Kind == family.Count {
		noise, level = 0.6, between(-1, 5)
	} else if spec.Kind == family.Categorical && spec.Logistic {
		noise = 1.7
	}
	for _, row := range measure.Loadings {
		set(row, math.Copysign(noise*between(0.6, 1.4), values[row]))
	}
	for _, row := range measure.Slopes {
		set(row, between(-0.5, 0.5))
	}
	cutpoint := 0.0
	for _, row := range measure.Shape {
		if spec.Dispersed {
			cutpoint = between(0.1, 0.8)
		}
		set(row, cutpoint)
		cutpoint += noise * between(0.4, 0.9)
	}
	set(measure.Intercept, level+0.3*noise*float64(max(spec.Cutpoints-1, 0)))
	set(measure.SD, between(0.4, 0.9))
}

// surveyCase fits one such model from the truth and from automatic starts.
func surveyCase(t testing.TB, seed int) (truth, automatic *Result) {
	r := rand.New(rand.NewPCG(uint64(seed), 78))
	factors, periods := 1+r.IntN(3), 2+r.IntN(2)
	people, missing := int(400*math.Pow(5, r.Float64())), 0.4*r.Float64()
	m, values := randomSurvey(t, r, factors, periods)
	data := modeltest.Simulate(t, m, values, people, periods, uint64(seed)).Blank(m, missing, r).Panel(t, m)
	l := likelihood.ByFilter(m, data, modeltest.Machine())
	fit := func(start []float64) *Result {
		result, err := Fit(context.Background(), l, Options{Errors: NoErrors, Options: optimize.Options{Start: start, MaxIterations: optimize.DefaultIterations}})
		modeltest.Check(t, err)
		return result
	}
	return fit(values), fit(nil)
}

// BenchmarkStressFamilies is BenchmarkStress for measures of every family.
func BenchmarkStressFamilies(b *testing.B) {
	reached, trusted := 0, 0
	for seed := *stressFirst; seed < *stressFirst+*stressModels; seed++ {
		truth, automatic := surveyCase(b, seed)
		short := truth.Loglik - automatic.Loglik
		if short <= stressTolerance {
			reached++
		}
		if automatic.Trustworthy() {
			trusted++
		}
		if short > stressTolerance || !automatic.Trustworthy() {
			fmt.Printf("seed %d: %d components, %d parameters, short by %.2g; %d iterations from the truth, %d automatic %.160q\n",
				seed, len(truth.Model.Components), truth.Free, short, truth.Iterations, automatic.Iterations, automatic.Problems())
		}
	}
	b.ReportMetric(100*float64(reached)/float64(*stressModels), "%reached")
	b.ReportMetric(100*float64(trusted)/float64(*stressModels), "%exit0")
	if 100*reached < 99**stressModels {
		b.Errorf("only %d of %d models reached the optimum", reached, *stressModels)
	}
}
