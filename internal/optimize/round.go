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

// pointIn returns the point at the coordinates u, and its gradient in them unless the likelihood is −∞.
func (o *objective) pointIn(c *parametrization, u []float64) (point, []float64) {
	values := make([]float64, len(c.origin))
	if !c.at(u, values) {
		return point{loglik: math.Inf(-1)}, nil
	}
	p := o.pointAt(values)
	if math.IsInf(p.loglik, -1) {
		return p, nil
	}
	return p, c.pull(u, p.gradient)
}

// climb is one round: gonum's L-BFGS in whitened steps, for so many iterations, and up to the limit while the gain falls fast.
// A failed line search only ends the round; whether that is an optimum is judged afresh.
func (s *search) climb(m *metric, iterations, limit int, tolerance float64) {
	const memory, attemptsPerLine, window, fastFall = 30, 25, 4, 20
	slope := m.whiten(m.pull(nil, s.gradient))
	if s.gain = gain(slope); s.gain == 0 {
		return
	}
	// gonum's first step has length one. In this unit, that is the Newton step.
	unit, opening, first := floats.Norm(slope, 2), s.loglik, s.iterations
	at := &gonum.Location{X: make([]float64, len(slope)), Gradient: floats.ScaleTo(slope, -unit, slope)}
	method := &gonum.LinesearchMethod{NextDirectioner: &gonum.LBFGS{Store: memory}, Linesearcher: &gonum.Bisection{}}
	visited, attempts, gains := slices.Clone(at.X), 0, slices.Repeat([]float64{0}, window)
	for next, err := method.Init(at); err == nil && attempts <= attemptsPerLine && s.ctx.Err() == nil; next, err = method.Iterate(at) {
		if next == gonum.MajorIteration {
			s.iterations, attempts, gains = s.iterations+1, 0, append(gains, s.gain)
			fast := fastFall*s.gain < gains[len(gains)-1-window]
			if s.report(Progress{}); s.iterations >= limit || s.iterations-first >= iterations && !fast || s.gain < tolerance {
				return
			}
		} else if !slices.Equal(at.X, visited) {
			copy(visited, at.X)
			attempts++
			p, slope := s.pointIn(m.parametrization, m.step(floats.ScaleTo(make([]float64, len(at.X)), unit, at.X)))
			if at.F = opening - p.loglik; slope == nil {
				continue
			}
			slope = m.whiten(slope)
			if floats.ScaleTo(at.Gradient, -unit, slope); p.loglik > s.loglik {
				s.point, s.gain = p, gain(slope)
			}
		}
	}
	// A failed line search that gained all the same counts, or a search could creep on without limit.
	if s.iterations == first && s.loglik > opening {
		s.iterations++
	}
}
