package io

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	isoDate       = "2006-01-02"
	isoTime       = "2006-01-02 15:04:05.999999"
	secondsPerDay = 86400
)

// A calendar is one way of writing dates. It reads with any of its layouts,
// which are those of package time; in addition, # stands for the number of a
// quarter, half or week.
type calendar struct {
	layouts []string
	perYear int // how many of # make a year
}

// calendars lists day-first layouts before their month-first rivals.
func calendars() []calendar {
	withTimes := func(dates ...string) (c calendar) {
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
	return []calendar{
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
		{layouts: []string{"2006Q#", "2006q#", "2006-Q#", "2006 Q#", "Q# 2006", "Q#-2006", "Q#/2006"}, perYear: 4},
		{layouts: []string{"2006H#", "2006h#", "2006-H#", "H# 2006"}, perYear: 2},
		{layouts: []string{"2006w#"}, perYear: 52},
	}
}

// readDates returns the labels as days, if one calendar reads them all. If
// another reads them differently, rival is that reading.
func readDates(labels []string) (found *calendar, days, rival []float64) {
	for _, c := range calendars() {
		reading := readEach(labels, c.days)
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

// firstDate finds a full date among the first labels, or returns -1.
func firstDate(labels []string) (*calendar, int) {
	all := calendars()
	for i, label := range labels[:min(len(labels), 20)] {
		for _, c := range all[:5] {
			if _, ok := c.days(label); ok {
				return &c, i
			}
		}
	}
	return nil, -1
}

func startMonths(days []float64) bool {
	return !slices.ContainsFunc(days, func(day float64) bool { return timeOf(day).Day() != 1 })
}

func daysOf(t time.Time) float64 {
	return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / secondsPerDay
}

func timeOf(days float64) time.Time {
	return time.UnixMilli(int64(math.Round(days * secondsPerDay * 1000))).UTC()
}

// dateLabel writes a date that a binary format holds as a number.
func dateLabel(t time.Time) string {
	if t.Unix()%secondsPerDay == 0 && t.Nanosecond() == 0 {
		return t.Format(isoDate)
	}
	return t.Format(isoTime)
}

// days reads a label. It moves the layout that fits to the front, because the
// next label probably has it too.
func (c *calendar) days(label string) (float64, bool) {
	for i, layout := range c.layouts {
		if t, ok := c.parse(layout, label); ok {
			c.layouts[0], c.layouts[i] = layout, c.layouts[0]
			return daysOf(t), true
		}
	}
	return 0, false
}

func (c *calendar) parse(layout, label string) (time.Time, bool) {
	if c.perYear == 0 {
		t, err := time.Parse(layout, label)
		return t, err == nil
	}
	before, last, after := cutLastNumber(label)
	start, first, between := cutLastNumber(before)
	pattern, year, part := start+"2006"+between+"#"+after, first, last
	if len(last) == 4 {
		pattern, year, part = start+"#"+between+"2006"+after, last, first
	}
	y, yearErr := strconv.Atoi(year)
	n, partErr := strconv.Atoi(part)
	if pattern != layout || len(year) != 4 || yearErr != nil || partErr != nil || n < 1 || n > c.perYear {
		return time.Time{}, false
	}
	if c.perYear == 52 {
		return time.Date(y, 1, 7*n-6, 0, 0, 0, 0, time.UTC), true
	}
	return time.Date(y, time.Month((n-1)*12/c.perYear+1), 1, 0, 0, 0, 0, time.UTC), true
}

// writer returns a function that writes dates as the examples are written.
func (c *calendar) writer(examples []string) func(time.Time) string {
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
		if back, ok := c.parse(best, label); c.perYear == 0 && t.Year() > 1 && (!ok || !back.Equal(t)) {
			return dateLabel(t) // the layout is too coarse
		}
		return label
	}
}

func (c *calendar) format(layout string, t time.Time) string {
	if c.perYear == 0 {
		return t.Format(layout)
	}
	part := (int(t.Month())-1)*c.perYear/12 + 1
	if c.perYear == 52 {
		part = min(52, (t.YearDay()+6)/7)
	}
	return strings.NewReplacer("2006", fmt.Sprintf("%04d", t.Year()), "#", strconv.Itoa(part)).Replace(layout)
}
