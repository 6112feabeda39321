package model

import (
	"slices"

	"github.com/kfest/kfest/internal/model/panel"
)

// CompleteSchema tells the schema what the model's equations read, once they are all there.
func (m *Model) CompleteSchema() {
	for _, step := range m.Steps {
		measures := make([]panel.Measure, len(step.Equations))
		for j := range step.Equations {
			measures[j] = m.describeMeasure(&step, j)
		}
		m.Measures = append(m.Measures, measures)
	}
	if m.Grid {
		return
	}
	moving, starting := NewScope(m.Params), NewScope(m.Params)
	for _, transition := range m.Step(1).Transitions {
		moving.Evaluate(transition.Means, moving.G.Symbols(len(m.States)))
		transition.Shock.Entries(moving)
		evaluateMatrix(moving, transition.Shock.Loading)
	}
	m.TransitionReadsData = len(moving.Cells) > 0
	starting.Evaluate(m.Components[0].Mean, nil)
	m.Components[0].Spread.Entries(starting)
	for c := range m.Columns {
		if m.Stationary || slices.Contains(starting.Cells, panel.Cell{Column: c}) {
			m.StartColumns = append(m.StartColumns, c)
		}
	}
	m.OtherNames = slices.Clone(m.States)
	for _, row := range m.Params.Rows {
		m.OtherNames = append(m.OtherNames, row.Name1)
	}
}
