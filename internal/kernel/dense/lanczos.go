package dense

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// LowestDirection returns the unit eigenvector of A's lowest eigenvalue, or nil if A is not finite.
// Beyond a few hundred rows, where a whole decomposition takes minutes, it is Lanczos's
// approximation: the lowest direction in the span of x, Ax, A²x, …
func LowestDirection(a *mat.SymDense) []float64 {
	const steps = 200
	n := a.SymmetricDim()
	if norm := mat.Norm(a, 1); math.IsNaN(norm) || math.IsInf(norm, 0) {
		return nil
	}
	if n <= steps {
		return lowestEigenvector(a)
	}
	random, next := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	for i := range next {
		next[i] = random.Float64() - 0.5
	}
	var basis [][]float64
	projected := mat.NewSymDense(steps, nil) // QᵀAQ
	for k, before := 0, 0.0; k < steps && floats.Norm(next, 2) > 1e-12*before; k++ {
		floats.Scale(1/floats.Norm(next, 2), next)
		basis, next = append(basis, next), make([]float64, n)
		mat.NewVecDense(n, next).MulVec(a, mat.NewVecDense(n, basis[k]))
		before = floats.Norm(next, 2)
		for range 2 { // the second pass takes out the rounding of the first
			for i, q := range basis {
				along := floats.Dot(q, next)
				floats.AddScaled(next, -along, q)
				projected.SetSym(i, k, projected.At(i, k)+along)
			}
		}
	}
	weights := lowestEigenvector(projected.SliceSym(0, len(basis)))
	if weights == nil {
		return nil
	}
	clear(next)
	for i, q := range basis {
		floats.AddScaled(next, weights[i], q)
	}
	return next
}

func lowestEigenvector(a mat.Symmetric) []float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return mat.Col(nil, 0, &vectors)
}
