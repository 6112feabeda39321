package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/kernel/dense"
)

// differenceStep is the step of a finite difference, in standard errors.
const differenceStep = 3e-4

// hessianTimes returns −H·v in the coordinates, by a difference of the exact gradient, or nil if that cannot be had.
// It takes v to be one standard error long, and corrects its step by the curvature that it meets.
func (o *objective) hessianTimes(c *parametrization, origin, v []float64) (product []float64) {
	const attempts = 12
	h, lengthened := differenceStep, false
	for range attempts {
		_, slope := o.pointIn(c, floats.ScaleTo(make([]float64, len(v)), h, v))
		if slope == nil {
			if product != nil {
				break
			}
			if h = -h; h > 0 {
				h /= 100
			}
			continue
		}
		floats.Sub(slope, origin)
		floats.Scale(-1/h, slope)
		product = slope
		switch length := math.Abs(h) * math.Sqrt(math.Abs(floats.Dot(product, v))) / differenceStep; {
		case length > 3:
			h /= min(length, 1000)
		case length < 0.01 && !lengthened:
			h *= 30
		default:
			return product
		}
		lengthened = true
	}
	return product
}

// hessianColumns returns hessianTimes for each of n directions, or nil if one fails.
func (s *search) hessianColumns(n int, direction func(k int) []float64) [][]float64 {
	origin, columns := s.metric.pull(nil, s.gradient), make([][]float64, n)
	// A whole gradient for each thread costs less than sharing each one out.
	machine := s.Machine()
	single := kernel.Machine{Backend: machine.Backend, Threads: 1}
	workers := make([]*objective, machine.Workers())
	machine.Each(n, func(worker, k int) {
		if workers[worker] == nil {
			workers[worker] = &objective{Likelihood: s.Clone(single), meanWeight: s.meanWeight, cost: s.cost}
		}
		if worker == 0 { // the caller's own goroutine
			s.report(Progress{Task: "the Hessian", Done: k, Total: n})
		}
		if s.ctx.Err() == nil {
			columns[k] = workers[worker].hessianTimes(s.metric.parametrization, origin, direction(k))
		}
	})
	for _, worker := range workers {
		if worker != nil {
			s.evaluations, s.work = s.evaluations+worker.evaluations, s.work+worker.work
		}
	}
	if slices.ContainsFunc(columns, func(column []float64) bool { return column == nil }) {
		return nil
	}
	return columns
}

// symmetrized returns (A + Aᵀ)/2 for the n by n matrix A.
func symmetrized(n int, entry func(i, j int) float64) *mat.SymDense {
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			a.SetSym(i, j, (entry(i, j)+entry(j, i))/2)
		}
	}
	return a
}

// whitenByHessian replaces the scores' metric by the Hessian's, unless that is not defined. The Hessian is taken
// in the scores' whitened steps, where it is near the identity, and along what they miss but has curvature.
func (s *search) whitenByHessian() {
	curved := s.curvedWithoutScores()
	m := s.metric.extended(curved)
	s.metric.hessianTried, m.hessianTried = true, true
	if len(m.basis) == 0 {
		return
	}
	h := s.whitenedHessian(m)
	if h != nil && mat.Max(h) > understated && s.addOwnCurvatures(m) {
		h = s.whitenedHessian(m)
	}
	if h == nil || !m.absorb(s.Machine(), h) {
		return
	}
	// In a narrow valley the differences' own errors can pass for a saddle. They are smaller in the new steps.
	if s.metric = m; !m.definite && s.cost.hessianIsCheap() {
		if h = s.whitenedHessian(m); h != nil {
			m.absorb(s.Machine(), h)
		}
	}
}

// absorb makes the metric that of a negative Hessian H in its whitened steps: with H = RᵀR, the new root is R·U. It reports whether it could.
func (m *metric) absorb(machine kernel.Machine, h *mat.SymDense) bool {
	r, definite := dense.Cholesky(machine, h)
	if definite {
		m.ascent, m.hessian = nil, mat.NewSymDense(r.N, identity(r.N).Data)
	} else {
		absolute, ascent := absoluteValue(h)
		var factored bool
		if r, factored = dense.Cholesky(machine, absolute); !factored {
			return false
		}
		m.ascent, m.hessian = m.step(ascent), dense.Whiten(machine, r, h)
	}
	m.definite, m.root = definite, dense.MulTriangles(machine, r, m.root)
	return true
}

// whitenedHessian returns the negative Hessian in a metric's whitened steps, or nil.
func (s *search) whitenedHessian(m *metric) *mat.SymDense {
	n := len(m.basis)
	columns := s.hessianColumns(n, func(k int) []float64 {
		w := make([]float64, n)
		w[k] = 1
		return m.step(w)
	})
	if columns == nil {
		return nil
	}
	s.Machine().Each(n, func(_, k int) { columns[k] = m.whiten(columns[k]) })
	s.work += math.Pow(float64(n), 3)
	return symmetrized(n, func(i, j int) float64 { return columns[i][j] })
}

// absoluteValue returns h with the absolute values of its eigenvalues, after scaling its diagonal to one, and the
// direction of the lowest. Newton steps by it climb even at a saddle. A large matrix is only shifted until it is definite.
func absoluteValue(h *mat.SymDense) (absolute *mat.SymDense, lowest []float64) {
	const floor, largest = 1e-6, 300
	n := h.SymmetricDim()
	scale := make([]float64, n)
	for k := range scale {
		scale[k] = math.Sqrt(max(math.Abs(h.At(k, k)), floor))
	}
	scaled := symmetrized(n, func(i, j int) float64 { return h.At(i, j) / (scale[i] * scale[j]) })
	var eigen mat.EigenSym
	if n <= largest && eigen.Factorize(scaled, true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		lowest = mat.Col(nil, 0, &vectors)
		vectors.Apply(func(_, k int, x float64) float64 { return x * math.Sqrt(max(math.Abs(values[k]), floor)) }, &vectors)
		scaled.SymOuterK(1, &vectors)
	} else if lowest = dense.LowestDirection(scaled); lowest != nil {
		v := mat.NewVecDense(n, lowest)
		for k, shift := 0, 2*math.Abs(mat.Inner(v, scaled, v))+floor; k < n; k++ {
			scaled.SetSym(k, k, scaled.At(k, k)+shift)
		}
	} else {
		return h, nil
	}
	floats.Div(lowest, scale)
	return symmetrized(n, func(i, j int) float64 { return scaled.At(i, j) * scale[i] * scale[j] }), lowest
}

// leaveSaddle steps along the direction in which the likelihood curves upwards, and reports whether that gained.
func (s *search) leaveSaddle() bool {
	ascent := s.metric.ascent
	if ascent == nil || s.iterations >= s.maxIterations {
		return false
	}
	for length := 1.0; math.Abs(length) > 1e-4; length *= -0.5 {
		if p, _ := s.pointIn(s.metric.parametrization, floats.ScaleTo(make([]float64, len(ascent)), length, ascent)); p.loglik > s.loglik+Tolerance {
			s.point, s.gain = p, 1
			s.iterations++
			return true
		}
	}
	return false
}
