package analysis

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// given is a measure's distribution given its index.
type given struct {
	index, expected, variance float64
	probabilities             []float64 // of its classes' values
}

// conditionals computes that of each equation of one kind of step.
type conditionals struct {
	model            *model.Model
	step             *model.Step
	classes          []classes
	offsets          []int // of each equation's results
	ofState, ofIndex *model.Call
	indices          []float64
}

func (f Fit) conditionals(t int) *conditionals {
	c := &conditionals{model: f.Model, step: f.Model.Step(t), offsets: []int{0}}
	for j, e := range c.step.Equations {
		c.classes = append(c.classes, classesOf(e.Family.Spec()))
		c.offsets = append(c.offsets, c.offsets[j]+3+len(c.classes[j].values))
	}
	results := func(all []model.Conditional) (results []graph.Num) {
		for j, measure := range all {
			expected, variance := measure.Moments()
			results = append(results, measure.Index, expected, variance)
			for _, value := range c.classes[j].values {
				results = append(results, measure.Probability(value))
			}
		}
		return results
	}
	states := len(f.Model.States)
	c.ofState = f.Model.Compile(f.Machine.Backend, states, func(s *model.Scope, x []graph.Num) []graph.Num {
		return results(c.step.Conditionals(s, x))
	}).At(f.Values)
	c.ofIndex = f.Model.Compile(f.Machine.Backend, len(c.classes), func(s *model.Scope, indices []graph.Num) []graph.Num {
		all := c.step.Conditionals(s, s.G.Zeros(states))
		for j := range all {
			all[j].Index = indices[j]
		}
		return results(all)
	}).At(f.Values)
	c.indices = make([]float64, len(c.classes))
	return c
}

func (c *conditionals) pick(results []float64, j int) given {
	own := results[c.offsets[j]:c.offsets[j+1]]
	return given{own[0], own[1], own[2], own[3:]}
}

// at returns equation j at an index, with the trials of a row of the data. The next call overwrites its probabilities.
func (c *conditionals) at(data *panel.Panel, series, t, j int, index float64) given {
	c.indices[j] = index
	return c.pick(c.ofIndex.Run(data, series, t, c.indices), j)
}

// visit gives each equation of a simulated person's step, unless the data lack what it depends on.
func (c *conditionals) visit(sample *cohort, person, t int, visit func(j int, g given)) {
	x := sample.State(person, t)
	if !numbers.AllFinite(x) {
		return
	}
	for _, cell := range c.ofState.Cells() {
		if c.model.Columns[cell.Column].Role == panel.Control && math.IsNaN(sample.Value(cell.Column, person, t)) {
			return
		}
	}
	results := c.ofState.Run(sample.Panel, person, t, x)
	for j, e := range c.step.Equations {
		if e.Family.Spec().Kind != family.Successes || len(e.Extra) == 0 || !math.IsNaN(sample.Value(e.Extra[0], person, t)) {
			visit(j, c.pick(results, j))
		}
	}
}

// observed returns an equation's value in the data. One past a bound of censoring is at that bound.
func observed(data *panel.Panel, e *model.Equation, series, t int) float64 {
	y := data.Value(e.Column, series, t)
	if spec := e.Family.Spec(); spec.Kind == family.Censored {
		return max(spec.Lower, min(spec.Upper, y))
	}
	return y
}

func isContinuous(e *model.Equation) bool { return e.Family.Spec().Kind == family.Continuous }
