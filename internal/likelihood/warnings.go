package likelihood

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// Warnings names the diffuse states that are still diffuse at the end of some series, or that are first measured late.
func (l *filtered) Warnings(values []float64) (warnings []string) {
	if l.model.Diffuse == nil {
		return nil
	}
	for i, never := range l.neverPinned(values) {
		if never {
			warnings = append(warnings, fmt.Sprintf(filter.NeverPinned, l.model.States[i]))
		}
	}
	return append(warnings, EmptyStart(l.model, l.panel, values)...)
}

func (l *filtered) neverPinned(values []float64) []bool {
	never := make([]bool, len(l.model.States))
	if l.engineFor(values) == filter.Looped {
		f := l.system().At(l.panel, values)
		for _, series := range l.samples() {
			f.NeverPinned(series, never)
		}
		return never
	}
	l.bind(values, false)
	s := &l.sweeps[0]
	for i := range l.blocks {
		states, size := s.forward(&l.blocks[i], false)
		for at, x := range states {
			if slot := at%size/l.width - s.plan.proper; slot >= 0 && x != 0 {
				never[slot%len(never)] = true
			}
		}
	}
	return never
}

// EmptyStart warns if a series' first row measures none of some diffuse states, and parameters scale them on to the next.
// The flat prior is that of the first row, so each such step adds −ln |det T| of those states to the log-likelihood.
func EmptyStart(m *model.Model, data *panel.Panel, values []float64) []string {
	reach, moved := diffuseReach(m), slices.Clone(values)
	for i, row := range m.Params.Rows {
		if !row.Fixed {
			moved[i] += 1e-3 * (1 + math.Abs(values[row.Class])) * (1 + math.Sin(float64(row.Class))/2)
		}
	}
	here, there, tried := m.Numeric(data, values, kernel.Portable), m.Numeric(data, moved, kernel.Portable), map[string]bool{}
	for series := range data.Series() {
		observed := func(column int) bool { return !math.IsNaN(data.Value(column, series, 0)) }
		var late []int
		var names []string
		for i, columns := range reach {
			if data.Counts(series) && data.Last[series] > 0 && columns != nil && !slices.ContainsFunc(columns, observed) {
				late, names = append(late, i), append(names, m.States[i])
			}
		}
		if late == nil || tried[fmt.Sprint(late)] {
			continue
		}
		tried[fmt.Sprint(late)] = true
		logDeterminant := func(n *model.Numeric) float64 {
			slopes, part := n.TransitionJacobian(series, 1, make([]float64, len(m.States))), mat.NewDense(len(late), len(late), nil)
			part.Apply(func(i, j int, _ float64) float64 { return slopes.At(late[i], late[j]) }, part)
			log, _ := mat.LogDet(part)
			return log
		}
		if math.Abs(logDeterminant(here)-logDeterminant(there)) > 1e-9 {
			return []string{fmt.Sprintf("the first row (%s) has no measurement of the diffuse %s, whose transition has free parameters: "+
				"each such row adds a term in them to the diffuse likelihood, which biases their estimates; "+
				"begin the data at the first measurement, or give those states a stationary or known start",
				data.Place(series, 0), phrase.Abbreviate(names))}
		}
	}
	return nil
}

// diffuseReach returns for each diffuse state the columns whose means it moves, in some number of steps.
func diffuseReach(m *model.Model) [][]int {
	s, n, reach := model.NewScope(m.Params), len(m.States), make([][]int, len(m.States))
	reads := func(term model.Term) (states []int) {
		slopes, _ := s.Slopes(term, n)
		for i, slope := range slopes {
			if !slope.IsZero() {
				states = append(states, i)
			}
		}
		return states
	}
	var parents [][]int
	for _, mean := range m.Steps[1].Transitions[0].Means {
		parents = append(parents, reads(mean))
	}
	for _, equation := range m.Steps[0].Equations {
		found := make([]bool, n)
		for queue := reads(equation.Mean); len(queue) > 0; queue = queue[1:] {
			if i := queue[0]; !found[i] {
				if found[i], queue = true, append(queue, parents[i]...); m.Diffuse[i] {
					reach[i] = append(reach[i], equation.Column)
				}
			}
		}
	}
	return reach
}
