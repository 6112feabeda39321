package model

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Derived is a named function of the parameters.
type Derived struct {
	Key
	Term Term
}

// readDerived reads NAME: FORMULA, or NAME: {formula, parameters: {name: selector}}.
// A quantity whose parameters differ by period gets a row for each period.
func (m *Model) readDerived(section yamlfile.Node) {
	for _, entry := range section.Entries() {
		text, selectors := entry.Value, yamlfile.Node{}
		if text.IsMap() {
			selectors = text.Only(Keys["formula"]...).Get("parameters")
			text = text.Get("formula").Required("formula: 1 / (1 - phi)")
		}
		f := readFormula(text)
		selectors.Only(f.Names...)
		matches := make([][]int, len(f.Names))
		for i, name := range f.Names {
			if selector := selectors.Get(name); selector.Present() {
				matches[i] = m.Params.selectRows(selector)
			} else {
				matches[i] = m.Params.rowsCalled(text, name)
			}
		}
		found := len(m.Derived)
		for _, period := range m.Params.distinctPeriods(matches) {
			rows := make([]int, len(matches))
			for i := range matches {
				rows[i] = m.Params.rowInPeriod(text, f.Names[i], matches[i], period)
			}
			if !slices.Contains(rows, -1) {
				m.Derived = append(m.Derived, Derived{Key{DerivedCategory, period, entry.Name, NoName},
					func(s *Scope, _ []graph.Num) graph.Num {
						return f.Evaluate(s.G, func(i int) graph.Num { return s.Param(rows[i]) })
					}})
			}
		}
		if len(m.Derived) == found || len(m.Derived) > MaxRows {
			text.Fail("give each selector a period", "its parameters share no period, or there are too many derived rows")
		}
	}
}

// rowsCalled returns the rows that a bare name means: a declared parameter, or one of a transition.
func (p *Parameters) rowsCalled(at yamlfile.Node, name string) []int {
	p.countSearch(at)
	var rows []int
	var known []string
	for i, row := range p.Rows {
		called := row.Name1
		if row.Category == Transitions {
			called = row.Name2
		} else if row.Category != Declared {
			continue
		}
		if called == name {
			rows = append(rows, i)
		} else if row.Period == 0 {
			known = append(known, called)
		}
	}
	if len(rows) == 0 {
		slices.Sort(known)
		at.Fail(mistake.Suggest(name, slices.Compact(known)), "%q is not a parameter", name)
	}
	return rows
}

func (p *Parameters) oneClass(rows []int) bool {
	return !slices.ContainsFunc(rows, func(row int) bool { return p.Rows[row].Class != p.Rows[rows[0]].Class })
}

// distinctPeriods returns the periods over which the matches vary, or else the first of them.
func (p *Parameters) distinctPeriods(matches [][]int) []int {
	var periods []int
	first := 0
	for _, rows := range matches {
		first = max(first, p.Rows[rows[0]].Period)
		if !p.oneClass(rows) {
			for _, row := range rows {
				periods = append(periods, p.Rows[row].Period)
			}
		}
	}
	if len(periods) == 0 {
		return []int{first}
	}
	slices.Sort(periods)
	return slices.Compact(periods)
}

// rowInPeriod returns the one parameter that the rows mean in a period, or −1.
func (p *Parameters) rowInPeriod(at yamlfile.Node, name string, rows []int, period int) int {
	if !p.oneClass(rows) {
		rows = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return p.Rows[row].Period != period })
	}
	if len(rows) == 0 {
		return -1
	}
	if !p.oneClass(rows) {
		at.Fail("choose one, as in {formula: ..., parameters: {"+name+": {name1: "+p.Rows[rows[0]].Name1+", name2: "+p.Rows[rows[0]].Name2+"}}}",
			"%q could be %s or %s", name, p.Rows[rows[0]].Key, p.Rows[rows[len(rows)-1]].Key)
	}
	return rows[0]
}
