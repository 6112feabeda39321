package params

import (
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// RowsCalled returns the rows that a bare name means: a declared parameter, or one of a transition.
func (p *Table) RowsCalled(at yamlfile.Node, name string) []int {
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

func (p *Table) oneClass(rows []int) bool {
	return !slices.ContainsFunc(rows, func(row int) bool { return p.Rows[row].Class != p.Rows[rows[0]].Class })
}

// DistinctPeriods returns the periods over which the matches vary, or else the first of them.
func (p *Table) DistinctPeriods(matches [][]int) []int {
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

// RowInPeriod returns the one parameter that the rows mean in a period, or −1.
func (p *Table) RowInPeriod(at yamlfile.Node, name string, rows []int, period int) int {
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
