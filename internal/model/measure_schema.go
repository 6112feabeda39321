package model

import (
	"slices"

	"github.com/kfest/kfest/internal/model/panel"
)

// describeMeasure tells the panel what the j-th equation of a step needs of the data.
func (m *Model) describeMeasure(step *Step, j int) panel.Measure {
	e := step.Equations[j]
	measure := panel.Measure{Name: e.Name, Column: e.Column, Family: e.Family, Extra: e.Extra, KeepsNoise: e.Passive}
	s := NewScope(m.Params)
	if variance := step.Noise.Upper[j][j]; variance != nil && !variance(s, nil).IsZero() {
		canVanish := slices.ContainsFunc(s.Rows, func(row int) bool { return m.Params.Rows[row].Lower <= 0 })
		measure.KeepsNoise = e.Passive || !canVanish && !m.Grid || len(s.Rows) == 0
	}
	if m.ColumnNames(panel.Regressor) == nil {
		return measure
	}
	// A covariance counts as read by both its measures, though it matters only where both are observed.
	terms := append([]Term{e.Mean, e.Variance()}, e.Shape...)
	for k := range step.Equations {
		terms = append(terms, step.Noise.Upper[min(j, k)][max(j, k)])
	}
	s.Evaluate(slices.DeleteFunc(terms, func(term Term) bool { return term == nil }), s.G.Symbols(len(m.States)))
	for c, column := range m.Columns {
		if column.Role == panel.Regressor && !slices.Contains(s.Cells, panel.Cell{Column: c}) {
			measure.Unread = append(measure.Unread, c)
		}
	}
	return measure
}
