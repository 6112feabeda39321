package model

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Derived is a named function of the parameters.
type Derived struct {
	params.Key
	Term Term
}

// ReadDerived reads NAME: FORMULA, or NAME: {formula, parameters: {name: selector}}.
// A quantity whose parameters differ by period or group gets a row for each.
func (m *Model) ReadDerived(section yamlfile.Node) {
	for _, entry := range section.Entries() {
		text, selectors := entry.Value, yamlfile.Node{}
		if text.IsMap() {
			selectors = text.Only(Keys["formula"]...).Get("parameters")
			text = text.Get("formula").Required("formula: 1 / (1 - phi)")
		}
		f := m.Params.ReadRowFormula(text, selectors)
		matches, found := m.Params.Reads(text, f.Names, selectors), len(m.Derived)
		for _, group := range m.Params.DistinctGroups(matches) {
			matches := m.Params.OfGroup(matches, group)
			for _, period := range m.Params.DistinctPeriods(matches) {
				rows := make([]int, len(matches))
				for i := range matches {
					rows[i] = m.Params.RowInPeriod(text, "parameters", f.Names[i], matches[i], period)
				}
				if !slices.Contains(rows, -1) {
					key := params.Key{Category: params.DerivedCategory, Period: period, Name1: entry.Name, Name2: params.NoName, Group: group}
					m.Derived = append(m.Derived, Derived{key, func(s *Scope, _ []graph.Num) graph.Num {
						return f.Evaluate(s.G, func(i int) graph.Num { return s.Row(rows[i]) })
					}})
				}
			}
		}
		if len(m.Derived) == found || len(m.Derived) > params.MaxRows {
			text.Fail("give each selector a period", "its parameters share no period, or there are too many derived rows")
		}
	}
}
