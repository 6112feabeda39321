package params

import (
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/formula"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// ReadFormula reads a formula of a model file.
func ReadFormula(n yamlfile.Node) *formula.Formula {
	f, err := formula.Parse(n.Text())
	if err != nil {
		n.Fail("formulas have + - * / ^ and brackets; inside [ ] or { }, quote one that has a comma",
			"cannot read the formula %.60q: %v", n.Text(), err)
	}
	return f
}

// RowsCalled returns the rows that a bare name means: a declared parameter, or one of a transition.
func (p *Table) RowsCalled(at yamlfile.Node, name string) []int {
	p.countSearch(at)
	var rows []int
	var known []string
	for i, row := range p.Rows {
		if called := bareName(row.Key); called == name {
			rows = append(rows, i)
		} else if called != "" && row.Period == 0 {
			known = append(known, called)
		}
	}
	if len(rows) == 0 {
		slices.Sort(known)
		at.Fail(mistake.Suggest(name, slices.Compact(known)), "%q is not a parameter", name)
	}
	return rows
}

// ReadRowFormula reads a formula in rows, some of which have selectors.
func (p *Table) ReadRowFormula(text, selectors yamlfile.Node) *formula.Formula {
	f := ReadFormula(text).WithConstants(func(name string) bool {
		return selectors.Get(name).Present() || slices.ContainsFunc(p.Rows, func(row Row) bool { return bareName(row.Key) == name })
	})
	selectors.Only(f.Names...)
	return f
}

// bareName returns what a formula can call a row without a selector, if anything.
func bareName(k Key) string {
	switch k.Category {
	case Transitions:
		return k.Name2
	case Declared:
		return k.Name1
	}
	return ""
}

// Reads returns the rows that each name of a formula can mean: those of its selector, or else those that are called so.
func (p *Table) Reads(text yamlfile.Node, names []string, selectors yamlfile.Node) [][]int {
	matches := make([][]int, len(names))
	for i, name := range names {
		if selector := selectors.Get(name); selector.Present() {
			matches[i] = p.SelectRows(selector)
		} else {
			matches[i] = p.RowsCalled(text, name)
		}
	}
	return matches
}

// class returns the first of the rows that are tied to a row, also while the table is being built.
func (p *Table) class(row int) int {
	for p.Rows[row].Class != row {
		row = p.Rows[row].Class
	}
	return row
}

// OneParameter reports whether the rows are all tied together.
func (p *Table) OneParameter(rows []int) bool {
	return !slices.ContainsFunc(rows, func(row int) bool { return p.class(row) != p.class(rows[0]) })
}

// DistinctPeriods returns the periods over which the matches vary, or else the first of them.
func (p *Table) DistinctPeriods(matches [][]int) []int {
	var periods []int
	first := 0
	for _, rows := range matches {
		first = max(first, p.Rows[rows[0]].Period)
		if !p.OneParameter(rows) {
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

// RowInPeriod returns the one parameter that the rows mean in a period, or −1. key is where a selector would go.
func (p *Table) RowInPeriod(at yamlfile.Node, key, name string, rows []int, period int) int {
	if !p.OneParameter(rows) {
		rows = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return p.Rows[row].Period != period })
	}
	if len(rows) == 0 {
		return -1
	}
	if !p.OneParameter(rows) {
		a, b := p.Rows[rows[0]].Key, p.Rows[rows[len(rows)-1]].Key
		hint := "choose one, as in " + key + ": {" + name + ": {name1: " + a.Name1 + ", name2: " + a.Name2 + "}}"
		if a.Group != b.Group {
			hint = "name a group in its selector, or list the defined row under groups.vary too"
		}
		at.Fail(hint, "%q could be %s or %s", name, a, b)
	}
	return rows[0]
}
