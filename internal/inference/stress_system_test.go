package inference

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/modeltest"
)

// systemCase fits one random system model from the truth alone, and from so many automatic starts.
func systemCase(t testing.TB, seed, starts int) (truth, automatic *Result, description string) {
	r := rand.New(rand.NewPCG(uint64(seed), 78))
	m := modeltest.RandomSystem(t, r, seed%modeltest.SystemKinds)
	missing := max(0, 0.6*r.Float64()-0.3)
	panel := modeltest.Simulate(t, m.Model, m.Truth, m.Series, m.Steps, uint64(seed)).Blank(m.Model, missing, r).Panel(t, m.Model)
	l := likelihood.ByFilter(m.Model, panel, modeltest.Machine())
	return fitFromStart(t, l, Hessian, m.Truth, 1), fitFromStart(t, l, Hessian, nil, starts),
		fmt.Sprintf("seed %d: %s, %d series of %d steps, %.0f%% missing", seed, m.Kind, m.Series, m.Steps, 100*missing)
}

func TestThePlainStartAloneFitsEveryKindOfLinearSystem(t *testing.T) {
	for _, seed := range []int{0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 13, 14} {
		if truth, plain, description := systemCase(t, seed, 1); plain.Loglik < truth.Loglik-stressTolerance || !plain.Trustworthy() {
			t.Errorf("%s: %v from the plain start, %v from the truth; %q", description, plain.Loglik, truth.Loglik, plain.Problems())
		}
	}
}

// BenchmarkStressSystems is BenchmarkStress for models in the system form, in any units.
func BenchmarkStressSystems(b *testing.B) { stress(b, systemCase) }
