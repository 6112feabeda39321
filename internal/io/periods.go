package io

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
)

const listPeriodsHint = "list the labels in order under data.periods in the model file"

// setPeriods sets the periods from their column. Rows whose label is not listed get the period -1.
func (p *Panel) setPeriods(labels Labels, column string, listed []string) error {
	if len(listed) > 0 {
		if !slices.ContainsFunc(listed, literal.IsMissingMark) {
			if err := p.checkKey(labels, column, "period"); err != nil {
				return err
			}
		}
		return p.matchPeriods(labels, column, listed)
	}
	if err := cmp.Or(p.checkSummaryKeys(labels, column, "period"), p.checkKey(labels, column, "period")); err != nil {
		return err
	}
	return p.orderPeriods(labels, column)
}

// orderPeriods puts the data's own labels in numeric, date or natural order.
func (p *Panel) orderPeriods(labels Labels, column string) error {
	values := periodNumbers(labels.Values)
	if err := p.checkTrailingZeros(labels, column, values); err != nil {
		return err
	}
	if values == nil {
		var rival []float64
		p.calendar, values, rival = calendar.ReadDates(labels.Values)
		if err := p.checkDayAndMonth(labels, column, values, rival); err != nil {
			return err
		}
	}
	if values == nil {
		if err := p.checkWords(labels, column); err != nil {
			return err
		}
		labels.sortNaturally()
		if !shareOnePattern(labels.Values) {
			p.warn("the periods are taken in the order %s; if that is wrong, %s", mistake.ShortList(labels.Values), listPeriodsHint)
		}
	} else if oldCodes := labels.sort(func(a, b int32) int { return cmp.Compare(values[a], values[b]) }); oldCodes != nil {
		sorted := make([]float64, len(oldCodes))
		for code, old := range oldCodes {
			sorted[code] = values[old]
		}
		values = sorted
	}
	p.Periods, p.PeriodValues, p.Period = labels.Values, values, labels.Codes
	if p.calendar == nil && (values != nil || shareOnePattern(p.Periods)) {
		if order := otherOrder(p.Periods); order != nil {
			p.warn("the periods are taken in the order %s; if they run %s, %s", mistake.ShortList(p.Periods), mistake.ShortList(order), listPeriodsHint)
		}
	}
	return nil
}

// checkTrailingZeros refuses 2020.1 beside 2020.10, which as numbers would be one period.
func (p *Panel) checkTrailingZeros(labels Labels, column string, values []float64) error {
	if values == nil || yearsAndWeeks(labels.Values) == nil {
		return nil
	}
	for code, label := range labels.Values {
		if short, found := strings.CutSuffix(label, "0"); found && slices.Contains(labels.Values, short) &&
			slices.Contains(labels.Values, short[:len(short)-1]+"9") {
			return &mistake.Error{File: p.File, Line: p.Line(labels.firstRow(code)), Column: column,
				Cause: fmt.Sprintf("the periods %s and %s are the same number", mistake.Quote(short), mistake.Quote(label)),
				Hint:  "write months as 2020-01, or " + listPeriodsHint}
		}
	}
	return nil
}

// periodNumber reads a label such as 8, 8.0 or 8,5.
func periodNumber(label string) (float64, bool) {
	x, ok := literal.PlainNumber(label)
	if !ok {
		x, ok = literal.PlainNumber(strings.Replace(literal.ASCIINumber(label), ",", ".", 1))
	}
	if !ok {
		x, ok = literal.ReadNumber(label, '.', ',')
	}
	return x, ok && !math.IsInf(x, 0)
}

// periodNumbers returns nil unless every label is a number.
func periodNumbers(labels []string) []float64 {
	// Beside 999, the label 1,000 is a thousand; beside 0,500 it is one.
	for _, marks := range [...]string{".,", ",."} {
		if values := literal.ReadEach(labels, func(label string) (float64, bool) {
			x, ok := literal.PlainNumber(label)
			if !ok || marks[0] == ',' {
				x, ok = literal.ReadNumber(literal.ASCIINumber(label), marks[0], marks[1])
			}
			return x, ok && !math.IsInf(x, 0)
		}); values != nil {
			return values
		}
	}
	return nil
}

// checkDayAndMonth refuses dates such as 01/02/2024 when their two readings order them differently.
func (p *Panel) checkDayAndMonth(labels Labels, column string, days, rival []float64) error {
	if rival == nil {
		return nil
	}
	order := make([]int, len(days))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(days[a], days[b]) })
	for i := 1; i < len(order); i++ {
		if a, b := order[i-1], order[i]; rival[a] > rival[b] {
			return &mistake.Error{File: p.File, Line: p.Line(labels.firstRow(b)), Column: column,
				Cause: fmt.Sprintf("the order of %s and %s depends on whether the day or the month comes first",
					mistake.Quote(labels.Values[a]), mistake.Quote(labels.Values[b])),
				Hint: "write dates as 2024-12-31, or " + listPeriodsHint}
		}
	}
	return nil
}

