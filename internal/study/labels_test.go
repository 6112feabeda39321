package study

import (
	"math"
	"testing"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

// twinTypes has two components with the same mean in the first factor, so that sorting cannot tell them apart.
func twinTypes(t *testing.T) (*model.Model, []float64) {
	m := modeltest.Parse(t, `
periods: 2
n_mixtures: 2
factors:
  a: {measurements: [a1, a2, a3], transition_function: linear, normalizations: {loadings: {a1: 1}, intercepts: {a1: 0}}}
  b: {measurements: [b1, b2, b3], transition_function: linear, normalizations: {loadings: {b1: 1}, intercepts: {b1: 0}}}
derived:
  first_share: {formula: w, parameters: {w: {category: mixture_weights, name1: mixture_0}}}
`)
	return m, valuesOf(m, map[string]float64{params.Loadings: 1, params.MeasurementSDs: 0.5, params.ShockSDs: 0.5, params.Transitions: 0.3,
		"initial_states,0,mixture_0,b": 3, "initial_states,0,mixture_1,b": -3,
		"mixture_weights,0,mixture_0,-": 0.2, "mixture_weights,0,mixture_1,-": 0.8})
}

func TestBootstrapKeepsLabelsThatSortingWouldSwap(t *testing.T) {
	m, truth := twinTypes(t)
	full := fitPanel(t, m, modeltest.Simulate(t, m, truth, 500, 2, 1).Panel(t, m))
	full.Result.Maximum.Stuck[0] = true // which makes replicates search afresh, sorting as they go
	s := runOn(t, newBootstrap(t, full, 30), 2)
	near(t, "the error of the mean", rowOf(t, s, "initial_states,0,mixture_0,b")["std_error"], 0.1, 0.1)
	near(t, "the error of the share", rowOf(t, s, "derived,0,first_share")["std_error"], 0.018, 0.01)
}

func TestMonteCarloAlignsEstimatesAndErrorsWithTheTruth(t *testing.T) {
	m, truth := twinTypes(t)
	options := fitOptions
	options.Start = truth
	s, err := NewMonteCarlo(Experiment{&simulate.Design{Model: m, Series: 500, Steps: 2}, truth, options, modeltest.Machine()}, Options{Seed: 1, Replicates: 20})
	modeltest.Check(t, err)
	summary := runOn(t, s, 2)
	for component, people := range []float64{100, 400} {
		row := rowOf(t, summary, "initial_states,0,"+factor.ComponentName(component)+",b")
		near(t, "the RMSE", row["rmse"], 0.1, 0.1)
		near(t, "the mean standard error", row["mean_std_error"], 1.1/math.Sqrt(people), 0.012)
	}
	near(t, "the share's bias", rowOf(t, summary, "derived,0,first_share")["bias"], 0, 0.02)
}
