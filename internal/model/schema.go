package model

import (
	"slices"

	"github.com/kfest/kfest/internal/model/panel"
)

// CompleteSchema tells the schema what the model's equations read, once they are all there.
func (m *Model) CompleteSchema() {
	m.Measures, m.OnAdoption = nil, m.CompleteSchema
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
	start, transition := m.Components[0], m.Step(1).Transitions[0]
	m.TransitionReadsData = m.ColumnsRead(slices.Concat(transition.Means, transition.Shock.Terms())...) != nil
	if m.Stationary {
		transition = m.StationaryTransition()
		start.Mean, start.Spread = transition.Means, transition.Shock
	}
	m.StartColumns = m.ColumnsRead(slices.Concat(start.Mean, start.Spread.Terms())...)
	m.OtherNames = slices.Clone(m.States)
	for _, row := range m.Params.Rows {
		m.OtherNames = append(m.OtherNames, row.Name1)
	}
}
