package params

import (
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

var selectorKeys = []string{"category", "period", "name1", "name2", "group"}

func (k Key) field(i int) string {
	if selectorKeys[i] == "period" {
		return strconv.Itoa(k.Period)
	}
	return [...]string{k.Category, "", k.Name1, k.Name2, k.Group}[i]
}

// countSearch keeps the reading of a model quick, however many selectors it has.
func (p *Table) countSearch(at yamlfile.Node) {
	if p.searched += len(p.Rows); p.searched > MaxSearched {
		at.Fail("select many rows at once, with lists", "selectors times parameter rows is more than the limit of %d", MaxSearched)
	}
}

// SelectRows returns the rows that a selector matches. Each value in it must
// match some, so that a typo in a list is not passed over.
func (p *Table) SelectRows(selector yamlfile.Node) []int {
	p.countSearch(selector.Only(selectorKeys...))
	rows := make([]int, len(p.Rows))
	for i := range rows {
		rows[i] = i
	}
	for i, key := range selectorKeys {
		if !selector.Get(key).Present() {
			continue
		}
		var known []string
		available := map[string]bool{}
		for _, row := range rows {
			if value := p.Rows[row].field(i); !available[value] && value != "" {
				known, available[value] = append(known, value), true
			}
		}
		if key == "group" && len(known) == 0 {
			selector.Get(key).Fail("list them under groups.vary", "none of these rows differs by group")
		}
		wanted := map[string]bool{}
		for _, item := range selector.Get(key).OneOrMore() {
			if wanted[item.Text()] = true; !available[item.Text()] {
				item.Fail(mistake.Suggest(item.Text(), known), "%q matches no parameter here", item.Text())
			}
		}
		rows = slices.DeleteFunc(rows, func(row int) bool { return !wanted[p.Rows[row].field(i)] })
	}
	if len(rows) == 0 {
		selector.Fail("`kfest check` lists the parameters", "this matches no parameter")
	}
	return rows
}
