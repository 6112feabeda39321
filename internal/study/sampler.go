package study

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/kernel/dense"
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
	if !numbers.AllFinite(correlation.RawSymmetric().Data) {
		return nil
	}
	rootOf := eigenRoot
	if n > mostForEigenvectors {
		rootOf = choleskyRoot
	}
	root := rootOf(correlation)
	if root == nil {
		return nil
	}
	root.Apply(func(i, _ int, x float64) float64 { return sds[i] * x }, root)
	return &sampler{fit, root}
}

// Variances of a correlation matrix below rounding are zero, and below −slack it is none.
const rounding, slack = 1e-13, 1e-6

// mostForEigenvectors is the size up to which they take less time than the replicates.
const mostForEigenvectors = 400

func eigenRoot(correlation *mat.SymDense) *mat.Dense {
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, true) || eigen.RawValues()[0] < -slack {
		return nil
	}
	variances, root := eigen.RawValues(), &mat.Dense{}
	eigen.VectorsTo(root)
	root.Apply(func(_, j int, x float64) float64 {
		if variances[j] < rounding*variances[len(variances)-1] {
			return 0
		}
		return x * math.Sqrt(variances[j])
	}, root)
	return root
}

func choleskyRoot(correlation *mat.SymDense) *mat.Dense {
	n := correlation.SymmetricDim()
	order, rank := dense.PivotedCholesky(kernel.Machine{Backend: kernel.Best(), Threads: 1}, correlation, rounding)
	root := mat.NewDense(n, n, nil)
	for j, row := range order {
		for k := range min(j+1, rank) {
			root.Set(row, k, correlation.At(k, j))
		}
		if own := root.RawRowView(row); floats.Dot(own, own) > 1+slack {
			return nil
		}
	}
	return root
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
