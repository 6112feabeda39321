package io

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// Totals stand in a table's last few rows.
const summaryRows = 5

func (p *Panel) summaryRow(row int, column, text string) error {
	return &mistake.Error{File: p.File, Line: p.Line(row), Column: column,
		Cause: mistake.Quote(text) + " marks a summary row, not data", Hint: "remove the row"}
}

// checkSummaryKeys refuses an id or a period such as "Total". It only warns where that could be a series of its own.
func (p *Panel) checkSummaryKeys(key Labels, column, role string) error {
	for code, text := range key.Values {
		if !literal.MarksSummary(text) {
			continue
		}
		row := key.firstRow(code)
		isLast := row >= len(key.Codes)-summaryRows && !slices.ContainsFunc(key.Codes[row:], func(c int32) bool { return !literal.MarksSummary(key.Values[c]) })
		isAlone := !slices.Contains(key.Codes[row+1:], int32(code))
		amongNumbers := !slices.ContainsFunc(key.Values, func(other string) bool { return !literal.IsDigits(other) && !literal.MarksSummary(other) })
		if isLast && isAlone || amongNumbers && (isLast || isAlone) {
			return p.summaryRow(row, column, text)
		}
		p.warnAt(row, column, "the %s %s looks like a summary of other rows, but is read as data; if it is one, remove its rows", role, mistake.Quote(text))
		break
	}
	return nil
}

// checkSummaryRows looks for totals where no period column would give them away.
func (p *Panel) checkSummaryRows(f *frame) error {
	for _, g := range f.glimpses {
		if g.summaryLine == 0 || len(g.first) == 0 {
			continue
		}
		problem := &mistake.Error{File: p.File, Line: g.summaryLine, Column: g.name, Hint: "remove the row",
			Cause: mistake.Quote(g.summary) + " marks a summary row, not data"}
		isLast := g.summaryRow >= g.rows-summaryRows && g.summaryRow > summaryRows
		switch {
		case g.namesRows():
			return problem
		case isLast:
			p.warnAt(g.summaryRow, g.name, "%s may mark a summary row, but it is read as data; if it is one, remove it", mistake.Quote(g.summary))
			return nil
		}
	}
	if len(f.numbers) > 0 && !slices.ContainsFunc(f.numbers, func(values []float64) bool { return !endsInTotal(values) }) {
		p.warnAt(f.rows-1, "", "the last row is the sum of the others, but is read as data; if it holds totals, remove it")
	}
	return nil
}

func endsInTotal(values []float64) bool {
	last, sum, terms := values[len(values)-1], 0.0, 0
	for _, x := range values[:len(values)-1] {
		if !math.IsNaN(x) && x != 0 {
			sum, terms = sum+x, terms+1
		}
	}
	return terms >= 10 && math.Abs(sum) >= 50 && math.Abs(last-sum) <= 1e-4*math.Abs(sum)
}
