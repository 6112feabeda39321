package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/kernel/dense"
)

// curved is what the Hessian adds to the scores' basis. Every score is zero along a dummy for one
// row, a unit moving-average root or a singular covariance, and yet the likelihood falls either way.
type curved struct {
	basis, null []combination
	diagonal    []float64
}

// curvedWithoutScores looks for curvature along the null directions and the coordinates without information.
func (s *search) curvedWithoutScores() curved {
	// A null direction is one standard error long. A ridge that bends shows this much at most, through the gradient that is left.
	const least = 0.02
	m := s.metric
	c, suspects := curved{null: m.null, diagonal: slices.Clone(m.diagonal)}, slices.Clone(m.null)
	for j, curvature := range s.ownCurvatures() {
		if curvature > 0 {
			c.diagonal[j], suspects = curvature, append(suspects, combination{{j, 1 / math.Sqrt(curvature)}})
		}
	}
	n := len(suspects)
	columns := s.hessianColumns(n, func(k int) []float64 {
		v := make([]float64, len(m.coordinates))
		suspects[k].addTo(v, 1)
		return v
	})
	var eigen mat.EigenSym
	if len(columns) == 0 || !eigen.Factorize(symmetrized(n, func(i, j int) float64 { return suspects[i].dot(columns[j]) }), true) ||
		!slices.ContainsFunc(eigen.Values(nil), func(x float64) bool { return math.Abs(x) > least }) {
		return curved{null: m.null, diagonal: m.diagonal}
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	c.null = nil
	for k, value := range eigen.Values(nil) {
		direction := subtract(nil, suspects, func(i int) float64 { return -vectors.At(i, k) }, len(m.coordinates))
		if math.Abs(value) > least {
			c.basis = append(c.basis, direction)
		} else {
			c.null = append(c.null, direction)
		}
	}
	return c
}

// ownCurvatures returns the size of the second derivative of each coordinate without information, where it has one.
// Nothing tells their units, so the steps grow until the gradient answers. All move at once, since most are unused.
func (s *search) ownCurvatures() []float64 {
	m := s.metric
	origin, curvatures, open := m.pull(nil, s.gradient), make([]float64, len(m.coordinates)), m.uninformed()
	for share := 1e-9; share < 1e4 && len(open) > 0; share *= 30 {
		u := make([]float64, len(m.coordinates))
		for _, j := range open {
			x := m.coordinates[j]
			if u[j] = share * max(math.Abs(s.values[x.class]), 1e-3); !x.even {
				u[j] = min(u[j], 0.1*math.Abs(x.distance))
			}
		}
		_, slope := s.pointIn(m.parametrization, u)
		if slope == nil {
			break
		}
		open = slices.DeleteFunc(open, func(j int) bool {
			// In standard errors, the step is the root of this product.
			product := math.Abs((slope[j] - origin[j]) * u[j])
			if product > differenceStep*differenceStep/1000 && product < 1e-3 {
				curvatures[j] = product / (u[j] * u[j])
			}
			return product > differenceStep*differenceStep/1000
		})
	}
	return curvatures
}

// understated is the factor by which the curvature must exceed the information for the scores to be no guide.
const understated = 300

// addOwnCurvatures raises the information of each direction of the basis whose scores all but vanish, and reports whether there
// was one. Whitening would mix such a direction into all the others, and its curvature would drown theirs.
func (s *search) addOwnCurvatures(m *metric) (raised bool) {
	n := len(m.basis)
	product := kernel.NewCrossProduct(n, s.Machine())
	product.Add(m.root.Data)
	information := product.Result()
	columns := s.hessianColumns(n, func(k int) []float64 {
		v := make([]float64, len(m.coordinates))
		m.basis[k].addTo(v, 1/math.Sqrt(information.At(k, k)))
		return v
	})
	for k, column := range columns {
		own := information.At(k, k)
		if curvature := math.Abs(m.basis[k].dot(column)) * math.Sqrt(own); curvature > 10*own {
			information.SetSym(k, k, curvature)
			raised = true
		}
	}
	root, definite := dense.Cholesky(s.Machine(), information)
	if raised && definite {
		m.root = root
	}
	return raised && definite
}

// uninformed returns the coordinates without information.
func (m *metric) uninformed() (coordinates []int) {
	for j, own := range m.diagonal {
		if own == 0 {
			coordinates = append(coordinates, j)
		}
	}
	return coordinates
}

// extended returns a copy of the metric with more directions, which it takes to be white already.
func (m *metric) extended(c curved) *metric {
	return &metric{
		parametrization: m.parametrization, basis: slices.Concat(m.basis, c.basis), null: c.null, diagonal: c.diagonal,
		root: blockDiagonal(m.root, identity(len(c.basis))),
	}
}

func upperTriangle(n int) blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: make([]float64, n*n)}
}

func identity(n int) blas64.Triangular {
	t := upperTriangle(n)
	for k := range n {
		t.Data[k*(n+1)] = 1
	}
	return t
}

func blockDiagonal(a, b blas64.Triangular) blas64.Triangular {
	t := upperTriangle(a.N + b.N)
	for i := range a.N {
		copy(t.Data[i*t.N+i:i*t.N+a.N], a.Data[i*a.Stride+i:])
	}
	for i := range b.N {
		copy(t.Data[(a.N+i)*(t.N+1):(a.N+i+1)*t.N], b.Data[i*b.Stride+i:])
	}
	return t
}
