package calendar

import (
	"math"
	"slices"
	"time"
)

// Scale counts dates in the coarsest calendar unit that they share.
type Scale struct {
	Counts []float64
	Unit   float64 // the count from one date to the next, as far as the layout tells
	Date   func(count int64) time.Time
}

// Scale counts rising dates in Stata's weeks, months, weekdays or milliseconds.
// Weekdays need at least so many steps from a Friday to a Monday.
func (c *Calendar) Scale(days []float64, weekends int) Scale {
	dates := make([]time.Time, len(days))
	for i, day := range days {
		dates[i] = TimeOf(day)
	}
	all := func(holds func(t time.Time) bool) bool {
		return !slices.ContainsFunc(dates, func(t time.Time) bool { return !holds(t) })
	}
	scale := func(unit float64, count func(time.Time) int64, date func(int64) time.Time) Scale {
		s := Scale{make([]float64, len(dates)), unit, date}
		for i, t := range dates {
			s.Counts[i] = float64(count(t))
		}
		return s
	}
	if c.PerYear == 52 {
		return scale(1, func(t time.Time) int64 { return int64(52*t.Year() + t.YearDay()/7) },
			func(n int64) time.Time { return time.Date(int(n/52), 1, 7*int(n%52)+1, 0, 0, 0, 0, time.UTC) })
	}
	const day = 24 * time.Hour
	timeOfDay := dates[0].Sub(dates[0].Truncate(day))
	if all(func(t time.Time) bool { return t.Sub(t.Truncate(day)) == timeOfDay }) {
		months := func(t time.Time) int64 { return int64(12*t.Year() + int(t.Month()) - 1) }
		for _, pick := range dayPickers(dates) {
			date := func(n int64) time.Time {
				return pick(time.Date(int(n/12), time.Month(n%12+1), 1, 0, 0, 0, 0, time.UTC)).Add(timeOfDay)
			}
			if all(func(t time.Time) bool { return date(months(t)).Equal(t) }) {
				return scale(math.Max(1, float64(12/max(c.PerYear, 1)%12)), months, date)
			}
		}
		if all(isWeekday) && countWeekends(dates) >= weekends {
			monday := time.Date(1, 1, 1, 0, 0, 0, 0, time.UTC).Add(timeOfDay)
			return scale(1, func(t time.Time) int64 { n := (t.Unix() - monday.Unix()) / SecondsPerDay; return n/7*5 + n%7 },
				func(n int64) time.Time { return monday.AddDate(0, 0, int(n/5*7+n%5)) })
		}
	}
	return scale(1000*SecondsPerDay, time.Time.UnixMilli, func(n int64) time.Time { return time.UnixMilli(n).UTC() })
}

// dayPickers are the ways in which monthly data choose their day, given the month's first.
func dayPickers(dates []time.Time) []func(first time.Time) time.Time {
	last := func(first time.Time) time.Time { return first.AddDate(0, 1, -1) }
	latest := slices.MaxFunc(dates, func(a, b time.Time) int { return a.Day() - b.Day() }).Day()
	toWeekday := func(t time.Time, step int) time.Time {
		for !isWeekday(t) {
			t = t.AddDate(0, 0, step)
		}
		return t
	}
	return []func(time.Time) time.Time{
		last,
		func(first time.Time) time.Time { return first.AddDate(0, 0, min(latest, last(first).Day())-1) },
		func(first time.Time) time.Time { return toWeekday(last(first), -1) },
		func(first time.Time) time.Time { return toWeekday(first, 1) },
	}
}

func isWeekday(t time.Time) bool { return t.Weekday() != time.Saturday && t.Weekday() != time.Sunday }

// countWeekends counts the steps from Friday to Monday, if some other step is a single day.
func countWeekends(dates []time.Time) (n int) {
	isDaily := false
	for i, t := range dates[1:] {
		days := t.Sub(dates[i]).Hours() / 24
		if isDaily = isDaily || days == 1; days == 3 && t.Weekday() == time.Monday {
			n++
		}
	}
	if !isDaily {
		return 0
	}
	return n
}
