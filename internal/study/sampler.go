package study

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/numbers"
)

// sampler draws parameters from the normal distribution of a fit's estimates, cut off at their bounds.
type sampler struct {
	fit  *inference.Result
	root *mat.Dense // R with RRᵀ the covariance
}

// newSampler returns nil unless the covariance is positive semi-definite.
//
// Weights that sum to one make it singular. The root leaves those directions out,
// so draws keep the sums; it is found from the correlations, so units do not matter.
func newSampler(fit *inference.Result) *sampler {
	const rounding, slack = 1e-13, 1e-6
	covariance := fit.Covariance.Matrix
	n := covariance.SymmetricDim()
	sds, correlation := make([]float64, n), mat.NewSymDense(n, nil)
	for i := range n {
		sds[i] = math.Sqrt(covariance.At(i, i))
		for j := 0; j <= i; j++ {
			if sds[i] != 0 && sds[j] != 0 {
				correlation.SetSym(i, j, covariance.At(i, j)/sds[i]/sds[j])
			}
		}
	}
	var eigen mat.EigenSym
	if !numbers.AllFinite(correlation.RawSymmetric().Data) || !eigen.Factorize(correlation, true) || eigen.RawValues()[0] < -slack {
		return nil
	}
	variances, root := eigen.RawValues(), &mat.Dense{}
	eigen.VectorsTo(root)
	root.Apply(func(i, j int, x float64) float64 {
		if variances[j] < rounding*variances[n-1] {
			return 0
		}
		return sds[i] * x * math.Sqrt(variances[j])
	}, root)
	return &sampler{fit, root}
}

// draw returns the value of every row, or nil if draw after draw is out of bounds or not valid.
func (s *sampler) draw(random *rand.Rand, valid func(values []float64) bool) []float64 {
	const attempts = 1000
	free := s.fit.Covariance.Rows
	values, z := slices.Clone(s.fit.Values), make([]float64, len(free))
	for range attempts {
		for i := range z {
			z[i] = random.NormFloat64()
		}
		inside := true
		for i, at := range free {
			row, x := s.fit.Model.Params.Rows[at], s.fit.Values[at]+floats.Dot(s.root.RawRowView(i), z)
			if row.Deviation && row.Lower == 0 {
				x = math.Abs(x) // only its square matters
			}
			values[at], inside = x, inside && row.Lower <= x && x <= row.Upper
		}
		for i, row := range s.fit.Model.Params.Rows {
			if !row.Fixed {
				values[i] = values[row.Class]
			}
		}
		if inside && valid(values) {
			return values
		}
	}
	return nil
}