// checkWords refuses labels of which only some are numbers or dates. K, 1, 2
// has no order that can be guessed, and a typing error must not become a period.
func (p *Panel) checkWords(labels Labels, column string) error {
	isNumber := func(label string) bool { _, ok := periodNumber(label); return ok }
	kind, fits := "number", isNumber
	example := slices.IndexFunc(labels.Values, isNumber)
	if example < 0 {
		var c *calendar.Calendar
		if c, example = calendar.FirstDate(labels.Values); example < 0 {
			return nil
		}
		kind, fits = "date", func(label string) bool { _, ok := c.Days(label); return ok }
	}
	odd := slices.IndexFunc(labels.Values, func(label string) bool { return !fits(label) })
	if odd < 0 {
		return &mistake.Error{File: p.File, Column: column, Hint: "use one decimal mark throughout",
			Cause: "the periods mix decimal points and commas: " + mistake.ShortList(labels.Values)}
	}
	return &mistake.Error{File: p.File, Line: p.Line(labels.firstRow(odd)), Column: column,
		Cause: fmt.Sprintf("the period %s is not a %s like %s, so its place is unknown",
			mistake.Quote(labels.Values[odd]), kind, mistake.Quote(labels.Values[example])),
		Hint: "correct it, or " + listPeriodsHint}
}

// shareOnePattern reports whether labels differ only in one number, as wave1 and wave2 do.
func shareOnePattern(labels []string) bool {
	before, _, after := literal.CutLastNumber(labels[0])
	return !slices.ContainsFunc(labels, func(label string) bool {
		b, _, a := literal.CutLastNumber(label)
		return b != before || a != after || len(labels) > 1 && strings.HasSuffix(b, "-") && len(b) == 2
	})
}

// useListedPeriods sets Periods and, where the labels have them, their values.
func (p *Panel) useListedPeriods(listed []string) {
	p.Periods, p.isListed = slices.Clone(listed), true
	if p.PeriodValues = periodNumbers(listed); p.PeriodValues == nil {
		p.calendar, p.PeriodValues, _ = calendar.ReadDates(listed)
	}
}

// periodKey is equal for labels that mean the same.
func periodKey(label string) string {
	if x, ok := periodNumber(spelling.TrimSpace(label)); ok {
		return literal.NumberText(x + 0)
	}
	return spelling.Fold(label)
}

func (p *Panel) matchPeriods(labels Labels, column string, listed []string) error {
	p.useListedPeriods(listed)
	byKey, byDay := map[string]int32{}, map[float64]int32{}
	keyOf := periodKey
	if slices.ContainsFunc(listed, func(label string) bool {
		return strings.HasSuffix(label, ".10") && slices.Contains(listed, label[:len(label)-1])
	}) {
		keyOf = spelling.Fold // 2020.1 and 2020.10 are two months
	}
	for i, label := range listed {
		if _, twice := byKey[keyOf(label)]; twice {
			return &mistake.Error{Cause: "data.periods lists " + mistake.Quote(label) + " twice", Hint: "give each period one label"}
		}
		byKey[keyOf(label)] = int32(i)
		if p.calendar != nil {
			byDay[p.PeriodValues[i]] = int32(i)
		}
	}
	_, days, rival := calendar.ReadDates(labels.Values)
	newCodes := make([]int32, len(labels.Values))
	var others []string
	for code, label := range labels.Values {
		period, found := byKey[keyOf(label)]
		if !found && days != nil && rival == nil {
			period, found = byDay[days[code]]
		}
		if !found {
			period, others = -1, append(others, label)
		}
		newCodes[code] = period
	}
	slices.SortFunc(others, compareNaturally)
	if len(others) == len(labels.Values) {
		return &mistake.Error{File: p.File, Column: column, Hint: "the data's periods are " + mistake.ShortList(others),
			Cause: "no row has one of the periods that data.periods lists (" + mistake.ShortList(listed) + ")"}
	}
	labels.recode(newCodes, p.Periods)
	p.Period = labels.Codes
	if others != nil {
		p.warn("periods that data.periods does not list are left out: %s", mistake.ShortList(others))
	}
	return nil
}

// HasPeriods reports whether the file names its periods.
func (p *Panel) HasPeriods() bool { return !p.isCounted }

// numberPeriods counts the rows of each series.
func (p *Panel) numberPeriods(listed []string) error {
	p.Period, p.isCounted = make([]int32, len(p.Person)), true
	counts := make([]int32, max(1, len(p.IDs)))
	for row, person := range p.Person {
		p.Period[row] = counts[person]
		counts[person]++
	}
	longest := int(slices.Max(counts))
	if len(listed) > 0 {
		if longest > len(listed) {
			return &mistake.Error{File: p.File, Hint: "name the period column with --period or data.period",
				Cause: fmt.Sprintf("a series has %d rows, but data.periods lists %s", longest, mistake.Counted(len(listed), "period"))}
		}
		p.useListedPeriods(listed)
		return nil
	}
	p.Periods, p.PeriodValues = countingLabels(0, longest), make([]float64, longest)
	for i := range p.PeriodValues {
		p.PeriodValues[i] = float64(i)
	}
	return nil
}

// countingLabels returns n successive numbers as text, in one allocation.
func countingLabels(first, n int) []string {
	var text strings.Builder
	text.Grow(n * len(strconv.Itoa(first+n)))
	labels := make([]string, n)
	var digits [20]byte
	for i := range labels {
		start := text.Len()
		text.Write(strconv.AppendInt(digits[:0], int64(first+i), 10))
		labels[i] = text.String()[start:]
	}
	return labels
}
