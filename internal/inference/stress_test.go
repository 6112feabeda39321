package inference

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

var (
	stressFirst  = flag.Int("stress.first", 1000, "seed of the first model in BenchmarkStress")
	stressModels = flag.Int("stress.models", 400, "number of models in BenchmarkStress")
	stressStarts = flag.Int("stress.starts", 0, "number of automatic starts in BenchmarkStress; 0 for the default")
)

// stressCase fits one random model from the truth and from so many automatic starts.
func stressCase(t testing.TB, seed, starts int) (truth, automatic *Result, description string) {
	r := rand.New(rand.NewPCG(uint64(seed), 77))
	factors, periods := 1+r.IntN(6), 2+r.IntN(4)
	people, missing := int(200*math.Pow(25, r.Float64())), 0.6*r.Float64()
	m := modeltest.RandomFactorModel(t, r, factors, periods, append(factor.FunctionNames(), modeltest.UserFormula))
	values := modeltest.RandomValues(r, m)
	panel := modeltest.Simulate(t, m, values, people, periods, uint64(seed)).Blank(m, missing, r).Panel(t, m)
	l := likelihood.ByFilter(m, panel, modeltest.Machine())
	description = fmt.Sprintf("seed %d: %d people, %d periods, %.0f%% missing, %d components, %d parameters,",
		seed, people, periods, 100*missing, len(m.Components), m.Params.Free())
	for _, growth := range factor.Of(m).Transitions[0] {
		description += fmt.Sprintf(" %.18s", growth.Function.Name)
	}
	return fitFromStart(t, l, NoErrors, values, 1), fitFromStart(t, l, NoErrors, nil, starts), description
}

func fitFromStart(t testing.TB, l likelihood.Likelihood, kind Errors, start []float64, starts int) *Result {
	result, err := Fit(t.Context(), l, Options{Errors: kind, Options: optimize.Options{Start: start, Starts: starts, MaxIterations: optimize.DefaultIterations}})
	modeltest.Check(t, err)
	return result
}

const stressTolerance = 1e-3

func TestAutomaticStartsReachTheOptimum(t *testing.T) {
	// In 3, 8, 20 and 28 a general CES has a second optimum, of the other curvature.
	for _, seed := range []int{0, 1, 2, 3, 5, 8, 20, 28} {
		if truth, automatic, description := stressCase(t, seed, 1); automatic.Loglik < truth.Loglik-stressTolerance {
			t.Errorf("%s: %v from automatic starts, %v from the truth", description, automatic.Loglik, truth.Loglik)
		}
	}
}

// BenchmarkStress reports the share of random models in which automatic starts
// reach the likelihood that a start at the truth reaches.
func BenchmarkStress(b *testing.B) { stress(b, stressCase) }

func stress(b *testing.B, fit func(t testing.TB, seed, starts int) (truth, automatic *Result, description string)) {
	reached, trusted := 0, 0
	for seed := *stressFirst; seed < *stressFirst+*stressModels; seed++ {
		truth, automatic, description := fit(b, seed, *stressStarts)
		short := truth.Loglik - automatic.Loglik
		if short <= stressTolerance {
			reached++
		}
		if automatic.Trustworthy() {
			trusted++
		}
		if short > stressTolerance || !automatic.Trustworthy() {
			fmt.Printf("%s\n  short by %.2g; from the truth: %d iterations, converged %t; automatic: %d iterations, converged %t %.160q\n", description,
				short, truth.Iterations, truth.Converged, automatic.Iterations, automatic.Converged, automatic.Problems())
		}
	}
	b.ReportMetric(100*float64(reached)/float64(*stressModels), "%reached")
	b.ReportMetric(100*float64(trusted)/float64(*stressModels), "%exit0")
	if 100*reached < 99**stressModels {
		b.Errorf("only %d of %d models reached the optimum", reached, *stressModels)
	}
}
