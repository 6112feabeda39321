package io

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// fillGaps turns empty rows into missing observations. Without a period column
// a row is a step, and skipping one would shift all that follow.
func (f *frame) fillGaps() error {
	empty := 0
	for _, g := range f.gaps {
		empty += g.Rows
	}
	if empty == 0 {
		return nil
	}
	first := &mistake.Error{File: f.file, Line: f.gaps[0].Line, Hint: "remove them, or add a period column"}
	if empty > 1000+100*f.rows {
		first.Cause = fmt.Sprintf("%s stand among %s with data", mistake.Counted(empty, "empty row"), mistake.Counted(f.rows, "row"))
		return first
	}
	first.Cause = fmt.Sprintf("an empty row counts as a step without observations (%d in all)", empty)
	f.warnings = append(f.warnings, first.Error())
	for i := range f.numbers {
		f.numbers[i] = withGaps(f.numbers[i], f.gaps, math.NaN())
	}
	for i := range f.labels {
		f.labels[i].Codes = withGaps(f.labels[i].Codes, f.gaps, -1)
	}
	var lines lineIndex
	filled, gaps := 0, f.gaps
	for row := range f.rows {
		for ; len(gaps) > 0 && gaps[0].BeforeRow == row; gaps = gaps[1:] {
			lines.add(filled, gaps[0].Line)
			filled += gaps[0].Rows
		}
		lines.add(filled, f.lines.line(row))
		filled++
	}
	f.rows, f.lines, f.gaps = filled, lines, nil
	return nil
}

func withGaps[T any](values []T, gaps []table.Gap, missing T) []T {
	var filled []T
	from := 0
	for _, g := range gaps {
		filled = append(filled, values[from:g.BeforeRow]...)
		for range g.Rows {
			filled = append(filled, missing)
		}
		from = g.BeforeRow
	}
	return append(filled, values[from:]...)
}

// dropRowsWithoutPeriod removes the rows whose period is -1, and people who have no other.
func (p *Panel) dropRowsWithoutPeriod() {
	if !slices.Contains(p.Period, -1) {
		return
	}
	var lines lineIndex
	kept := 0
	for row, period := range p.Period {
		if period >= 0 {
			lines.add(kept, p.Line(row))
			kept++
		}
	}
	p.lines = lines
	// Two spellings of a name share a column, which must be compacted only once.
	compacted := map[*float64]bool{}
	for name, values := range p.Numbers {
		if !compacted[&values[0]] {
			compacted[&values[0]] = true
			compact(values, p.Period)
		}
		p.Numbers[name] = values[:kept]
	}
	for name, labels := range p.Labels {
		labels.Codes = compact(labels.Codes, p.Period)
		labels.dropUnused()
		p.Labels[name] = labels
	}
	p.Person = compact(p.Person, p.Period)
	p.Period = compact(p.Period, p.Period)
	if p.IDs != nil {
		people := Labels{p.Person, p.IDs}
		people.dropUnused()
		p.IDs = people.Values
	}
}

func compact[T any](values []T, periods []int32) []T {
	kept := values[:0]
	for row, period := range periods {
		if period >= 0 {
			kept = append(kept, values[row])
		}
	}
	return kept
}

func (p *Panel) checkDuplicates() error {
	first, second := p.findDuplicate()
	if second < 0 {
		return nil
	}
	problem := &mistake.Error{File: p.File, Line: p.Line(second)}
	period := mistake.Quote(p.Periods[p.Period[second]])
	if p.IDs == nil {
		problem.Cause = fmt.Sprintf("duplicate row: period %s is also on line %d", period, p.Line(first))
		problem.Hint = "if the file holds several series, name their column with --id"
	} else {
		problem.Cause = fmt.Sprintf("duplicate row: id %s in period %s is also on line %d",
			mistake.Quote(p.IDs[p.Person[second]]), period, p.Line(first))
		problem.Hint = p.duplicateHint(p.IDs[p.Person[second]], "keep one row for each id and period")
	}
	return problem
}

// findDuplicate returns two rows of the same person and period, or -1.
func (p *Panel) findDuplicate() (first, second int) {
	cell := func(row int) int { return int(p.Person[row])*len(p.Periods) + int(p.Period[row]) }
	rows, cells := len(p.Person), max(1, len(p.IDs))*len(p.Periods)
	if cells/64 <= rows {
		seen := make([]uint64, cells/64+1)
		for row := range rows {
			c := cell(row)
			if seen[c/64]&(1<<(c%64)) != 0 {
				for cell(first) != c {
					first++
				}
				return first, row
			}
			seen[c/64] |= 1 << (c % 64)
		}
		return -1, -1
	}
	// A bit for each cell of a nearly empty grid would take too much memory.
	order := make([]int, rows)
	for row := range order {
		order[row] = row
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cell(a)-cell(b), a-b) })
	for i := 1; i < rows; i++ {
		if cell(order[i-1]) == cell(order[i]) {
			return order[i-1], order[i]
		}
	}
	return -1, -1
}
