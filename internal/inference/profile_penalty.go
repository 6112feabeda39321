package inference

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// function is a function g of the parameters, compiled with its gradient.
type function struct {
	routine *model.Routine
	rows    []int // those that it reads
	// origin, if not nil, leads from the values that at is given to those that g reads.
	origin *model.Origin
	moved  []int // the rows that g then depends on
}

func compileFunction(m *model.Model, term model.Term) function {
	var g function
	g.routine = m.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) []graph.Num {
		y := []graph.Num{term(s, nil)}
		g.rows = s.Rows
		return append(y, s.G.Gradient(y, []graph.Num{s.G.Const(1)}, s.Params())...)
	})
	return g
}

// centred returns g as a function of the values on centred data, near those given.
func (g function) centred(origin *model.Origin, values []float64) function {
	if origin == nil {
		return g
	}
	g.origin = origin
	slopes, direction := origin.Slopes(values), make([]float64, len(values))
	for row := range values {
		direction[row] = 1
		if moves := slopes(direction); slices.ContainsFunc(g.rows, func(read int) bool { return moves[read] != 0 }) {
			g.moved = append(g.moved, row)
		}
		direction[row] = 0
	}
	return g
}

// at returns g, and its gradient by row.
func (g function) at(values []float64) (value float64, gradient []float64) {
	results, gradient := g.routine.At(g.origin.Restore(values)).Run(nil, 0, 0, nil), make([]float64, len(values))
	if g.origin == nil {
		for k, row := range g.rows {
			gradient[row] = results[1+k]
		}
		return results[0], gradient
	}
	slopes, direction := g.origin.Slopes(values), make([]float64, len(values))
	for _, row := range g.moved {
		direction[row] = 1
		moves := slopes(direction)
		for k, read := range g.rows {
			gradient[row] += results[1+k] * moves[read]
		}
		direction[row] = 0
	}
	return results[0], gradient
}

// penalised is the log-likelihood ℓ(θ) − w̄·½ρ(g(θ) − c)², with w̄ the mean weight.
//
// All θ with one value of g have one penalty. So wherever its maximum θ* lies, ℓ(θ*) is
// exactly the profile log-likelihood at g(θ*), whose slope there is w̄·ρ(g(θ*) − c).
// That serves a derived quantity as it does a row, and leaves the search its own coordinates.
type penalised struct {
	likelihood.Likelihood
	g                 function
	centre, stiffness float64 // c and ρ
	meanWeight        float64
}

func (p penalised) penalty(value float64) float64 {
	return p.stiffness * (value - p.centre) * (value - p.centre) / 2
}

func (p penalised) Evaluate(values, gradient []float64) float64 {
	loglik := p.Likelihood.Evaluate(values, gradient)
	value, slopes := p.g.at(values)
	for row := range gradient {
		gradient[row] -= p.meanWeight * p.stiffness * (value - p.centre) * slopes[row]
	}
	return loglik - p.meanWeight*p.penalty(value)
}

func (p penalised) SeriesScores(r likelihood.ScoreRequest) {
	p.Likelihood.SeriesScores(r)
	p.addCurvature(r)
}

func (p penalised) StepScores(r likelihood.ScoreRequest) {
	p.Likelihood.StepScores(r)
	p.addCurvature(r)
}

// addCurvature adds √ρ·∇g to the scores, so that their outer product has the penalty's curvature.
func (p penalised) addCurvature(r likelihood.ScoreRequest) {
	_, slopes := p.g.at(r.Values)
	scores := make([]float64, len(r.Directions))
	for k, direction := range r.Directions {
		for _, move := range direction {
			scores[k] += math.Sqrt(p.stiffness) * move.Slope * slopes[move.Row]
		}
	}
	r.Visit([]int32{0}, scores)
}

func (p penalised) On(data *panel.Panel, machine kernel.Machine) likelihood.Likelihood {
	p.Likelihood = p.Likelihood.On(data, machine)
	return p
}

func (p penalised) Reweighted(weights []float64, machine kernel.Machine) likelihood.Likelihood {
	p.Likelihood = p.Likelihood.Reweighted(weights, machine)
	return p
}

func (p penalised) Clone(machine kernel.Machine) likelihood.Likelihood {
	p.Likelihood = p.Likelihood.Clone(machine)
	return p
}
