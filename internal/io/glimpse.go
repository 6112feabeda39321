package io

import (
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/kfest/kfest/internal/io/table"
)

// A glimpse is the little that is kept of a column that the model does not name. Without a
// period column, it is the only sign that rows are out of order or are no observations.
type glimpse struct {
	name  string
	rows  int
	first []string // cells

	summary                 string // the first cell that marks a summary
	summaryRow, summaryLine int
}

// addGlimpses chooses the first unused columns, and those that are named like a time.
func addGlimpses(h table.Header, chosen *table.Selection) {
	const leading, most = 4, 8
	names := h.Names
	for len(names) > 0 && names[len(names)-1] == "" { // rows need not reach the unnamed columns at the end
		names = names[:len(names)-1]
	}
	for column, name := range names {
		isUsed := slices.Contains(chosen.Numbers, column) || slices.Contains(chosen.Labels, column)
		if !isUsed && h.Unreadable[column] == nil && (chosen.Glimpsed < leading || chosen.Glimpsed < most && namesTime(name)) {
			chosen.Labels = append(chosen.Labels, column)
			chosen.Glimpsed++
		}
	}
}

func namesTime(name string) bool {
	name = spelling.Fold(name)
	return strings.Contains(name, "date") || slices.Contains([]string{"t", "time", "timestamp", "year", "yr", "quarter", "qtr", "month", "yearmonth",
		"yyyymm", "week", "day", "wave", "time_period", "datum", "jahr", "monat", "fecha", "année"}, name)
}

func (g *glimpse) add(cells [][]byte, lines []int) {
	const kept = 400
	for i, cell := range cells {
		if g.rows < kept {
			g.first = append(g.first, literal.CleanText(string(cell)))
		}
		if g.summaryLine == 0 && literal.MarksSummary(string(cell)) {
			g.summary, g.summaryRow, g.summaryLine = literal.CleanText(string(cell)), g.rows, lines[i]
		}
		g.rows++
	}
}

// namesRows reports whether the column holds dates or numbers apart from a few summaries, unlike one of remarks or ratings.
func (g *glimpse) namesRows() bool {
	names := slices.DeleteFunc(slices.Clone(g.first), func(cell string) bool { return cell == "" || literal.MarksSummary(cell) })
	if 2*len(names) <= len(g.first) {
		return false
	}
	_, days, _ := calendar.ReadDates(names)
	return days != nil || periodNumbers(names) != nil || shareOnePattern(names) && strings.ContainsAny(names[0], "0123456789")
}

// warnOfUnusedTime points out a column of times that does not rise with the rows, which are taken as the steps.
func (p *Panel) warnOfUnusedTime(f *frame) {
	for _, g := range f.glimpses {
		var cells []string
		var rows []int
		for row, cell := range g.first {
			if cell != "" && !literal.IsMissingMark(cell) {
				cells, rows = append(cells, cell), append(rows, row)
			}
		}
		found, times, rival := calendar.ReadDates(cells)
		isCyclic := found != nil && calendar.TimeOf(times[0]).Year() == 0 // months or clock times alone
		if found == nil && namesTime(g.name) {
			times = periodNumbers(cells)
			isCyclic = len(times) > 0 && slices.Max(times) <= 366
		}
		if times == nil {
			continue
		}
		before, after, falls, rises := p.countFalls(rows, times)
		if rival != nil {
			if _, _, rivalFalls, _ := p.countFalls(rows, rival); rivalFalls == 0 {
				continue
			}
		}
		if falls > 0 && (!isCyclic || falls > 2*rises) {
			p.warn("column %s goes back from %s to %s, but the rows are taken as steps in the file's order; if it is the time, pass --period %s",
				mistake.Quote(g.name), mistake.Quote(cells[before]), mistake.Quote(cells[after]), literal.ShellWord(g.name))
			return
		}
	}
}

// countFalls compares each time with the one before it in its series. It also returns the first pair that falls.
func (p *Panel) countFalls(rows []int, times []float64) (before, after, falls, rises int) {
	latest := map[int32]int{}
	for i, row := range rows {
		previous, seen := latest[p.Person[row]]
		switch latest[p.Person[row]] = i; {
		case seen && times[i] > times[previous]:
			rises++
		case seen && times[i] < times[previous]:
			if falls++; falls == 1 {
				before, after = previous, i
			}
		}
	}
	return before, after, falls, rises
}
