package io

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// warnOfMissingCodes points out values such as -99 that probably mean "missing".
func (p *Panel) warnOfMissingCodes(names []string) {
	columns, cells := map[float64][]string{}, map[float64]int{}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			continue
		}
		for code, count := range outlyingCodes(p.Numbers[name]) {
			columns[code] = append(columns[code], name)
			cells[code] += count
		}
	}
	for _, code := range slices.Sorted(maps.Keys(columns)) {
		p.warn("%s lies far from the other values of %s, in %s; if it means missing, pass --na=%[1]s",
			literal.NumberText(code), mistake.ShortList(columns[code]), mistake.Counted(cells[code], "cell"))
	}
}

// outlyingCodes counts the survey codes that lie well outside a column's other values.
func outlyingCodes(values []float64) map[float64]int {
	var counts map[float64]int
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range values {
		// Nearly every value is missing or within the range so far, and so of no interest.
		if !(x < low || x > high) {
			continue
		}
		if _, known := counts[x]; !known && !isSurveyCode(x) {
			low, high = min(low, x), max(high, x)
			continue
		}
		if counts == nil {
			counts = map[float64]int{}
		}
		counts[x]++
	}
	maps.DeleteFunc(counts, func(code float64, count int) bool {
		distance, spread := max(low-code, code-high), high-low
		frequent := count >= 3 && (distance > spread/2 || code < 0 && low >= 0)
		return low > high || !frequent && (distance <= 10*spread || spread == 0)
	})
	return counts
}

// isSurveyCode recognises -7 to -9, -100, -1000, and the likes of 99, -98, 888 and 999.9.
func isSurveyCode(x float64) bool {
	switch x {
	case -7, -8, -9, -100, -1000:
		return true
	}
	size := math.Abs(x)
	tenths := math.Round(10 * size)
	if size < 66 || size > 1e12 || math.Abs(10*size-tenths) > 1e-2 || math.Mod(math.Floor(size), 10) < 6 {
		return false
	}
	whole, fraction, _ := strings.Cut(literal.NumberText(tenths/10), ".")
	if strings.Trim(whole[:len(whole)-1], "9") == "" {
		return fraction == "" || fraction == "9"
	}
	return fraction == "" && strings.Trim(whole, whole[:1]) == ""
}
