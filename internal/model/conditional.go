package model

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/family"
)

// Conditional is the distribution of a measure given the state.
type Conditional struct {
	Family family.Family
	Index  graph.Num
	Shape  family.Shape
}

// Conditionals returns that of each of the step's equations at the state x.
func (step *Step) Conditionals(s *Scope, x []graph.Num) []Conditional {
	u, _ := step.Noise.Root(s)
	all := make([]Conditional, len(step.Equations))
	for j, e := range step.Equations {
		variance := s.G.Const(0)
		for i := range j + 1 {
			if !u[i][j].IsZero() {
				variance = variance.Add(u[i][j].Square())
			}
		}
		_, shape := e.DatumAt(s, x, variance.Sqrt())
		all[j] = Conditional{e.Family, e.Mean(s, x), shape}
	}
	return all
}

// Moments returns the measure's mean and variance.
func (c Conditional) Moments() (expected, variance graph.Num) {
	return c.Family.Moments(c.Index, c.Index.Graph().Const(0), c.Shape)
}

// Probability returns that of a category's code, of a count, or of being censored at a bound.
func (c Conditional) Probability(value float64) graph.Num {
	y := family.Value{Y: c.Index.Graph().Const(value), Extra: c.Shape.Extra}
	return c.Family.LogDensity(y, c.Index, c.Shape).Exp()
}
