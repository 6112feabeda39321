package model

import (
	"slices"

	"github.com/kfest/kfest/internal/model/panel"
)

// describeMeasure tells the panel what the j-th equation of a step needs of the data.
func (m *Model) describeMeasure(step *Step, j int) panel.Measure {
	e, variance := step.Equations[j], step.Noise.Upper[j][j]
	measure := panel.Measure{Name: e.Name, Column: e.Column, Family: e.Family, Extra: e.Extra,
		KeepsNoise: func() bool { return e.Passive || m.staysPositive(variance) }}
	if m.ColumnNames(panel.Regressor) == nil {
		return measure
	}
	// A covariance counts as read by both its measures, though it matters only where both are observed.
	terms := append([]Term{e.Mean, e.Variance()}, e.Shape...)
	for k := range step.Equations {
		terms = append(terms, step.Noise.Upper[min(j, k)][max(j, k)])
	}
	s := NewScope(m.Params)
	s.Evaluate(slices.DeleteFunc(terms, func(term Term) bool { return term == nil }), s.G.Symbols(len(m.States)))
	for c, column := range m.Columns {
		if column.Role == panel.Regressor && !slices.Contains(s.Cells, panel.Cell{Column: c}) {
			measure.Unread = append(measure.Unread, c)
		}
	}
	return measure
}

// staysPositive reports whether a noise's size is given, or depends only on parameters that a system model bounds above zero.
func (m *Model) staysPositive(size Term) bool {
	s := NewScope(m.Params)
	return size != nil && !size(s, nil).IsZero() && !slices.ContainsFunc(s.Rows, func(row int) bool { return m.Grid || m.Params.Rows[row].Lower <= 0 })
}
