package analysis

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

// estimateSD is the standard error that resultAt gives every estimate, each independent of the others.
const estimateSD = 0.1

// resultAt returns a model at the given values. Other free rows are 1 if they are loadings or standard deviations, and else 0.
func resultAt(t *testing.T, text string, given map[string]float64) *inference.Result {
	m := modeltest.Parse(t, text)
	r := &inference.Result{Model: m, Values: m.Params.Defaults(), Covariance: &inference.Covariance{}}
	for i, row := range m.Params.Rows {
		if math.IsNaN(r.Values[i]) {
			if r.Values[i] = 0; row.Deviation || row.Category == params.Loadings {
				r.Values[i] = 1
			}
		}
		switch {
		case row.Fixed:
			r.Status = append(r.Status, inference.Fixed)
		case row.Class != i:
			r.Status = append(r.Status, inference.Tied)
		default:
			r.Status, r.Covariance.Rows = append(r.Status, inference.Free), append(r.Covariance.Rows, i)
		}
	}
	for key, value := range given {
		r.Values[modeltest.Row(t, m, key)] = value
	}
	for i, row := range m.Params.Rows {
		if !row.Fixed {
			r.Values[i] = r.Values[row.Class]
		}
	}
	r.Covariance.Matrix = mat.NewSymDense(len(r.Covariance.Rows), nil)
	for i := range r.Covariance.Rows {
		r.Covariance.Matrix.SetSym(i, i, estimateSD*estimateSD)
	}
	return r
}

func fitOn(r *inference.Result, panel *panel.Panel) Fit {
	return Fit{Result: r, Panel: panel, Machine: modeltest.Machine(), Seed: 1}
}

func simulated(t *testing.T, r *inference.Result, series, steps int) Fit {
	return fitOn(r, modeltest.Simulate(t, r.Model, r.Values, series, steps, 7).Panel(t, r.Model))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}
