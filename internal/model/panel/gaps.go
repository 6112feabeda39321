package panel

import (
	"fmt"
	"math"
	"slices"
)

// warnOfAbsentRows points out series that start late or skip periods, since each row is taken as one step.
func (p *Panel) warnOfAbsentRows() {
	table := p.source
	times, steps := table.Times(), table.Steps()
	isListed := len(p.schema.Layout.Periods) > 0
	if times == nil || !slices.IsSorted(times) {
		times = make([]float64, len(table.Periods))
		for i := range times {
			times[i] = float64(i)
		}
	}
	late, gap := "", ""
	for series := range p.Series() {
		if late == "" && p.periodOf(series, 0) > 0 {
			late = fmt.Sprintf("id %s starts in period %s, after %s", p.ID(series), p.Period(series, 0), table.Periods[0])
			if p.IDs == nil {
				late = fmt.Sprintf("the series starts in period %s, after %s", p.Period(series, 0), table.Periods[0])
			}
		}
		for t := 1; gap == "" && t < p.Len(series); t++ {
			if steps == nil || steps[p.periodOf(series, t)]-steps[p.periodOf(series, t-1)] > 1 {
				gap = fmt.Sprintf("%s follows %s", p.Place(series, t), p.Period(series, t-1))
			}
		}
	}
	const choices = "set data: {absent_rows: missing} to count absent periods as steps, or absent_rows: skip to keep this"
	switch isUneven := isListed && slices.IsSorted(table.Times()) && !table.EvenlySpaced(); {
	case late == "" && gap == "" && !isUneven, p.readsTime(times, gap != "" || isUneven):
	case gap != "" && steps == nil:
		p.warn("the periods are unevenly spaced, but each row is one step: let the transition read a column of time steps, or set data: {absent_rows: skip} to keep this")
	case gap != "":
		p.warn("the periods are unevenly spaced (%s), but each row is one step: %s, or let the transition read a column of time steps", gap, choices)
	case late != "":
		p.warn("%s, but each series takes its own first row as the start: %s", late, choices)
	default:
		p.warn("the periods are unevenly spaced, but each is one step: list the others under data.periods too, or let the transition read a column of time steps")
	}
}

// readsTime reports whether the model reads a column that keeps time, such as age.
// If steps vary, a column of their lengths serves as well.
func (p *Panel) readsTime(times []float64, stepsVary bool) bool {
	for c, column := range p.schema.Columns {
		if column.Role != Driver && column.Role != Regressor {
			continue
		}
		now := func(series, t int) float64 { return p.Value(c, series, t) }
		before := func(series, t int) float64 { return now(series, t-1) }
		change := func(series, t int) float64 { return now(series, t) - before(series, t) }
		if p.tracksSteps(times, change) || stepsVary && (p.tracksSteps(times, now) || p.tracksSteps(times, before)) {
			return true
		}
	}
	return false
}

// tracksSteps reports whether a length is in proportion to the time from each row to the next. Real
// intervals only roughly follow the waves' labels, so the test is that it follows them better than a constant does.
func (p *Panel) tracksSteps(times []float64, length func(series, t int) float64) bool {
	// Sums over steps, for the least-squares fits of the length x on the time d, and on a constant.
	var n, x1, xx, xd, dd float64
	for series := range p.Series() {
		for t := 1; t < p.Len(series); t++ {
			x, d := length(series, t), times[p.periodOf(series, t)]-times[p.periodOf(series, t-1)]
			if !math.IsNaN(x) {
				n, x1, xx, xd, dd = n+1, x1+x, xx+x*x, xd+x*d, dd+d*d
			}
		}
	}
	byTime, byConstant := xx-xd*xd/dd, xx-x1*x1/n
	tolerance := 0.15 * min(1, n/30) // a few steps could fit by chance
	return xx > 0 && byTime <= tolerance*xx && byTime <= byConstant+1e-9*xx
}
