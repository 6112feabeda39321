package study

import (
	"math"
	"testing"

	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

func normalExperiment(t *testing.T, steps, replicates int) *Study {
	design := &simulate.Design{Model: modeltest.Parse(t, normalSample), Series: 1, Steps: steps}
	s, err := NewMonteCarlo(Experiment{design, []float64{5, 4}, fitOptions, modeltest.Machine()}, Options{Seed: 1, Replicates: replicates})
	modeltest.Check(t, err)
	return s
}

func TestMonteCarloOfANormalSample(t *testing.T) {
	const n, replicates = 10, 1000
	s := runOn(t, normalExperiment(t, n, replicates), 2)
	mean, variance := rowOf(t, s, meanRow), rowOf(t, s, "parameters,0,variance")
	near(t, "the mean's bias", mean["bias"], 0, 3*mean["bias_mc_error"])
	near(t, "the mean's RMSE", mean["rmse"], 2/math.Sqrt(n), 0.05)
	near(t, "the variance's bias", variance["bias"], -4.0/n, 3*variance["bias_mc_error"])
	// The interval is a t interval that is too short: P(|t₉| < 1.96·√0.9).
	near(t, "the coverage", mean["coverage"], 0.904, 0.03)
	near(t, "the share converged", mean["converged"], 1, 0)
	near(t, "the squared RMSE", mean["rmse"]*mean["rmse"], mean["bias"]*mean["bias"]+mean["sd"]*mean["sd"]*(replicates-1)/replicates, 1e-12)
	near(t, "the derived coverage", rowOf(t, s, "derived,0,twice")["coverage"], mean["coverage"], 0)
}

func TestTruthWithANegativePivotIsTurned(t *testing.T) {
	m, truth := twinTypes(t)
	pivot, below := modeltest.Row(t, m, "initial_cholcovs,0,mixture_1,a-a"), modeltest.Row(t, m, "initial_cholcovs,0,mixture_1,b-a")
	truth[pivot], truth[below] = -2, 0.5
	if turned := oriented(m, truth); turned[pivot] != 2 || turned[below] != -0.5 {
		t.Errorf("the column is %v, %v", turned[pivot], turned[below])
	}
}
