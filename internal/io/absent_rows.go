package io

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// Steps returns each period's number of steps from the first. The steps are the request's periods,
// or else the coarsest even grid that holds all labels. It returns nil if that grid is absurdly fine.
func (p *Panel) Steps() []int {
	times := p.Times()
	if p.isListed || times == nil || p.EvenlySpaced() {
		steps := make([]int, len(p.Periods))
		for i := range steps {
			steps[i] = i
		}
		return steps
	}
	// Labels with d decimals are whole multiples of 10⁻ᵈ, or rounded parts of a year such as twelfths.
	scale := 1.0
	for scale < 1e9 && slices.ContainsFunc(times, func(x float64) bool { return math.Abs(x*scale-math.Round(x*scale)) > 1e-12*math.Abs(x*scale) }) {
		scale *= 10
	}
	best := onGrid(times, scale, 0.5)
	for _, parts := range [...]float64{3, 6, 12, 7, 24, 52, 365} {
		if steps := onGrid(times, parts, 1.01*parts/scale); 8*parts < scale && steps != nil && (best == nil || steps[len(steps)-1] < best[len(best)-1]) {
			best = steps
		}
	}
	return best
}

// onGrid numbers the times on the coarsest grid of whole multiples of 1/parts, if each is within the tolerance of one.
func onGrid(times []float64, parts, tolerance float64) []int {
	steps, divisor := make([]int, len(times)), 0
	for i, x := range times {
		offset := math.Round(x*parts) - math.Round(times[0]*parts)
		if !(math.Abs(x*parts-math.Round(x*parts)) <= tolerance && offset < 1<<53) {
			return nil
		}
		if steps[i] = int(offset); i > 0 && steps[i] <= steps[i-1] {
			return nil
		}
		for rest := steps[i]; rest > 0; {
			divisor, rest = rest, divisor%rest
		}
	}
	for i := range steps {
		steps[i] /= max(1, divisor)
	}
	if steps[len(steps)-1] > input.MaxRows {
		return nil
	}
	return steps
}

// IsAbsent reports whether AddAbsentRows made a row.
func (p *Panel) IsAbsent(row int) bool { return row >= len(p.Person)-p.absent }

// AddAbsentRows gives every series a row of empty cells in each step before its last row that it
// lacks. Only the period's own column, if it is read as numbers, has a value there.
func (p *Panel) AddAbsentRows(periodColumn string) error {
	if p.isCounted {
		return nil
	}
	steps := p.Steps()
	tooMany := &mistake.Error{File: p.File, Column: periodColumn, Cause: "the periods lie on no even grid that the rows could fill: " + mistake.ShortList(p.Periods),
		Hint: "round the periods, list them under data.periods, or let the transition read a column of time steps with absent_rows: skip"}
	if steps == nil {
		return tooMany
	}
	starts := make([]int, max(1, len(p.IDs))+1)
	for row, person := range p.Person {
		starts[person+1] = max(starts[person+1], steps[p.Period[row]]+1)
	}
	for i := range starts[1:] {
		starts[i+1] += starts[i]
	}
	cells := starts[len(starts)-1]
	if cells > input.MaxRows || cells > 100_000+100*len(p.Person) {
		tooMany.Cause = fmt.Sprintf("absent_rows: missing would make %d steps of %d rows", cells, len(p.Person))
		return tooMany
	}
	p.insertPeriods(steps)
	present := make([]bool, cells)
	for row, person := range p.Person {
		present[starts[person]+int(p.Period[row])] = true
	}
	rows := len(p.Person)
	for person := range starts[1:] {
		for period, isPresent := range present[starts[person]:starts[person+1]] {
			if !isPresent {
				p.Person, p.Period = append(p.Person, int32(person)), append(p.Period, int32(period))
			}
		}
	}
	p.absent = len(p.Person) - rows
	for name, values := range p.Numbers {
		values = append(slices.Clip(values), slices.Repeat([]float64{math.NaN()}, p.absent)...)
		for row := rows; name == periodColumn && p.PeriodValues != nil && p.calendar == nil && row < len(values); row++ {
			values[row] = p.PeriodValues[p.Period[row]]
		}
		p.Numbers[name] = values
	}
	for name, labels := range p.Labels {
		p.Labels[name] = Labels{append(labels.Codes, slices.Repeat([]int32{-1}, p.absent)...), labels.Values}
	}
	return nil
}

// insertPeriods makes a period of every step.
func (p *Panel) insertPeriods(steps []int) {
	last := len(steps) - 1
	if steps[last] == last {
		return
	}
	line := p.timeline(weekendsToFill)
	periods := make([]string, steps[last]+1)
	for i, step := range steps {
		periods[step] = p.Periods[i]
	}
	decimals := 0
	for _, label := range p.Periods {
		if before, digits, _ := literal.CutLastNumber(label); len(before) > 0 && (before[len(before)-1] == '.' || before[len(before)-1] == ',') {
			decimals = max(decimals, len(digits))
		}
	}
	for step, label := range periods {
		if label == "" {
			time := line.counts[0] + (line.counts[last]-line.counts[0])*float64(step)/float64(steps[last])
			periods[step] = line.label(roundTo(time, decimals))
		}
	}
	for row, period := range p.Period {
		p.Period[row] = int32(steps[period])
	}
	if p.Periods, p.times = periods, nil; p.calendar != nil {
		p.PeriodValues = literal.ReadEach(periods, p.calendar.Days)
	} else if p.PeriodValues != nil {
		p.PeriodValues = literal.ReadEach(periods, periodNumber)
	}
}

func roundTo(x float64, decimals int) float64 {
	if scale := math.Pow10(decimals); math.Abs(x*scale) < 1<<53 {
		return math.Round(x*scale) / scale
	}
	return x
}
