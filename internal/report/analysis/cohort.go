package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// reportStream keeps the report's random numbers apart from those of other commands.
const reportStream = 800

// cohort holds the variables of some people in every period. A factor
// is NaN once it depends on an observed factor that the data lack.
type cohort struct {
	size    int
	values  [][][]float64 // by period, variable and person
	weights []float64     // nil if they are equal
	lost    int           // people for whom a transition was not finite
}

func (c *cohort) of(v variable) []float64 { return c.values[v.period][v.index] }

func (c *cohort) moments(a, b variable) joint { return jointMoments(c.of(a), c.of(b), c.weights) }

// simulate draws first states and shocks for people of the data, who may repeat.
func (f Fit) simulate(people []int) *cohort {
	random, form := simulate.Stream(f.Seed, reportStream, 0), factor.Of(f.Model)
	z := make([]float64, len(f.Model.States))
	return f.follow(people, func(x []float64) {
		u, component := random.Float64(), form.Mixture[0]
		for _, component = range form.Mixture {
			if u -= f.Values[component.Weight]; u < 0 {
				break
			}
		}
		for i := range x {
			z[i], x[i] = random.NormFloat64(), f.Values[component.Means[i]]
			for j, row := range component.Cholesky[i] {
				x[i] += f.Values[row] * z[j]
			}
		}
	}, random.NormFloat64)
}

// follow takes people through the transitions, from the states that start writes, with standardised shocks.
func (f Fit) follow(people []int, start func(x []float64), shock func() float64) *cohort {
	m, c := f.Model, &cohort{size: len(people)}
	for t := range m.Steps {
		var variables [][]float64
		for range m.States {
			variables = append(variables, make([]float64, len(people)))
		}
		for _, column := range slices.Concat(factor.Of(m).Observed, factor.Of(m).Controls) {
			variables = append(variables, f.column(column, t, people))
		}
		c.values = append(c.values, variables)
	}
	x := make([]float64, len(m.States))
	for person := range people {
		start(x)
		for i := range x {
			c.values[0][i][person] = x[i]
		}
	}
	lost := make([]float64, len(people))
	for t := range len(m.Steps) - 1 {
		f.advance(c, t, shock, lost)
	}
	c.lost = int(floats.Sum(lost))
	return c
}

// advance fills in the factors of period t+1, and marks the people for whom one is not finite.
func (f Fit) advance(c *cohort, t int, shock func() float64, lost []float64) {
	m := f.Model
	x := make([]float64, len(factor.Of(m).InputNames()))
	next := m.Compile(f.Machine.Backend, len(x), func(s *model.Scope, x []graph.Num) (y []graph.Num) {
		for latent := range m.States {
			y = append(y, transition(m, t, latent)(s, x))
		}
		return y
	}).At(f.Values)
	for person := range c.size {
		for i := range x {
			x[i] = c.values[t][i][person]
		}
		for latent, y := range next.Run(nil, 0, 0, x) {
			growth := factor.Of(m).Transitions[t][latent]
			y += f.Values[growth.Shock] * shock()
			if slices.ContainsFunc(growth.Function.Inputs, func(i int) bool { return math.IsNaN(x[i]) }) {
				y = math.NaN()
			} else if !numbers.IsFinite(y) {
				y, lost[person] = math.NaN(), 1
			}
			c.values[t+1][latent][person] = y
		}
	}
}

// transition is a factor's expected value in period t+1, as a function of all the model's inputs.
func transition(m *model.Model, t, latent int) model.Term {
	return func(s *model.Scope, x []graph.Num) graph.Num {
		return factor.Of(m).Next(s, t, latent, func(i int) graph.Num { return x[i] })
	}
}
