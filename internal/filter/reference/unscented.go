package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
)

// curvedTerms lists the terms that are not affine in the state.
func curvedTerms(m *model.Model, terms []model.Term) (curved []int) {
	scope := model.NewScope(m.Params)
	for j, term := range terms {
		if _, affine := scope.Slopes(term, len(m.States)); !affine {
			curved = append(curved, j)
		}
	}
	return curved
}

// unscented replaces the curved equations of a relation by the unscented
// transform of f (Gabler, Introduction to Robust Kalman Filters, equations 10 to 13):
//
//	χ₀ = x̄,  χ±ᵢ = x̄ ± √(N+κ)·uᵢ,   w₀ = κ/(N+κ),  w±ᵢ = 1/(2(N+κ)),   ȳ = Σ w·f(χ),
//
// for the rows uᵢ of the upper Cholesky factor. The slope is the weighted
// regression of f(χ) on χ, and its residuals join the noise, so that the
// relation has exactly the sigma points' covariances.
func (r relation) unscented(f func(x []float64) []float64, curved []int, b belief, kappa float64) relation {
	if len(curved) == 0 {
		return r
	}
	n := len(b.mean)
	total := float64(n) + kappa
	p := b.algebra.covariance(b.spread)
	u := cholesky(p, standardDeviations(p))
	above, below := make([][]float64, n), make([][]float64, n)
	for i := range n {
		above[i] = f(floats.AddScaledTo(make([]float64, n), b.mean, math.Sqrt(total), u.RawRowView(i)))
		below[i] = f(floats.AddScaledTo(make([]float64, n), b.mean, -math.Sqrt(total), u.RawRowView(i)))
	}
	residuals := mat.NewDense(n+1, len(r.mean), nil)
	for _, j := range curved {
		centre, slope := r.mean[j], r.slope.RawRowView(j)
		for i := range n {
			r.mean[j] += ((above[i][j] - centre) + (below[i][j] - centre)) / (2 * total)
		}
		residuals.Set(n, j, math.Sqrt(kappa/total)*(centre-r.mean[j]))
		clear(slope)
		for i, pivot := range slices.Backward(diagonalOf(u)) {
			// The line through a pair of points leaves both the same residual.
			residuals.Set(i, j, ((above[i][j]+below[i][j])/2-r.mean[j])/math.Sqrt(total))
			if pivot > 0 {
				rise := (above[i][j] - below[i][j]) / (2 * math.Sqrt(total))
				slope[i] = (rise - floats.Dot(u.RawRowView(i), slope)) / pivot
			}
		}
	}
	r.noise = stack(r.noise, residuals)
	return r
}
