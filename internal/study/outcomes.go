package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/simulate"
)

// outcome is a quantity whose mean is compared.
type outcome struct {
	kind, name string
	source     source
	at         int             // its position there
	equation   *model.Equation // of a measure
}

// source is where an outcome is found.
type source int

const (
	inState source = iota
	inColumn
	inResults // of the step's routine
)

// outcomes are those of one kind of step.
type outcomes struct {
	list    []outcome
	routine *model.Routine // of the state
}

// outcomesOf lists the states, the anchored outcomes or the observations, and the chosen measures.
func (p Policy) outcomesOf(t int) (o outcomes) {
	m := p.Design.Model
	step, form := m.Step(t), factor.Of(m)
	o.routine = m.Compile(p.Backend, len(m.States), func(s *model.Scope, x []graph.Num) (results []graph.Num) {
		add := func(kind, name string, result graph.Num, equation *model.Equation) {
			o.list, results = append(o.list, outcome{kind, name, inResults, len(results), equation}), append(results, result)
		}
		kind := "factor"
		if form == nil {
			kind = "state"
		}
		var anchors []*factor.Measure
		for i, name := range m.Shown() {
			if !m.Exists(t, i) {
				continue
			}
			if o.list = append(o.list, outcome{kind, name, inState, i, nil}); form != nil && form.Anchor(t, i) != nil && !slices.Contains(anchors, form.Anchor(t, i)) {
				anchors = append(anchors, form.Anchor(t, i))
			}
		}
		for _, anchor := range anchors {
			add("outcome", anchor.Name, form.Index(s, anchor, x), nil)
		}
		for j := 0; form == nil && j < len(step.Equations); j++ {
			o.list = append(o.list, outcome{"observation", step.Equations[j].Name, inColumn, step.Equations[j].Column, nil})
		}
		if len(p.Measures) == 0 {
			return results
		}
		given := step.Conditionals(s, x)
		for _, name := range p.Measures {
			for _, j := range equationsCalled(m, step, name) {
				expected, _ := given[j].Moments()
				add("measure", step.Equations[j].Name, expected, &step.Equations[j])
			}
		}
		return results
	})
	return o
}

// equationsCalled returns the equation of that name, or else those of that column: an anchoring outcome has one for each factor.
func equationsCalled(m *model.Model, step *model.Step, name string) (found []int) {
	for j, e := range step.Equations {
		if e.Name == name {
			return []int{j}
		} else if m.Columns[e.Column].Name == name {
			found = append(found, j)
		}
	}
	return found
}

// checkMeasures refuses one that would have no row.
func (p Policy) checkMeasures() error {
	m := p.Design.Model
	for i, name := range p.Measures {
		last := -1
		for t := range p.Design.Steps {
			if len(equationsCalled(m, m.Step(t), name)) > 0 {
				last = t
			}
		}
		switch {
		case last < 0:
			return &mistake.Error{File: m.File, Cause: fmt.Sprintf("--measures: the model has no measure %q", name), Hint: mistake.Suggest(name, m.Observations())}
		case last < p.firstPeriod():
			return &mistake.Error{File: m.File, Hint: "choose a later measure, or intervene earlier",
				Cause: fmt.Sprintf("--measures: %s is last measured in period %d, before the first intervention", name, last)}
		case slices.Contains(p.Measures[:i], name):
			return &mistake.Error{Cause: fmt.Sprintf("--measures lists %s twice", name), Hint: "keep one of them"}
		}
	}
	return nil
}

// read writes the outcomes of one person in one period. What depends on a value that the data lack is NaN.
func (o outcomes) read(call *model.Call, s *simulate.Simulation, series, t int, into []float64) []float64 {
	x, into := s.State(series, t), into[:0]
	var results []float64
	if call.Results > 0 {
		results = call.Run(s.Panel, series, t, x)
	}
	for i := range o.list {
		switch outcome := &o.list[i]; {
		case outcome.source == inState:
			into = append(into, x[outcome.at])
		case outcome.source == inColumn:
			into = append(into, s.Value(outcome.at, series, t))
		case outcome.equation != nil && !wasDrawn(s.Panel, outcome.equation, series, t):
			into = append(into, math.NaN())
		default:
			into = append(into, results[outcome.at])
		}
	}
	return into
}

func wasDrawn(p *panel.Panel, e *model.Equation, series, t int) bool {
	var extra []float64
	for _, column := range e.Extra {
		extra = append(extra, p.Value(column, series, t))
	}
	return e.Family.Spec().IsObserved(p.Value(e.Column, series, t), extra)
}
