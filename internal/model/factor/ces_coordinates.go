package factor

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// cesCoordinates gives a general CES, τ·ln Σγᵢe^{σᵢxᵢ}, coordinates of its own. In γ, σ and
// τ the likelihood is a curved ridge, and τ can change sign only through ∞. What
// the data tell is the function near the inputs' means μ, where input i has the
// share sᵢ of the sum: its level L, its slopes bᵢ = τσᵢsᵢ and its curvatures kᵢ = 1/(τsᵢ).
// The parameters are γ, σ and τ, and the coordinates are k, b and L.
type cesCoordinates struct {
	tfp     params.Key
	classes [][]int
	means   []float64 // μ
	// least keeps the curvatures from zero, where τ is infinite and the function loses its digits.
	least float64
}

// Coordinates reparametrizes the general CES functions, and the correlations that are near the edge of the possible.
func (f *Form) Coordinates(data *panel.Panel, table *params.Table) func([]float64, map[int]bool) []*params.Reparametrization {
	ces, correlations := f.generalCESCoordinates(data, table), f.correlationCoordinates(table)
	return func(values []float64, held map[int]bool) []*params.Reparametrization {
		return append(ces(values, held), correlations(values, held)...)
	}
}

// generalCESCoordinates serves each general CES whose parameters are free of constraints other than stages.
func (f *Form) generalCESCoordinates(data *panel.Panel, table *params.Table) func([]float64, map[int]bool) []*params.Reparametrization {
	compiled := sync.OnceValue(func() (routines []*model.Routine) {
		for t := range f.Transitions {
			routines = append(routines, f.CompileTransitions(t))
		}
		return routines
	})
	return func(values []float64, held map[int]bool) (all []*params.Reparametrization) {
		var means [][]float64
		for t, transitions := range f.Transitions {
			for _, transition := range transitions {
				if transition.Function.Family != GeneralCES || len(transition.Function.Inputs) < 2 {
					continue
				}
				p := &cesCoordinates{least: 1e-4 / values[transition.Shock], classes: freeClasses(table, transition, held)}
				if p.classes == nil {
					continue
				}
				if p.tfp = table.Rows[p.classes[len(p.classes)-1][0]].Key; means == nil {
					means = f.roughMeans(data, compiled(), values)
				}
				for _, i := range transition.Function.Inputs {
					scale, offset := f.AnchorPair(values, t, i)
					p.means = append(p.means, scale*means[t][i]+offset)
				}
				if at := p.of(values); numbers.AllFinite(at) {
					all = append(all, &params.Reparametrization{Transform: p, Classes: p.classes, At: at})
				}
			}
		}
		return all
	}
}

// freeClasses returns the class of each of a transition's rows, if each leads its own and has no bound but a weight's.
func freeClasses(table *params.Table, transition Transition, held map[int]bool) (classes [][]int) {
	for k, row := range transition.Rows {
		r := table.Rows[row]
		lower := math.Inf(-1)
		if k < len(transition.Function.Inputs) {
			lower = 0
		}
		if r.Fixed || held[row] || r.Class != row || r.Lower != lower || !math.IsInf(r.Upper, 1) {
			return nil
		}
		class := table.ClassOf(row)
		if k > 0 && !slices.EqualFunc(class, classes[0], func(a, b int) bool { return a == b+k }) {
			return nil
		}
		classes = append(classes, class)
	}
	return classes
}

func (p *cesCoordinates) of(values []float64) []float64 {
	n := len(p.means)
	value := func(k int) float64 { return values[p.classes[k][0]] }
	at, logs, tau := make([]float64, 2*n+1), make([]float64, n), value(2*n)
	for i, mean := range p.means {
		logs[i] = math.Log(value(i)) + value(n+i)*mean
	}
	total := floats.LogSumExp(logs)
	for i := range logs {
		share := math.Exp(logs[i] - total)
		at[i], at[n+i] = 1/(tau*share), tau*value(n+i)*share
	}
	at[2*n] = tau * total
	return at
}

func (p *cesCoordinates) Parameters(at []float64) []float64 {
	n := len(p.means)
	theta, tau := make([]float64, 2*n+1), 0.0
	for _, curvature := range at[:n] {
		tau += 1 / curvature
	}
	for i, mean := range p.means {
		theta[n+i] = at[n+i] * at[i]
		theta[i] = math.Exp(at[2*n]/tau-theta[n+i]*mean) / (at[i] * tau)
	}
	theta[2*n] = tau
	return theta
}

func (p *cesCoordinates) Pull(at, g []float64) []float64 {
	n, theta := len(p.means), p.Parameters(at)
	pulled, tau, byLogs := make([]float64, len(g)), theta[2*n], floats.Dot(g[:n], theta[:n])
	byTau := g[2*n] - byLogs*(1+at[2*n]/tau)/tau
	for i, mean := range p.means {
		curvature, bySigma := at[i], g[n+i]-g[i]*theta[i]*mean
		pulled[i], pulled[n+i] = bySigma*at[n+i]-(byTau/curvature+g[i]*theta[i])/curvature, bySigma*curvature
	}
	pulled[2*n] = byLogs / tau
	return pulled
}

func (p *cesCoordinates) Bound(at []float64, k int) (distance float64, even bool) {
	if k >= len(p.means) {
		return math.Inf(1), false
	}
	return at[k] - math.Copysign(min(p.least, 0.999*math.Abs(at[k])), at[k]), false
}

// Reflected turns the function from convex to concave, or back.
func (p *cesCoordinates) Reflected(at []float64) []float64 {
	at = slices.Clone(at)
	floats.Scale(-1, at[:len(p.means)])
	return at
}

// Restarts has the curvatures all ordinary and of the other sign, and of the same too if they are lopsided.
func (p *cesCoordinates) Restarts(at []float64) (restarts [][]float64) {
	const ordinary = 5000 // times the least curvature
	signs := []float64{-math.Copysign(1, at[0])}
	if curvatures := at[:len(p.means)]; floats.Norm(curvatures, math.Inf(1)) > 10*min(math.Abs(floats.Min(curvatures)), math.Abs(floats.Max(curvatures))) {
		signs = append(signs, -signs[0])
	}
	for _, sign := range signs {
		restart := slices.Clone(at)
		for i := range p.means {
			restart[i] = sign * ordinary * p.least
		}
		restarts = append(restarts, restart)
	}
	return restarts
}

// Judge names a general CES whose best fit is only a limit.
func (p *cesCoordinates) Judge(at []float64) (r params.Findings) {
	if slices.ContainsFunc(at[:len(p.means)], func(curvature float64) bool { return math.Abs(curvature) < 2*p.least }) {
		r.Unidentified = append(r.Unidentified, fmt.Sprintf(
			"%s is not identified: it heads for infinity, because the data show no curvature in some input; fix it, or use log_ces_with_constant", p.tfp))
	}
	return r
}
