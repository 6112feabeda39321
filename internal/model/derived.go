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
// A quantity whose parameters differ by period gets a row for each period.
func (m *Model) ReadDerived(section yamlfile.Node) {
	for _, entry := range section.Entries() {
		text, selectors := entry.Value, yamlfile.Node{}
		if text.IsMap() {
			selectors = text.Only(Keys["formula"]...).Get("parameters")
			text = text.Get("formula").Required("formula: 1 / (1 - phi)")
		}
		f := ReadFormula(text)
		selectors.Only(f.Names...)
		matches := make([][]int, len(f.Names))
		for i, name := range f.Names {
			if selector := selectors.Get(name); selector.Present() {
				matches[i] = m.Params.SelectRows(selector)
			} else {
				matches[i] = m.Params.RowsCalled(text, name)
			}
		}
		found := len(m.Derived)
		for _, period := range m.Params.DistinctPeriods(matches) {
			rows := make([]int, len(matches))
			for i := range matches {
				rows[i] = m.Params.RowInPeriod(text, f.Names[i], matches[i], period)
			}
			if !slices.Contains(rows, -1) {
				m.Derived = append(m.Derived, Derived{params.NewKey(params.DerivedCategory, period, entry.Name, params.NoName),
					func(s *Scope, _ []graph.Num) graph.Num {
						return f.Evaluate(s.G, func(i int) graph.Num { return s.Param(rows[i]) })
					}})
			}
		}
		if len(m.Derived) == found || len(m.Derived) > params.MaxRows {
			text.Fail("give each selector a period", "its parameters share no period, or there are too many derived rows")
		}
	}
}
