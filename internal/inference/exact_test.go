package inference

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

const noisyQuadratic = `
periods: 3
stagemap: [0, 0]
factors:
  skill: {measurements: [a, b], transition_function: translog}
constraints:
  - {fix: {category: loadings}, value: 1}
  - {fix: {category: controls}, value: 0}
  - {fix: {category: meas_sds}, value: 1.5}
`

// quadraticFits returns a function that fits one sample with the given curvature, and the truth.
func quadraticFits(t *testing.T, text string, curvature float64, people int) (fit func(Options) *Result, truth []float64) {
	m := modeltest.Parse(t, text)
	truth = m.Params.Defaults()
	for i, row := range m.Params.Rows {
		if !row.Fixed {
			truth[i] = map[string]float64{"-": 0.5, "skill-skill": 1, "skill": 0.7, "skill ** 2": curvature}[row.Name2]
		}
	}
	l := likelihood.ByFilter(m, modeltest.Simulate(t, m, truth, people, 3, 1).Panel(t, m), modeltest.Machine())
	return func(options Options) *Result {
		options.Errors, options.MaxIterations, options.Starts = Hessian, optimize.DefaultIterations, 1
		r, err := Fit(context.Background(), l, options)
		if modeltest.Check(t, err); !r.Trustworthy() {
			t.Fatalf("%q", r.Problems())
		}
		return r
	}, truth
}

// farthest returns the largest distance of an estimate from some values, in its standard errors.
func farthest(r *Result, from []float64) (distance float64) {
	for i, e := range r.Estimates() {
		if e.Status == Free {
			distance = max(distance, math.Abs(e.Value-from[i])/e.StdError)
		}
	}
	return distance
}

func advisesExact(r *Result) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "--likelihood exact") })
}

func TestTheExactFitRemovesTheBiasThatTheCheckFinds(t *testing.T) {
	fit, truth := quadraticFits(t, noisyQuadratic, -0.3, 4000)
	filtered, exact := fit(Options{CheckApproximation: true}), fit(Options{Likelihood: Exact})
	moved, found := farthest(filtered, exact.Values), filtered.Approximation
	if !advisesExact(filtered) || moved < 1.5 || math.Abs(found.LargestShift-moved) > 0.25*moved {
		t.Errorf("the estimates move by %.2f standard errors, and the check says %v", moved, found)
	}
	if farthest(exact, truth) > 3 || exact.SimulationError > 0.5 {
		t.Errorf("the exact fit is %.1f standard errors from the truth, with the error %v", farthest(exact, truth), exact.SimulationError)
	}
	again := fit(Options{Likelihood: Exact, Options: optimize.Options{Seed: 2}})
	if gap := farthest(again, exact.Values); gap > 3*math.Sqrt2*largestError || gap == 0 {
		t.Errorf("another seed moves an estimate by %v standard errors", gap)
	}
}

func TestTheCheckDoesNotCryWolf(t *testing.T) {
	fit, _ := quadraticFits(t, noisyQuadratic, -0.02, 20_000)
	for seed := range uint64(4) {
		if r := fit(Options{CheckApproximation: true, Options: optimize.Options{Seed: seed}}); advisesExact(r) || r.Approximation == nil || r.Unmeasured != "" {
			t.Errorf("seed %d: %s", seed, r.ApproximationNote())
		}
	}
}

func TestALinearAnchorIsAnOrdinaryMeasurementInTheExactLikelihood(t *testing.T) {
	linear := strings.Replace(noisyQuadratic, "translog", "linear", 1)
	anchored, _ := quadraticFits(t, linear+"anchoring: {outcomes: {skill: c}}", 0, 500)
	measured, _ := quadraticFits(t, strings.Replace(linear, "[a, b]", "[a, b, c]", 1), 0, 500)
	got, want := anchored(Options{Likelihood: Exact}), measured(Options{CheckApproximation: true})
	if math.Abs(got.Loglik-want.Loglik) > 1e-6 || got.Draws != 0 || want.ApproximationNote() != "" {
		t.Errorf("got %v from %d draws, want %v; %s", got.Loglik, got.Draws, want.Loglik, want.ApproximationNote())
	}
	if passive := anchored(Options{CheckApproximation: true}); passive.Approximation == nil || passive.Approximation.SimulationError != 0 {
		t.Errorf("the check says %v", fmt.Sprint(passive.Approximation))
	}
}
