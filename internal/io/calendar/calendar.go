// Package calendar reads and writes the ways in which tables spell dates.
package calendar

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/literal"
)

const (
	isoDate       = "2006-01-02"
	isoTime       = "2006-01-02 15:04:05.999999"
	SecondsPerDay = 86400
)

// A Calendar is one way of writing dates. It reads with any of its layouts,
// which are those of package time; in addition, # stands for the number of a
// quarter, half or week.
type Calendar struct {
	layouts []string
	PerYear int // how many of # make a year
}

// calendars lists day-first layouts before their month-first rivals.
func calendars() []Calendar {
	withTimes := func(dates ...string) (c Calendar) {
		for _, date := range dates {
			for _, clock := range [...]string{"", " 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM"} {
				c.layouts = append(c.layouts, date+clock)
			}
		}
		return c
	}
	iso := withTimes(isoDate, "2006-1-2", "2006/01/02", "2006/1/2", "2006.01.02")
	iso.layouts = append(iso.layouts, "2006-01-02T15:04:05", "2006-01-02T15:04", time.RFC3339,
		"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z07", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05 UTC")
	return []Calendar{
		iso,
		withTimes("02.01.2006", "2.1.2006", "02.01.06", "2.1.06"),
		withTimes("02/01/2006", "2/1/2006", "02/01/06", "2/1/06", "02-01-2006", "2-1-2006", "02-01-06"),
		withTimes("01/02/2006", "1/2/2006", "01/02/06", "1/2/06", "01-02-2006", "1-2-2006", "01-02-06"),
		withTimes("02Jan2006", "2 Jan 2006", "2 January 2006", "02-Jan-2006", "2-Jan-2006", "02-Jan-06", "2-Jan-06",
			"Jan 2, 2006", "January 2, 2006", "Jan 2 2006"),
		{layouts: []string{"2006-01", "2006-1", "2006/01", "2006/1", "2006m1", "2006M01", "2006M1", "01/2006", "1/2006", "01-2006",
			"Jan 2006", "January 2006", "Jan-2006", "Jan2006", "2006 Jan", "2006-Jan", "Jan-06"}},
		{layouts: []string{"Jan", "January"}},
		{layouts: []string{"15:04:05", "15:04", "3:04 PM", "3:04:05 PM"}},
		{layouts: []string{"2006Q#", "2006q#", "2006-Q#", "2006 Q#", "Q# 2006", "Q#-2006", "Q#/2006"}, PerYear: 4},
		{layouts: []string{"2006H#", "2006h#", "2006-H#", "H# 2006"}, PerYear: 2},
		{layouts: []string{"2006w#"}, PerYear: 52},
	}
}

// ReadDates returns the labels as days, if one calendar reads them all. If
// another reads them differently, rival is that reading.
func ReadDates(labels []string) (found *Calendar, days, rival []float64) {
	for _, c := range calendars() {
		reading := literal.ReadEach(labels, c.Days)
		switch {
		case reading == nil || slices.Equal(reading, days):
		case found == nil:
			found, days = &c, reading
		case startMonths(reading):
			// 01/01 and 02/01 are more likely two months than two days.
			return &c, reading, days
		default:
			return found, days, reading
		}
	}
	return found, days, nil
}

// FirstDate finds a full date among the first labels, or returns -1.
func FirstDate(labels []string) (*Calendar, int) {
	all := calendars()
	for i, label := range labels[:min(len(labels), 20)] {
		for _, c := range all[:5] {
			if _, ok := c.Days(label); ok {
				return &c, i
			}
		}
	}
	return nil, -1
}

func startMonths(days []float64) bool {
	return !slices.ContainsFunc(days, func(day float64) bool { return TimeOf(day).Day() != 1 })
}

func daysOf(t time.Time) float64 {
	return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / SecondsPerDay
}

// TimeOf converts days since 1970, to the millisecond.
func TimeOf(days float64) time.Time {
	return time.UnixMilli(int64(math.Round(days * SecondsPerDay * 1000))).UTC()
}

// DateLabel writes a date that a binary format holds as a number.
func DateLabel(t time.Time) string {
	if t.Unix()%SecondsPerDay == 0 && t.Nanosecond() == 0 {
		return t.Format(isoDate)
	}
	return t.Format(isoTime)
}

// Days reads a label. It moves the layout that fits to the front, because the
// next label probably has it too.
func (c *Calendar) Days(label string) (float64, bool) {
	for i, layout := range c.layouts {
		if t, ok := c.parse(layout, label); ok {
			c.layouts[0], c.layouts[i] = layout, c.layouts[0]
			return daysOf(t), true
		}
	}
	return 0, false
}

func (c *Calendar) parse(layout, label string) (time.Time, bool) {
	if c.PerYear == 0 {
		t, err := time.Parse(layout, label)
		return t, err == nil
	}
	before, last, after := literal.CutLastNumber(label)
	start, first, between := literal.CutLastNumber(before)
	pattern, year, part := start+"2006"+between+"#"+after, first, last
	if len(last) == 4 {
		pattern, year, part = start+"#"+between+"2006"+after, last, first
	}
	if strings.Trim(layout, "0123456789.#") == "" {
		pattern = layout
		year, part = parseNumeralQuarter(layout, label)
	}
	y, yearErr := strconv.Atoi(year)
	n, partErr := strconv.Atoi(part)
	if pattern != layout || len(year) != 4 || yearErr != nil || partErr != nil || n < 1 || n > c.PerYear {
		return time.Time{}, false
	}
	if c.PerYear == 52 {
		return time.Date(y, 1, 7*n-6, 0, 0, 0, 0, time.UTC), true
	}
	return time.Date(y, time.Month((n-1)*12/c.PerYear+1), 1, 0, 0, 0, 0, time.UTC), true
}

// Writer returns a function that writes dates as the examples are written.
func (c *Calendar) Writer(examples []string) func(time.Time) string {
	best, bestCount, zone := c.layouts[0], -1, time.UTC
	for _, layout := range slices.Sorted(slices.Values(c.layouts)) {
		count, location := 0, time.UTC
		for _, example := range examples {
			if t, ok := c.parse(layout, example); ok && strings.EqualFold(c.format(layout, t), example) {
				count, location = count+1, t.Location()
			}
		}
		if count > bestCount {
			best, bestCount, zone = layout, count, location
		}
	}
	return func(t time.Time) string {
		label := c.format(best, t.In(zone))
		if back, ok := c.parse(best, label); c.PerYear == 0 && t.Year() > 1 && (!ok || !back.Equal(t)) {
			return DateLabel(t) // the layout is too coarse
		}
		return label
	}
}

func (c *Calendar) format(layout string, t time.Time) string {
	if c.PerYear == 0 {
		return t.Format(layout)
	}
	part := (int(t.Month())-1)*c.PerYear/12 + 1
	if c.PerYear == 52 {
		part = min(52, (t.YearDay()+6)/7)
	}
	return strings.NewReplacer("2006", fmt.Sprintf("%04d", t.Year()), "#", strconv.Itoa(part)).Replace(layout)
}
