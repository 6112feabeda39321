package calendar

import (
	"slices"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/literal"
)

// ReadNumeral reads a date that looks like a number, if its year is plausible.
func ReadNumeral(layout, label string) (days float64, ok bool) {
	t, err := time.Parse(layout, label)
	return daysOf(t), err == nil && isPlausible(t)
}

func isPlausible(t time.Time) bool { return 1700 <= t.Year() && t.Year() < 2200 }

// ReadNumerals reads labels such as 202012, 20201231, 2020.12 or 20204, which
// are numbers but count as a calendar does. It returns nil for any others.
func ReadNumerals(labels []string) (*Calendar, []float64) {
	for _, c := range []*Calendar{
		{layouts: []string{"2006#"}, PerYear: 4}, {layouts: []string{"2006.#"}, PerYear: 4}, {layouts: []string{"20060#"}, PerYear: 4},
		{layouts: []string{"200601"}}, {layouts: []string{"20060102"}}, {layouts: []string{"2006.01"}}, {layouts: []string{"2006.1"}},
	} {
		days := literal.ReadEach(labels, func(label string) (float64, bool) {
			t, ok := c.parse(c.layouts[0], label)
			return daysOf(t), ok && isPlausible(t) && c.format(c.layouts[0], t) == label
		})
		if len(days) == 0 {
			continue
		}
		// Tenths of a year or the first months of one could pass for quarters, and tenths for months.
		turnsYear := TimeOf(days[0]).Year() != TimeOf(days[len(days)-1]).Year()
		endsIn := func(end string) bool {
			return slices.ContainsFunc(labels, func(l string) bool { return strings.HasSuffix(l, end) })
		}
		if c.PerYear == 4 && (!turnsYear || !endsIn("4")) || c.layouts[0] == "2006.1" && !endsIn(".10") && !endsIn(".11") && !endsIn(".12") {
			continue
		}
		return c, days
	}
	return nil, nil
}

// parseNumeralQuarter reads a year and a quarter that no letter parts.
func parseNumeralQuarter(layout, label string) (year, quarter string) {
	if len(label) != len(layout) || label[4:len(label)-1] != layout[4:len(layout)-1] {
		return "", ""
	}
	return label[:4], label[len(label)-1:]
}
