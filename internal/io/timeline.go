package io

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
)

// A timeline counts the periods in their own unit: numbers, days, weekdays or months.
type timeline struct {
	counts []float64 // by period; nil for words without a pattern
	unit   float64   // the step after a lone period
	label  func(count float64) string
}

// Weekends that must lie between rows before weekdays are the unit. One settles where a
// forecast lands, but two days could also be absent by chance.
const (
	weekendsToContinue = 1
	weekendsToFill     = 2
)

func (p *Panel) timeline(weekends int) timeline {
	dates, days := p.calendar, p.PeriodValues
	if dates == nil && days != nil {
		dates, days = calendar.ReadNumerals(p.Periods)
	}
	switch {
	case dates != nil:
		write := dates.Writer(p.Periods[max(0, len(p.Periods)-40):])
		scale := dates.Scale(days, weekends)
		return timeline{scale.Counts, scale.Unit, func(count float64) string { return write(scale.Date(int64(math.Round(count)))) }}
	case p.PeriodValues != nil:
		return timeline{p.PeriodValues, 1, func(x float64) string {
			if x != math.Trunc(x) {
				// Rounding hides the binary error in sums such as 0.2 + 0.1.
				x, _ = literal.PlainNumber(strconv.FormatFloat(x, 'g', 13, 64))
			}
			return literal.NumberText(x)
		}}
	}
	numbers := literal.ReadEach(p.Periods, func(label string) (float64, bool) {
		_, digits, _ := literal.CutLastNumber(label)
		return literal.PlainNumber(digits)
	})
	if numbers == nil || !shareOnePattern(p.Periods) || !slices.IsSorted(numbers) {
		return timeline{}
	}
	before, digits, after := literal.CutLastNumber(p.Periods[0])
	return timeline{numbers, 1, func(x float64) string { return fmt.Sprintf("%s%0*.0f%s", before, len(digits), x, after) }}
}

// Times returns each period's place in time, in a unit of their own, or nil for words without a pattern.
func (p *Panel) Times() []float64 {
	if p.times == nil {
		p.times = p.timeline(weekendsToFill).counts
	}
	return p.times
}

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

// continuation returns the label of the period that lies some steps after the last. A step is the median of the latest distances.
func (p *Panel) continuation() func(step int) string {
	if len(p.Periods) == 0 {
		return func(step int) string { return strconv.Itoa(step - 1) }
	}
	line := p.timeline(weekendsToContinue)
	if line.counts == nil {
		return func(step int) string { return fmt.Sprintf("%s+%d", p.Periods[len(p.Periods)-1], step) }
	}
	var distances []float64
	for i := max(1, len(line.counts)-100); i < len(line.counts); i++ {
		distances = append(distances, line.counts[i]-line.counts[i-1])
	}
	if distances != nil {
		slices.Sort(distances)
		line.unit = distances[(len(distances)-1)/2]
	}
	return func(step int) string { return line.label(line.counts[len(line.counts)-1] + float64(step)*line.unit) }
}

// EvenlySpaced reports whether the periods are the same distance apart in their unit. Words without a pattern count as even.
func (p *Panel) EvenlySpaced() bool {
	times := p.Times()
	for i := 2; i < len(times); i++ {
		first, this := times[1]-times[0], times[i]-times[i-1]
		if math.Abs(this-first) > 0.02*math.Abs(first) { // thirds and twelfths are written rounded
			return false
		}
	}
	return true
}

// CountsEvenly reports whether PeriodValues rise by the same amount, also past the last period.
func (p *Panel) CountsEvenly() bool {
	return len(p.PeriodValues) > 1 && p.EvenlySpaced() && slices.Equal(p.Times(), p.PeriodValues)
}
