// Package model turns both forms of model file into one state-space model,
//
//	x[t] = transition(x[t−1]) + shock,   y[t] = mean(x[t]) + noise,
//
// whose parts are functions over symbolic numbers. It also binds data and
// parameter values to a model, and simulates from it.
package model

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// Limits on a model.
const (
	MaxStates     = 100
	MaxFactors    = 30
	MaxEquations  = 500 // in one period
	MaxPeriods    = 1000
	MaxComponents = 20
	MaxRows       = 100_000
	MaxFree       = 5000
	MaxSearched   = 20_000_000 // selectors times rows
)

const defaultKappa = 2

// Model is a state-space model.
type Model struct {
	File       string
	Text       []byte // the file, as UTF-8
	States     []string
	Columns    []Column
	Params     *Parameters
	Derived    []Derived
	Components []Component
	Stationary bool   // the first state follows the transition's stationary distribution
	Diffuse    []bool // the states without a prior; nil if there are none
	Steps      []Step // one for each period, or the first step and every later one
	Kappa      float64
	Layout     Layout
	Factor     *FactorForm // nil for the system form
	Notes      []string    // for the user
}

// Layout says how the data name people and periods. Empty names are the defaults.
type Layout struct {
	ID, Period string
	Periods    []string
}

// Term is a part of a model: a function of parameters, data and the state x.
type Term func(s *Scope, x []graph.Num) graph.Num

// Component is one normal distribution in the mixture of first states.
type Component struct {
	Weight Term
	Mean   []Term
	Spread Noise
}

// Step leads into a period and observes it.
type Step struct {
	Transition []Term // from the period before; nil in the first
	Shock      Noise
	Equations  []Equation
	Noise      Noise // of the equations
}

// Kind is how a measurement is distributed given its mean. The filter has one update for each.
type Kind int

// Continuous is the mean plus normal noise.
const Continuous Kind = iota

// Equation ties a column of the data to the state.
type Equation struct {
	Name    string
	Column  int
	Kind    Kind
	Mean    Term
	Passive bool // adds to the likelihood but leaves the state alone, as in anchoring
}

// Role is what a column of the data is used for.
type Role int

// The roles differ in what a missing value means.
const (
	Measurement Role = iota // it is skipped
	Control                 // the row's measurements are skipped
	Driver                  // read by the transition; an error while measurements follow
	Regressor               // read by the system form's observations; an error if the row has any
)

// Column is a column of the data in one role.
type Column struct {
	Name string
	Role Role
	Line int // where the model file first names it
}

// Kind returns which of the model's Steps serves step t.
func (m *Model) Kind(t int) int { return min(t, len(m.Steps)-1) }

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

func (m *Model) column(name string, role Role, line int) int {
	i := slices.IndexFunc(m.Columns, func(c Column) bool { return c.Name == name && c.Role == role })
	if i < 0 {
		i, m.Columns = len(m.Columns), append(m.Columns, Column{name, role, line})
	}
	return i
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
	return !slices.ContainsFunc(m.Steps, func(step Step) bool { return !m.isAffine(append(step.Means(), step.Transition...)) })
}

func (m *Model) isAffine(terms []Term) bool {
	s := NewScope(m.Params)
	return !slices.ContainsFunc(terms, func(term Term) bool {
		_, affine := s.Slopes(term, len(m.States))
		return !affine
	})
}

func parameter(row int) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.Param(row) }
}

func constant(value float64) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.G.Const(value) }
}
