package inference

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
)

// Errors is a way to estimate the covariance of the estimates.
type Errors string

// With H the negative Hessian and S the sum of the scores' outer products:
const (
	Hessian  Errors = "hessian"  // H⁻¹
	OPG      Errors = "opg"      // S⁻¹
	Sandwich Errors = "sandwich" // H⁻¹·S·H⁻¹, by cluster if the data have them
	NoErrors Errors = "none"
)

// meat returns the sum of outer products of the weighted scores, or of the clusters' sums, in the basis.
func (s judge) meat() (product *mat.SymDense, terms int) {
	directions, clusters := s.Basis, s.Likelihood.Panel().Clusters
	weight := func(series int) float64 { return s.Likelihood.Weight(series) / s.MeanWeight }
	if clusters == nil {
		return s.ScoreProduct(weight), s.Parts
	}
	n := len(directions)
	sums, seen := make([]float64, int(slices.Max(clusters)+1)*n), map[int32]bool{}
	s.Likelihood.SeriesScores(likelihood.ScoreRequest{Values: s.Centred, Directions: directions, Scale: weight, Visit: func(series []int32, scores []float64) {
		for i, id := range series {
			floats.Add(sums[int(clusters[id])*n:][:n], scores[i*n:][:n])
			seen[clusters[id]] = true
		}
	}})
	cross := kernel.NewCrossProduct(n, s.Likelihood.Machine())
	cross.Add(sums)
	product = cross.Result()
	product.ScaleSym(float64(len(seen))/float64(len(seen)-1), product)
	return product, len(seen)
}

// covariance returns that of steps along the basis, or else why there is none.
func (s judge) covariance(kind Errors, h *mat.SymDense, r *Result) (*mat.SymDense, string) {
	n, root := len(s.Basis), s.Root
	combined := mat.NewDense(n, n, nil)
	for i := range n {
		copy(combined.RawRowView(i)[i:], root.Data[i*root.Stride+i:i*root.Stride+n])
	}
	// Each kind inverts UᵀAU for some whitened A = RᵀR, and so needs the triangle R·U.
	var whitened *mat.SymDense
	switch {
	case kind != OPG && h == nil:
		return nil, "the likelihood is not defined all round the estimates, so there are no standard errors: try --se opg"
	case kind != OPG:
		whitened = h
	case s.Simulated:
		meat, _ := s.meat()
		whitened = s.whitenMatrix(meat)
	}
	if whitened != nil {
		var factor mat.Cholesky
		if definite := factor.Factorize(whitened); kind == OPG && (!definite || s.Parts <= n || factor.Cond() > 1e10) {
			return nil, fmt.Sprintf("the %d scores are too few for outer-product errors of %d parameters: use --se hessian", s.Parts, n)
		} else if !definite {
			return nil, "the Hessian is not negative definite, so this is no maximum and there are no standard errors: try --starts 10"
		}
		combined.Mul(factor.RawU(), combined)
	}
	raw := combined.RawMatrix()
	inverse, _ := lapack64.Potri(blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: raw.Data})
	bread := mat.NewSymDense(n, inverse.Data)
	if kind != Sandwich {
		return bread, ""
	}
	meat, terms := s.meat()
	if terms < 2 {
		return nil, "there is only one cluster with data, so there are no standard errors"
	}
	if few := 30; s.Likelihood.Panel().Clusters != nil && terms < few {
		r.Warnings = append(r.Warnings, fmt.Sprintf("with only %d clusters, the standard errors tend to be too small", terms))
	} else if s.Likelihood.Panel().Clusters == nil && terms <= n {
		r.warnOfErrors(fmt.Sprintf("with only %d scores for %d parameters, sandwich errors are unreliable", terms, n))
	}
	var half mat.Dense
	dense := mat.DenseCopyOf(bread)
	half.Mul(dense, mat.DenseCopyOf(meat))
	combined.Mul(&half, dense)
	return mat.NewSymDense(n, combined.RawMatrix().Data), ""
}

// whitenMatrix returns U⁻ᵀ·a·U⁻¹.
func (s judge) whitenMatrix(a *mat.SymDense) *mat.SymDense {
	raw := mat.DenseCopyOf(a).RawMatrix()
	blas64.Trsm(blas.Left, blas.Trans, 1, s.Root, raw)
	blas64.Trsm(blas.Right, blas.NoTrans, 1, s.Root, raw)
	return mat.NewSymDense(raw.Rows, raw.Data)
}

// restored returns directions as they are for the user's own data.
func (s judge) restored(directions []params.Direction) []params.Direction {
	if s.Origin == nil {
		return directions
	}
	slopes, restored := s.Origin.Slopes(s.Centred), make([]params.Direction, len(directions))
	for k, direction := range directions {
		for row, slope := range slopes(direction.Dense(len(s.Centred))) {
			if slope != 0 {
				restored[k] = append(restored[k], params.Move{Row: row, Slope: slope})
			}
		}
	}
	return restored
}

// entry is one of a sparse vector.
type entry struct {
	at     int
	weight float64
}

// toRows carries a covariance along the basis over to the given rows, by the delta method.
func (s judge) toRows(covariance *mat.SymDense, rows []int) *Covariance {
	position := make(map[int]int, len(rows))
	for k, row := range rows {
		position[row] = k
	}
	slopes := make([][]entry, len(rows)) // by row, over the basis
	for k, direction := range s.restored(s.Basis) {
		for _, move := range direction {
			if at, wanted := position[move.Row]; wanted {
				slopes[at] = append(slopes[at], entry{k, move.Slope})
			}
		}
	}
	dense := mat.DenseCopyOf(covariance)
	result := &Covariance{Rows: rows, Matrix: mat.NewSymDense(len(rows), nil)}
	along := make([]float64, len(s.Basis))
	for i := range rows {
		clear(along)
		for _, p := range slopes[i] {
			floats.AddScaled(along, p.weight, dense.RawRowView(p.at))
		}
		for j := i; j < len(rows); j++ {
			sum := 0.0
			for _, p := range slopes[j] {
				sum += p.weight * along[p.at]
			}
			result.Matrix.SetSym(i, j, sum)
		}
	}
	return result
}
