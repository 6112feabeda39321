package inference

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// NeedsScaling reports whether the fit's likelihood ratios are not χ² as they stand.
func (r *Result) NeedsScaling(data *panel.Panel, cluster string) bool {
	return r.Errors == Sandwich || data.Weights != nil || cluster != ""
}

// IsOnBound reports whether an estimate is on a bound of its own, or on one that only a warning names, as a singular covariance is.
func (r *Result) IsOnBound() bool {
	return slices.Contains(r.Status, AtBound) || slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "which is a bound") })
}

// MeanWeight returns that of the series that count. Tests divide the log-likelihood by it.
func MeanWeight(data *panel.Panel) float64 {
	sum := 0.0
	for series := range data.Series() {
		if data.Counts(series) {
			sum += data.Weight(series)
		}
	}
	return sum / float64(data.Observed())
}

// EffectiveParameters returns tr(H⁻¹S), by which likelihood ratios are scaled, and the number of
// parameters that it would equal if the model held. It is NaN for a fit without sandwich errors.
//
// The stored covariance is V = H⁻¹SH⁻¹ = Σ uuᵀ, so the trace is tr(HV) = Σ uᵀHu: a sum of
// second derivatives, which needs neither the scores nor the clusters.
func (r *Result) EffectiveParameters(l likelihood.Likelihood) (trace float64, rank int) {
	if r.Errors != Sandwich || r.Covariance == nil {
		return math.NaN(), 0
	}
	v, n := r.Covariance.Matrix, len(r.Covariance.Rows)
	root := numbers.Cholesky(n, v.At, func(i int, square float64) float64 {
		if !(square > 1e-10*v.At(i, i)) {
			return 0 // rows that sum to one, or fewer clusters than parameters
		}
		return square
	})
	position := make(map[int]int, n)
	for i, row := range r.Covariance.Rows {
		position[row] = i
	}
	top, u := l.Evaluate(r.Values, nil), make([]float64, len(r.Values))
	for k := range n {
		if root[k][k] == 0 {
			continue
		}
		for row, about := range r.Model.Params.Rows {
			if u[row] = 0; about.Fixed {
				continue
			}
			if i, isFree := position[about.Class]; isFree && i >= k {
				u[row] = root[i][k]
			}
		}
		trace += curvature(l, r.Values, u, top)
	}
	// Each sum to one takes a parameter from the rows that have an error.
	rank = n
	for _, simplex := range r.Model.Params.Simplexes {
		if slices.ContainsFunc(simplex, func(row int) bool { return r.Status[row] == Free }) {
			rank--
		}
	}
	return trace / MeanWeight(l.Panel()), rank
}

// curvature returns −uᵀ∇²ℓ·u by a central difference, whose step shrinks until it stays where the model is defined.
func curvature(l likelihood.Likelihood, values, u []float64, top float64) float64 {
	moved := make([]float64, len(values))
	for step := 0.02; step > 1e-4; step /= 4 {
		ahead := l.Evaluate(floats.AddScaledTo(moved, values, step, u), nil)
		behind := l.Evaluate(floats.AddScaledTo(moved, values, -step, u), nil)
		if numbers.IsFinite(ahead + behind) {
			return ((top - ahead) + (top - behind)) / (step * step)
		}
	}
	return math.NaN()
}
