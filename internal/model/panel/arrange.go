package panel

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
)

// A grid of people and periods is refused if it is larger than this and this nearly empty.
const (
	largeGrid   = 2_000_000
	cellsPerRow = 20
)

// arrangeGrid gives every person every period of a factor model.
func (p *Panel) arrangeGrid() error {
	table, periods, people := p.source, len(p.schema.Measures), len(p.IDs)
	if len(table.Periods) < periods {
		return &mistake.Error{File: p.File,
			Cause: fmt.Sprintf("the model has %d periods, but the data have %d: %s", periods, len(table.Periods), phrase.Abbreviate(table.Periods)),
			Hint:  "if nobody attended a wave, list every period's label in the model file, as in data: {periods: [8, 10, 12]}"}
	}
	if len(table.Periods) > periods {
		p.warn("the model has %d periods, so the data's later ones are left out: %s", periods, phrase.Abbreviate(table.Periods[periods:]))
	}
	if cells := people * len(table.Periods); cells > largeGrid && cells > cellsPerRow*len(table.Person) {
		return &mistake.Error{File: p.File,
			Cause: fmt.Sprintf("%d people by %d periods is a grid of %d cells for only %d rows, past the limit of %d cells a row",
				people, len(table.Periods), cells, len(table.Person), cellsPerRow),
			Hint: "check that the id and period columns are the right ones"}
	}
	p.starts, p.rows = make([]int, people+1), slices.Repeat([]int32{-1}, people*periods)
	for i := range p.starts {
		p.starts[i] = i * periods
	}
	for row, person := range table.Person {
		if t := int(table.Period[row]); t < periods {
			p.rows[int(person)*periods+t] = int32(row)
		}
	}
	return nil
}

// arrangeSeries makes each row a step, in order of period within its series.
func (p *Panel) arrangeSeries() {
	table := p.source
	p.starts, p.rows = make([]int, max(len(p.IDs), 1)+1), make([]int32, len(table.Person))
	for _, series := range table.Person {
		p.starts[series+1]++
	}
	for i := range p.Series() {
		p.starts[i+1] += p.starts[i]
	}
	next := slices.Clone(p.starts)
	for row, series := range table.Person {
		p.rows[next[series]] = int32(row)
		next[series]++
	}
	for i := range p.Series() {
		slices.SortFunc(p.rows[p.starts[i]:p.starts[i+1]], func(a, b int32) int { return cmp.Compare(table.Period[a], table.Period[b]) })
	}
	if p.schema.Layout.AbsentRows == "" && table.HasPeriods() {
		p.warnOfAbsentRows()
	}
}
