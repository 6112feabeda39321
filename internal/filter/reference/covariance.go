package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/numbers"
)

// varianceResolution is the share of its terms below which a variance has fewer than four digits left.
const varianceResolution = 1e-12

// covarianceForm holds P itself. It serves the methods standard and extended.
type covarianceForm struct{}

func (covarianceForm) fromRoot(u *mat.Dense) *mat.Dense { return product(u.T(), u) }

func (covarianceForm) covariance(p *mat.Dense) *mat.Dense { return mat.DenseCopyOf(p) }

func (covarianceForm) sum(a, b *mat.Dense) *mat.Dense {
	var sum mat.Dense
	sum.Add(a, b)
	return &sum
}

// mapped is MPMᵀ, made exactly symmetric.
func (covarianceForm) mapped(p, m *mat.Dense) *mat.Dense {
	image, sds := product(product(m, p), m.T()), standardDeviations(p)
	for i, variance := range diagonalOf(image) {
		for j := range i {
			image.Set(i, j, image.At(j, i))
		}
		if unresolved(variance, absDot(m.RawRowView(i), sds)) {
			makeKnown(image, i)
		}
	}
	return image
}

// condition is the Kalman update, one reading at a time (Gabler, Introduction to
// Robust Kalman Filters, equations 3 to 9):
//
//	f = Phᵀ,   σ = hf + r,   k = f/σ,   P ← P − ffᵀ/σ.
//
// The subtraction can cancel a variance entirely. That is right only if the reading is exact.
func (c covarianceForm) condition(prior *mat.Dense, s separated, e []float64) posterior {
	sds := standardDeviations(prior)
	p := mat.DenseCopyOf(prior)
	result := posterior{spread: p, gain: mat.NewDense(len(sds), len(e), nil)}
	for j, sd := range s.sd {
		h, noisy := s.slope.RawRowView(j), sd > 0
		f := apply(p, h)
		sigma := floats.Dot(h, f) + sd*sd
		if sigma <= 0 || unresolved(sigma, absDot(h, sds)) {
			result.lost = result.lost || noisy
			continue
		}
		result.loglik += logDensity(innovation(result.gain, h, j, e), math.Sqrt(sigma))
		extendGain(result.gain, h, j, scaled(1/sigma, f))
		g := scaled(1/math.Sqrt(sigma), f)
		result.fall = append(result.fall, g)
		for i, x := range g {
			floats.AddScaled(p.RawRowView(i), -x, g)
		}
		for i, x := range g {
			if x != 0 && unresolved(p.At(i, i), sds[i]) {
				result.lost = result.lost || noisy
				makeKnown(p, i)
			}
		}
	}
	if slices.Contains(s.sd, 0) {
		// Restore the rank that exact readings leave, before rounding can grow into a variance.
		result.spread = c.fromRoot(cholesky(p, sds))
	}
	return result
}

// cholesky returns the upper factor of a positive semi-definite matrix, with a
// zero row for each pivot that is only rounding beside its scale.
func cholesky(p *mat.Dense, scales []float64) *mat.Dense {
	u := mat.NewDense(len(scales), len(scales), nil)
	for i, row := range numbers.Cholesky(len(scales), p.T().At, func(i int, square float64) float64 {
		if square <= 0 || unresolved(square, scales[i]) {
			return 0
		}
		return square
	}) {
		for j, x := range row {
			u.Set(j, i, x)
		}
	}
	return u
}

// lessened returns P − EᵀE.
func lessened(p, e *mat.Dense) *mat.Dense {
	rest := product(e.T(), e)
	rest.Sub(p, rest)
	for i, sd := range standardDeviations(p) {
		if unresolved(rest.At(i, i), sd) {
			makeKnown(rest, i)
		}
	}
	return rest
}

// unresolved reports whether a variance is only the rounding of terms as large as sd².
func unresolved(variance, sd float64) bool { return variance < varianceResolution*sd*sd }

func makeKnown(p *mat.Dense, i int) {
	clear(p.RawRowView(i))
	p.SetCol(i, p.RawRowView(i))
}

func standardDeviations(p *mat.Dense) []float64 {
	sds := diagonalOf(p)
	for i, variance := range sds {
		sds[i] = math.Sqrt(variance)
	}
	return sds
}
