package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	gonum "gonum.org/v1/gonum/optimize"
)

// point is a place where the likelihood is known.
type point struct {
	values, gradient []float64 // by row
	loglik           float64
}

func (o *objective) pointAt(values []float64) point {
	p := point{values: values, gradient: make([]float64, len(values))}
	p.loglik = o.evaluate(values, p.gradient)
	return p
}

// probe returns the point after a whitened step, and its whitened gradient unless the likelihood is −∞.
func (o *objective) probe(m *metric, w []float64) (point, []float64) {
	u, values := m.step(w), make([]float64, len(m.origin))
	if !m.at(u, values) {
		return point{loglik: math.Inf(-1)}, nil
	}
	p := o.pointAt(values)
	if math.IsInf(p.loglik, -1) {
		return p, nil
	}
	return p, m.whiten(m.pull(u, p.gradient))
}

// round is one run of gonum's L-BFGS in whitened coordinates. It is its own
// stopping rule, and keeps the best point itself, because gonum may not return it.
type round struct {
	*search
	metric    *metric
	tolerance float64
	left      int // iterations
	// gonum's first step has length one. In this unit, that is the Newton step.
	unit     float64
	opening  float64 // the log-likelihood at the origin
	x, slope []float64
	value    float64
	attempts int // evaluations in this line search
}

// climb improves the search's point for at most so many iterations.
func (s *search) climb(m *metric, iterations int, tolerance float64) {
	const memory, attemptsPerLine = 30, 25
	slope := m.whiten(m.pull(nil, s.gradient))
	r := &round{search: s, metric: m, tolerance: tolerance, left: iterations + 1, unit: floats.Norm(slope, 2), opening: s.loglik}
	if s.gain = gain(slope); s.gain == 0 {
		return
	}
	r.x, r.slope = make([]float64, len(slope)), slope
	problem := gonum.Problem{
		Func: func(x []float64) float64 { r.visit(x); return r.value },
		Grad: func(gradient, x []float64) { r.visit(x); floats.ScaleTo(gradient, -r.unit, r.slope) },
		Status: func() (gonum.Status, error) {
			if r.attempts > attemptsPerLine || s.ctx.Err() != nil {
				return gonum.FunctionEvaluationLimit, nil
			}
			return gonum.NotTerminated, nil
		},
	}
	settings := &gonum.Settings{Converger: r, FuncEvaluations: attemptsPerLine * r.left}
	// A failed line search only ends the round; whether that is an optimum is judged afresh.
	// If it gained all the same, it counts, or a search could creep on without limit.
	before := s.iterations
	defer func() {
		if s.iterations == before && s.loglik > r.opening {
			s.iterations++
		}
	}()
	_, _ = gonum.Minimize(problem, slices.Clone(r.x), settings, &gonum.LBFGS{Store: memory, Linesearcher: &gonum.Bisection{}})
}

// visit evaluates value and gradient together, once for each x.
func (r *round) visit(x []float64) {
	if slices.Equal(x, r.x) {
		return
	}
	copy(r.x, x)
	r.attempts++
	p, slope := r.probe(r.metric, floats.ScaleTo(make([]float64, len(x)), r.unit, x))
	if r.value = r.opening - p.loglik; slope == nil {
		return
	}
	if r.slope = slope; p.loglik > r.loglik {
		r.point, r.gain = p, gain(slope)
	}
}

// Init is part of gonum's Converger.
func (*round) Init(int) {}

// Converged is called at the origin and after each iteration.
func (r *round) Converged(*gonum.Location) gonum.Status {
	if r.attempts > 0 {
		r.iterations++
		r.report(Progress{})
	}
	r.attempts = 0
	if r.left--; r.left == 0 || r.gain < r.tolerance {
		return gonum.IterationLimit
	}
	return gonum.NotTerminated
}
