package io

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
)

// otherOrder returns the labels, which are sorted by their numbers, in the order that they have
// if they are dates in disguise. It returns nil if that is the same order, or if they are none.
func otherOrder(labels []string) []string {
	times := acrossCentury(labels)
	for _, layout := range [...]string{"2006.1", "1.2006", "012006", "02012006", "01022006"} {
		if times != nil {
			break
		}
		times = literal.ReadEach(labels, func(label string) (float64, bool) {
			if !strings.Contains(layout, ".") && len(label) == len(layout)-1 {
				label = "0" + label // lost with the column's type
			}
			return calendar.ReadNumeral(layout, strings.Replace(label, ",", ".", 1))
		})
	}
	if times == nil {
		times = yearsAndWeeks(labels)
	}
	if slices.IsSorted(times) {
		return nil
	}
	timeOf := map[string]float64{}
	for i, label := range labels {
		timeOf[label] = times[i]
	}
	return slices.SortedStableFunc(slices.Values(labels), func(a, b string) int { return cmp.Compare(timeOf[a], timeOf[b]) })
}

// yearsAndWeeks reads labels such as 2020.9 and 2020.10 as two whole numbers. A fraction would not end in 0.
func yearsAndWeeks(labels []string) []float64 {
	showsCount := false
	times := literal.ReadEach(labels, func(label string) (float64, bool) {
		whole, part, _ := strings.Cut(strings.Replace(label, ",", ".", 1), ".")
		year, yearErr := strconv.Atoi(whole)
		n, partErr := strconv.Atoi(part)
		showsCount = showsCount || n >= 10 && (n%10 == 0 || n <= 12)
		return float64(100*year + n), yearErr == nil && partErr == nil && part[0] != '0' && n <= 53
	})
	if !showsCount {
		return nil
	}
	return times
}

// acrossCentury reads labels such as 00, 02, 98 or w00, w98 as years, if they lie closer together that way.
func acrossCentury(labels []string) []float64 {
	_, last, _ := literal.CutLastNumber(labels[len(labels)-1])
	padded := false
	years := literal.ReadEach(labels, func(label string) (float64, bool) {
		before, digits, _ := literal.CutLastNumber(label)
		padded = padded || len(digits) > 1 && digits[0] == '0'
		if strings.ContainsAny(before, "0123456789.,-") || len(digits) != len(last) && len(last) != 2 || len(digits) > len(last) {
			return 0, false
		}
		x, ok := literal.PlainNumber(digits)
		if len(last) == 4 || len(last) == 6 { // 9912, 0001 or 991231, 000101
			x /= map[int]float64{4: 1e2, 6: 1e4}[len(last)]
		}
		return x, ok && x < 100
	})
	if len(years) < 2 || len(last) > 2 && !padded {
		return nil
	}
	widest := 1
	for i := range years[1:] {
		if years[i+1]-years[i] > years[widest]-years[widest-1] {
			widest = i + 1
		}
	}
	gap, wrap := years[widest]-years[widest-1], 100+years[0]-years[len(years)-1]
	others := years[len(years)-1] - years[0] - gap
	if gap < 30 || gap <= wrap || !padded && gap <= 2*max(wrap, others/float64(max(1, len(years)-2))) {
		return nil
	}
	for i := range widest {
		years[i] += 100
	}
	return years
}
