package io

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
)

// NextPeriods returns n labels that continue after Periods[after]: first the
// existing later ones, then new ones at the usual distance.
func (p *Panel) NextPeriods(after, n int) []string {
	later := p.Periods[min(after+1, len(p.Periods)):]
	labels := slices.Clone(later[:min(max(n, 0), len(later))])
	if len(labels) >= n {
		return labels
	}
	label := p.continuation()
	for step := 1; len(labels) < n; step++ {
		labels = append(labels, label(step))
	}
	return labels
}

// EvenlySpaced reports whether the periods are the same distance apart, in
// calendar months where they are monthly. Labels without a value count as even.
func (p *Panel) EvenlySpaced() bool {
	positions := p.PeriodValues
	if counts, _ := p.calendarUnits(); counts != nil {
		positions = counts
	}
	for i := 2; i < len(positions); i++ {
		first, this := positions[1]-positions[0], positions[i]-positions[i-1]
		if math.Abs(this-first) > 0.01*math.Abs(first) { // thirds and twelfths are written rounded
			return false
		}
	}
	return true
}

// continuation returns the label of the period that lies some steps after the last.
func (p *Panel) continuation() func(step int) string {
	if len(p.Periods) == 0 {
		return func(step int) string { return strconv.Itoa(step - 1) }
	}
	if p.PeriodValues == nil {
		return continueWords(p.Periods)
	}
	if p.calendar == nil {
		at := continueNumbers(p.PeriodValues, 1)
		return func(step int) string {
			x := at(step)
			if x != math.Trunc(x) {
				// Rounding hides the binary error in sums such as 0.2 + 0.1.
				x, _ = literal.PlainNumber(strconv.FormatFloat(x, 'g', 13, 64))
			}
			return literal.NumberText(x)
		}
	}
	write := p.calendar.Writer(p.Periods[max(0, len(p.Periods)-40):])
	if counts, date := p.calendarUnits(); counts != nil {
		unit := 1.0
		if perYear := p.calendar.PerYear; perYear == 2 || perYear == 4 {
			unit = float64(12 / perYear)
		}
		at := continueNumbers(counts, unit)
		return func(step int) string { return write(date(int(at(step)))) }
	}
	milliseconds := make([]float64, len(p.PeriodValues))
	for i, days := range p.PeriodValues {
		milliseconds[i] = float64(calendar.TimeOf(days).UnixMilli())
	}
	at := continueNumbers(milliseconds, calendar.SecondsPerDay*1000)
	return func(step int) string { return write(time.UnixMilli(int64(at(step))).UTC()) }
}

// calendarUnits counts dates in Stata's weeks, or in months if they share their
// day of the month or all end one. Otherwise counts is nil.
func (p *Panel) calendarUnits() (counts []float64, date func(count int) time.Time) {
	if p.calendar == nil {
		return nil, nil
	}
	first := calendar.TimeOf(p.PeriodValues[0])
	sameDay, monthEnds := true, true
	for _, days := range p.PeriodValues {
		t := calendar.TimeOf(days)
		if p.calendar.PerYear == 52 {
			counts = append(counts, float64(52*t.Year()+t.YearDay()/7))
			continue
		}
		sameDay = sameDay && t.Day() == first.Day()
		monthEnds = monthEnds && t.AddDate(0, 0, 1).Day() == 1
		if !sameDay && !monthEnds || days != math.Floor(days) {
			return nil, nil
		}
		counts = append(counts, float64(12*t.Year()+int(t.Month())-1))
	}
	return counts, func(count int) time.Time {
		if p.calendar.PerYear == 52 {
			return time.Date(count/52, 1, 7*(count%52)+1, 0, 0, 0, 0, time.UTC)
		}
		end := time.Date(count/12, time.Month(count%12+2), 0, 0, 0, 0, 0, time.UTC)
		if monthEnds {
			return end
		}
		return end.AddDate(0, 0, min(0, first.Day()-end.Day()))
	}
}

// continueNumbers steps by the median of the latest distances, or by unit after a lone value.
func continueNumbers(values []float64, unit float64) func(step int) float64 {
	var distances []float64
	for i := max(1, len(values)-100); i < len(values); i++ {
		distances = append(distances, values[i]-values[i-1])
	}
	if distances != nil {
		slices.Sort(distances)
		unit = distances[(len(distances)-1)/2]
	}
	return func(step int) float64 { return values[len(values)-1] + float64(step)*unit }
}

// continueWords turns wave2 into wave3, and a label without a pattern into post+1.
func continueWords(labels []string) func(step int) string {
	last := labels[len(labels)-1]
	numbers := literal.ReadEach(labels, func(label string) (float64, bool) {
		_, digits, _ := literal.CutLastNumber(label)
		return literal.PlainNumber(digits)
	})
	if numbers == nil || !shareOnePattern(labels) || !slices.IsSorted(numbers) {
		return func(step int) string { return fmt.Sprintf("%s+%d", last, step) }
	}
	before, digits, after := literal.CutLastNumber(last)
	at := continueNumbers(numbers, 1)
	return func(step int) string { return fmt.Sprintf("%s%0*.0f%s", before, len(digits), at(step), after) }
}
