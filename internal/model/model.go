// Package model is the one state-space model that both forms of model file become,
//
//	x[t] = transition(x[t−1]) + shock,   y[t] = mean(x[t]) + noise,
//
// whose parts are functions over symbolic numbers.
package model

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Limits on a model.
const (
	MaxStates     = 100
	MaxFactors    = 30
	MaxEquations  = 500 // in one period
	MaxPeriods    = 1000
	MaxComponents = 20
)

// DefaultKappa is the scale of the sigma points.
const DefaultKappa = 2

// Model is a state-space model.
type Model struct {
	*panel.Schema
	Text       []byte // the file, as UTF-8
	States     []string
	Hidden     int // so many of the last states serve only the computation, and no table shows them
	Params     *params.Table
	Derived    []Derived
	Components []Component
	Stationary bool   // the first state follows the transition's stationary distribution
	Diffuse    []bool // the states without a prior; nil if there are none
	Steps      []Step // one for each period, or the first step and every later one
	Kappa      float64
	Form       Form
	Notes      []string // for the user
}

// Shown returns the states that tables show.
func (m *Model) Shown() []string { return m.States[:len(m.States)-m.Hidden] }

// Exists reports whether a state has a meaning in step t. An endogenous factor has none in a last period that does not measure it.
func (m *Model) Exists(t, state int) bool {
	absent := m.Step(t).Absent
	return absent == nil || !absent[state]
}

// InGroup returns the model as it is for the people of one group, whatever the data say. Its table has the same rows.
func (m *Model) InGroup(group int) *Model {
	if !m.Params.Grouped() {
		return m
	}
	only, table := *m, *m.Params
	only.Params, table.Groups.Only = &table, &group
	return &only
}

// ValuesBySeries returns a function that gives the values as a series of the data has them: the form's rows are those of its group.
func (m *Model) ValuesBySeries(data *panel.Panel, values []float64) func(series int) []float64 {
	byGroup := make([][]float64, max(1, len(m.Params.Groups.Names)))
	for group := range byGroup {
		byGroup[group] = m.Params.ValuesInGroup(values, group)
	}
	return func(series int) []float64 {
		if !m.Params.Grouped() {
			return byGroup[0]
		}
		return byGroup[int(data.Read(panel.Cell{Column: m.Params.Groups.Column}, series, 0))]
	}
}

// Term is a part of a model: a function of parameters, data and the state x.
type Term func(s *Scope, x []graph.Num) graph.Num

// Component is one normal distribution in the mixture of first states.
type Component struct {
	Weight Term
	Mean   []Term
	Spread Noise
}

// Step leads into a period by its transitions, in turn, and then observes it.
type Step struct {
	Transitions []Transition
	Equations   []Equation
	Noise       Noise  // of the equations
	Absent      []bool // the states that do not exist in this period; nil if all do
}

// Transition is x ← Means(x) + Shock.
type Transition struct {
	Means []Term
	Shock Noise
	// Carried marks the states that it leaves as they are within a period. It is nil in a transition between periods.
	Carried []bool
}

// Equation ties a column of the data to the state.
type Equation struct {
	Name    string
	Column  int
	Family  family.Family
	Mean    Term   // the family's index
	Shape   []Term // the family's further parameters
	Extra   []int  // the family's further columns
	Passive bool   // adds to the filter's likelihood but leaves the state alone, as in anchoring
	Angle   bool   // in radians: its residuals are wrapped into [−π, π]
}

// Datum returns the equation's data and its parameters as its family takes them, given the noise's standard deviation.
func (e Equation) Datum(s *Scope, sd graph.Num) (family.Value, family.Shape) {
	y := family.Value{Y: s.Data(e.Column, 0)}
	for _, column := range e.Extra {
		y.Extra = append(y.Extra, s.Data(column, 0))
	}
	return y, family.Shape{SD: sd, Rows: s.Evaluate(e.Shape, nil), Extra: y.Extra}
}

// Step returns step t.
func (m *Model) Step(t int) *Step { return &m.Steps[m.Kind(t)] }

// Observations returns the names of all equations, in order of appearance.
func (m *Model) Observations() []string {
	var names []string
	for _, step := range m.Steps {
		for _, equation := range step.Equations {
			if !slices.Contains(names, equation.Name) {
				names = append(names, equation.Name)
			}
		}
	}
	return names
}

// Means returns the mean of each equation.
func (s *Step) Means() []Term {
	terms := make([]Term, len(s.Equations))
	for j, equation := range s.Equations {
		terms[j] = equation.Mean
	}
	return terms
}

// IsLinear reports whether every transition and equation is affine in the state.
func (m *Model) IsLinear() bool {
	return !slices.ContainsFunc(m.Steps, func(step Step) bool {
		return !m.IsAffine(step.Means()) || slices.ContainsFunc(step.Transitions, func(t Transition) bool { return !m.IsAffine(t.Means) })
	})
}

// IsGaussian reports whether every measure is continuous.
func (m *Model) IsGaussian() bool {
	return !slices.ContainsFunc(m.Steps, func(step Step) bool {
		return slices.ContainsFunc(step.Equations, func(e Equation) bool { return e.Family != family.Gaussian })
	})
}

// IsAffine reports whether the terms are affine in the state.
func (m *Model) IsAffine(terms []Term) bool {
	s := NewScope(m.Params)
	return !slices.ContainsFunc(terms, func(term Term) bool {
		_, affine := s.Slopes(term, len(m.States))
		return !affine
	})
}

// Parameter is the term that is one parameter of the person at hand.
func Parameter(row int) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.Param(row) }
}

// Row is the term that is one row of the table even where the groups differ, as estimates list it.
func Row(row int) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.Row(row) }
}

// Constant is the term that is one number.
func Constant(value float64) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.G.Const(value) }
}
