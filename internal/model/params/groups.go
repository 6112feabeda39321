package params

import (
	"slices"

	"github.com/kfest/kfest/internal/model/yamlfile"
)

// MaxGroups is the limit on the groups of a model.
const MaxGroups = 100

// Groups are kinds of people for whom some rows differ. A form knows such a row by the
// first group's; those of the other groups follow at the end of the table.
type Groups struct {
	Names    []string
	Column   int  // holds each person's position in Names
	Only     *int // if not nil, everybody is taken to be in this group
	variants map[int][]int
}

// Grouped reports whether the model has groups.
func (p *Table) Grouped() bool { return len(p.Groups.Names) > 0 }

// Variants returns each group's own version of a form's row, or nil if they share it.
func (p *Table) Variants(row int) []int { return p.Groups.variants[row] }

// First returns the row of a key without a group: the shared one, or else the first group's.
func (p *Table) First(key Key) (row int, found bool) {
	if row, found = p.Find(key); !found && p.Grouped() {
		key.Group = p.Groups.Names[0]
		return p.Find(key)
	}
	return row, found
}

// InGroup returns the row that holds a form's row for one group.
func (p *Table) InGroup(row, group int) int {
	if variants := p.Variants(row); variants != nil {
		return variants[group]
	}
	return row
}

// ValuesInGroup returns values in which the form's rows are those of one group, and the defined rows are filled in.
func (p *Table) ValuesInGroup(values []float64, group int) []float64 {
	values = p.Resolve(values)
	for row, variants := range p.Groups.variants {
		values[row] = values[variants[group]]
	}
	return values
}

// Vary gives each group its own version of the selected rows, with the constraints that they have so far.
func (b Builder) Vary(names []string, column int, selectors []yamlfile.Node) {
	varies := b.varyingClasses(selectors)
	b.Groups = Groups{Names: names, Column: column, variants: map[int][]int{}}
	var rows []int
	for row := range b.Rows {
		if varies[b.class(row)] {
			rows, b.Groups.variants[row] = append(rows, row), []int{row}
			delete(b.index, b.Rows[row].Key)
			b.Rows[row].Group = names[0]
			b.index[b.Rows[row].Key] = row
		}
	}
	simplexes := b.Simplexes
	for group := 1; group < len(names); group++ {
		for _, row := range rows {
			version := b.Rows[row]
			version.Group = names[group]
			added := b.Add(selectors[0], version.Key)
			b.Groups.variants[row] = append(b.Groups.variants[row], added)
			version.Class = b.InGroup(b.class(row), group)
			b.Rows[added] = version
		}
		for _, simplex := range simplexes {
			own := make([]int, len(simplex))
			for k, row := range simplex {
				own[k] = b.InGroup(row, group)
			}
			if !slices.Equal(own, simplex) {
				b.Simplexes = append(b.Simplexes, own)
			}
		}
	}
}

// varyingClasses has the selected rows' classes. One weight cannot vary alone, so it takes the others of its sum along.
func (b Builder) varyingClasses(selectors []yamlfile.Node) map[int]bool {
	varies := map[int]bool{}
	for _, selector := range selectors {
		for _, row := range b.SelectRows(selector.Only(KeyColumns()...)) {
			varies[b.class(row)] = true
		}
	}
	for _, simplex := range b.Simplexes {
		if shared := slices.DeleteFunc(slices.Clone(simplex), func(row int) bool { return varies[b.class(row)] }); len(shared) == len(simplex)-1 {
			for _, row := range shared {
				varies[b.class(row)] = true
			}
		}
	}
	return varies
}

func (p *Table) spansGroups(rows []int) bool {
	first := ""
	return slices.ContainsFunc(rows, func(row int) bool {
		group := p.Rows[row].Group
		if first == "" {
			first = group
		}
		return group != "" && group != first
	})
}

// DistinctGroups returns the groups in which some of the matches differ and all have a row, or else the empty name alone.
func (p *Table) DistinctGroups(matches [][]int) []string {
	if !slices.ContainsFunc(matches, func(rows []int) bool { return p.spansGroups(rows) && !p.OneParameter(rows) }) {
		return []string{""}
	}
	return slices.DeleteFunc(slices.Clone(p.Groups.Names), func(group string) bool {
		return slices.ContainsFunc(p.OfGroup(matches, group), func(rows []int) bool { return len(rows) == 0 })
	})
}

// OfGroup narrows the matches that span several groups to the rows of one, and those that all share.
func (p *Table) OfGroup(matches [][]int, group string) [][]int {
	narrowed := slices.Clone(matches)
	for i, rows := range matches {
		if group != "" && p.spansGroups(rows) {
			narrowed[i] = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return p.Rows[row].Group != "" && p.Rows[row].Group != group })
		}
	}
	return narrowed
}
