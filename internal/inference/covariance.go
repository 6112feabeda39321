package inference

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/kernel/dense"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/optimize"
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

// covariance returns that of steps along the basis, or else why there is none. h is the negative Hessian in whitened steps.
func (s judge) covariance(kind Errors, h *mat.SymDense, r *Result) (*mat.SymDense, string) {
	machine, root := s.Likelihood.Machine(), s.Root
	// Each kind inverts UᵀAU for some whitened A = RᵀR, and so needs the triangle R·U.
	switch {
	case kind == OPG && s.ByScores, kind != OPG && s.ByHessian:
	case kind == OPG:
		meat, _ := s.meat()
		factor, regular := s.factorWhitened(meat)
		if !regular || s.Parts <= len(s.Basis) {
			return nil, s.withoutOuterProduct()
		}
		root = dense.MulTriangles(machine, factor, root)
	case h == nil:
		return nil, "the likelihood is not defined all round the estimates, so there are no standard errors: " + s.insteadOfHessian()
	default:
		factor, definite := dense.Cholesky(machine, h)
		if !definite {
			return nil, "the Hessian is not negative definite, so this is no strict maximum and there are no standard errors: " + s.insteadOfMaximum()
		}
		root = dense.MulTriangles(machine, factor, root)
	}
	bread := dense.Inverse(machine, root)
	if kind != Sandwich {
		return bread, ""
	}
	return s.sandwich(bread, r)
}

func (s judge) sandwich(bread *mat.SymDense, r *Result) (*mat.SymDense, string) {
	const fewClusters = 30
	meat, terms := s.meat()
	switch clustered := s.Likelihood.Panel().Clusters != nil; {
	case terms < 2:
		return nil, "there is only one cluster with data, so there are no standard errors"
	case clustered && terms < fewClusters:
		r.Warnings = append(r.Warnings, fmt.Sprintf("with only %d clusters, the standard errors tend to be too small", terms))
	case clustered:
	case terms <= len(s.Basis):
		r.warnOfErrors(fmt.Sprintf("with only %d scores for %d parameters, sandwich errors are unreliable", terms, len(s.Basis)))
	default:
		if _, regular := s.factorWhitened(meat); !regular {
			r.warnOfErrors("every score is nearly zero in some direction, as for a dummy of one row, so some sandwich errors are too small")
		}
	}
	machine := s.Likelihood.Machine()
	product := dense.Mul(machine, dense.Mul(machine, bread, meat), bread)
	return mat.NewSymDense(len(s.Basis), product.RawMatrix().Data), ""
}

// factorWhitened returns the root of an outer product in whitened steps, and whether it has an inverse worth having.
func (s judge) factorWhitened(product *mat.SymDense) (root blas64.Triangular, regular bool) {
	const mostCondition = 1e7
	whitened := dense.Whiten(s.Likelihood.Machine(), s.Root, product)
	root, definite := dense.Cholesky(s.Likelihood.Machine(), whitened)
	return root, definite && dense.Condition(whitened, root) < mostCondition
}

func (s judge) withoutOuterProduct() string {
	cause := "every score is zero in some direction, as for a dummy of one row or a unit root, so there are no outer-product errors"
	if n := len(s.Basis); s.Parts < optimize.EnoughParts(n) {
		cause = fmt.Sprintf("the %d scores are too few for outer-product errors of %d parameters", s.Parts, n)
	}
	return cause + ": use --se hessian"
}

// insteadOfHessian advises the outer product only where that exists.
func (s judge) insteadOfHessian() string {
	if s.ByScores && s.Likelihood.Weights() == nil && s.Likelihood.Panel().Clusters == nil {
		return "try --se opg"
	}
	return "bound the parameter that is at the edge of the model, or use --se none"
}

func (s judge) insteadOfMaximum() string {
	advice := fmt.Sprintf("fix or bound %s, which may be at an edge of the model such as a unit root", s.Params.Rows[s.Flattest].Key)
	if s.TriedManyStarts() {
		return advice
	}
	return advice + ", or try --starts 10"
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
	full := mat.DenseCopyOf(covariance)
	result := &Covariance{Rows: rows, Matrix: mat.NewSymDense(len(rows), nil)}
	along := make([]float64, len(s.Basis))
	for i := range rows {
		clear(along)
		for _, p := range slopes[i] {
			floats.AddScaled(along, p.weight, full.RawRowView(p.at))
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
