package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
)

// hessian returns the negative Hessian in whitened steps, where it is near the
// identity, by differences of the exact gradient. It is nil if that cannot be had.
func (s *search) hessian() *mat.SymDense {
	const step = 3e-4 // standard errors
	m, n := s.metric, len(s.metric.basis)
	origin := m.whiten(m.pull(nil, s.gradient))
	differences := make([][]float64, n)
	// A whole gradient for each thread costs less than sharing each one out.
	machine := s.Machine()
	single := kernel.Machine{Backend: machine.Backend, Threads: 1}
	workers := make([]*objective, machine.Workers())
	machine.Each(n, func(worker, k int) {
		if workers[worker] == nil {
			workers[worker] = &objective{Likelihood: s.Clone(single), meanWeight: s.meanWeight}
		}
		if worker == 0 { // the caller's own goroutine; a large Hessian takes longer than its fit
			s.report(Progress{Task: "the Hessian", Done: k, Total: n})
		}
		difference := func(h float64) []float64 {
			w := make([]float64, n)
			w[k] = h
			_, slope := workers[worker].probe(m, w)
			if slope != nil {
				floats.Sub(slope, origin)
				floats.Scale(-1/h, slope)
			}
			return slope
		}
		for _, h := range []float64{step, -step, step / 100} {
			if differences[k] == nil && s.ctx.Err() == nil {
				// Where the scores understate the curvature, the step was longer than meant.
				if differences[k] = difference(h); differences[k] != nil && math.Abs(differences[k][k]) > 10 {
					differences[k] = difference(h / math.Sqrt(math.Abs(differences[k][k])))
				}
			}
		}
	})
	s.evaluations += n
	if slices.ContainsFunc(differences, func(d []float64) bool { return d == nil }) {
		return nil
	}
	h := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			h.SetSym(i, j, (differences[i][j]+differences[j][i])/2)
		}
	}
	return h
}

// confirm holds a converged point against the Hessian. If that shows a saddle,
// or more to gain than the scores did, it moves on and reports false.
func (s *search) confirm(h *mat.SymDense) bool {
	n := h.SymmetricDim()
	slope := mat.NewVecDense(n, s.metric.whiten(s.metric.pull(nil, s.gradient)))
	var step mat.VecDense
	var factor mat.Cholesky
	if factor.Factorize(h) && factor.SolveVecTo(&step, slope) == nil {
		if mat.Dot(&step, slope)/2 < roundingTolerance {
			return true
		}
	} else {
		var eigen mat.EigenSym
		var vectors mat.Dense
		if !eigen.Factorize(h, true) {
			return true
		}
		eigen.VectorsTo(&vectors)
		step.CloneFromVec(vectors.ColView(0))
	}
	for length := 1.0; math.Abs(length) > 1e-4; length *= -0.5 {
		if p, _ := s.probe(s.metric, floats.ScaleTo(make([]float64, n), length, step.RawVector().Data)); p.loglik > s.loglik+Tolerance {
			s.point, s.gain = p, 1
			return false
		}
	}
	return true
}
