package io

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
)

// missingCodes are a Source's NA. One written as COLUMN:CODE holds in that column alone.
type missingCodes []string

func (m missingCodes) of(column string) []string {
	codes := slices.Clone(m)
	for _, code := range m {
		if name, rest, found := strings.Cut(code, ":"); found && spelling.Fold(name) == spelling.Fold(column) {
			codes = append(codes, literal.CleanText(rest))
		}
	}
	return codes
}

// blankOwnCodes applies the codes that hold in one column. The parser has applied the others.
func (p *Panel) blankOwnCodes(codes missingCodes) {
	for name, values := range p.Numbers {
		for _, text := range codes.of(name)[len(codes):] {
			code, isNumber := literal.PlainNumber(text)
			for row := 0; isNumber && row < len(values); row++ {
				if values[row] == code || values[row] == float64(float32(code)) {
					values[row] = math.NaN()
				}
			}
		}
	}
}

// A suspect is a value that probably means "missing", and why.
type suspect struct {
	code  float64
	label string // that the file gives it, if any
}

// warnOfCodes points out values that are probably no answers: -99, a 9 in an item from 1 to 5, two ticks written as 1,2.
func (p *Panel) warnOfCodes(names []string, decimalIsStated bool) {
	columns, cells := map[suspect][]string{}, map[suspect]int{}
	var suspects []suspect
	for i, name := range names {
		values := p.Numbers[name]
		if slices.Contains(names[:i], name) {
			continue
		}
		counts := countFewValues(values)
		found := outlyingCodes(values, counts == nil)
		maps.Copy(found, codesBesideScale(counts))
		for code, label := range p.valueLabels[name] {
			if x, isNumber := literal.PlainNumber(code); isNumber && literal.MeansNoAnswer(label) && slices.Contains(values, x) {
				found[x] = countOf(values, x)
			}
		}
		p.Suspects[name] = slices.Sorted(maps.Keys(found))
		for _, code := range p.Suspects[name] {
			s := suspect{code, p.valueLabels[name][literal.NumberText(code)]}
			if columns[s] == nil {
				suspects = append(suspects, s)
			}
			columns[s], cells[s] = append(columns[s], name), cells[s]+found[code]
		}
		if x, isFound := twoAnswers(counts); isFound && !decimalIsStated {
			p.warnAt(slices.Index(values, x), name, "%s stands among whole numbers; if the cell holds two answers, keep one or leave it empty",
				strings.Replace(literal.NumberText(x), ".", ",", 1)+" or "+literal.NumberText(x))
		}
	}
	for _, s := range suspects {
		why := "lies far from the other values of"
		if s.label != "" {
			why = "is labelled " + mistake.Quote(s.label) + " but read as a number in"
		}
		p.warn("%s %s %s, in %s; if it means missing, pass --na=%s", literal.NumberText(s.code), why,
			mistake.ShortList(columns[s]), mistake.Counted(cells[s], "cell"), p.safeCodes(s.code, columns))
	}
}

// safeCodes spells a code for --na so that it spares the columns in which the value looks real.
func (p *Panel) safeCodes(code float64, columns map[suspect][]string) string {
	text := literal.NumberText(code)
	var own []string
	isRealElsewhere := false
	for _, name := range slices.Sorted(maps.Keys(p.Numbers)) {
		if slices.Contains(columns[suspect{code, p.valueLabels[name][text]}], name) {
			own = append(own, name+":"+text)
		} else if slices.Contains(p.Numbers[name], code) {
			isRealElsewhere = true
		}
	}
	if !isRealElsewhere {
		return text
	}
	if text = strings.Join(own, ","); strings.Contains(text, " ") {
		return `"` + text + `"`
	}
	return text
}

func countOf(values []float64, x float64) (n int) {
	for _, value := range values {
		if value == x {
			n++
		}
	}
	return n
}

// countFewValues counts each value of a column that could be a survey item. It returns nil if there are too many.
func countFewValues(values []float64) map[float64]int {
	const most = 24
	var seen []float64
	var counts [most]int
	for _, x := range values {
		i := slices.Index(seen, x)
		switch {
		case i >= 0:
			counts[i]++
		case math.IsNaN(x):
		case len(seen) == most:
			return nil
		default:
			counts[len(seen)], seen = 1, append(seen, x)
		}
	}
	byValue := map[float64]int{}
	for i, x := range seen {
		byValue[x] = counts[i]
	}
	return byValue
}

// codesBesideScale counts the codes that lie off an item's scale: negative ones below it, and 7, 8 or 9 after a gap above it.
func codesBesideScale(counts map[float64]int) map[float64]int {
	low := 0.0
	if counts[0] == 0 {
		low = 1
	}
	high, answers := low-1, 0
	for ; counts[high+1] > 0; high++ {
		answers += counts[high+1]
	}
	codes := map[float64]int{}
	negatives, others := 0, 0
	for x, n := range counts {
		switch {
		case low <= x && x <= high:
			continue
		case x != math.Trunc(x) || x > 0 && x < 7 || x > 9 && !isSurveyCode(x):
			return nil // no scale
		case x < 0:
			negatives += n
		}
		codes[x], others = n, others+n
	}
	if high-low < 1 || answers < 20 || others > answers {
		return nil
	}
	maps.DeleteFunc(codes, func(x float64, n int) bool {
		if x < 0 { // a scale may run from -1 or -2, without a gap
			return low == 0 && counts[-1] > 0 && (high < 3 && counts[-high] > 0 || 2*negatives > answers/int(high+1))
		}
		return counts[high] < 10 && n < 5 // the thin tail of a count
	})
	return codes
}

// twoAnswers finds a rare value such as 1,2 whose two parts are both answers on an item's scale.
func twoAnswers(counts map[float64]int) (x float64, found bool) {
	whole, halves, others := 0, 0, 0
	for _, value := range slices.Sorted(maps.Keys(counts)) {
		first, second, isFraction := strings.Cut(literal.NumberText(value), ".")
		a, _ := literal.PlainNumber(first)
		b, _ := literal.PlainNumber(second)
		switch {
		case !isFraction:
			whole += counts[value]
			continue
		case counts[a] == 0 || counts[b] == 0:
			return 0, false
		case b == 5: // half points are common
			halves += counts[value]
		default:
			others += counts[value]
		}
		if !found {
			x, found = value, true
		}
	}
	return x, found && whole >= 10 && (others > 0 && 4*(others+halves) <= whole || 20*(others+halves) <= whole)
}

// outlyingCodes counts the survey codes that lie well outside a column's other values.
func outlyingCodes(values []float64, hasManyValues bool) map[float64]int {
	counts := map[float64]int{}
	isSmallCode := func(x float64) bool { return x > -7 && x < 0 && x == math.Trunc(x) }
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range values {
		// Nearly every value is missing or within the range so far, and so of no interest.
		if !(x < low || x > high) {
			continue
		}
		if _, known := counts[x]; known || isSurveyCode(x) || hasManyValues && isSmallCode(x) {
			counts[x]++
		} else {
			low, high = min(low, x), max(high, x)
		}
	}
	maps.DeleteFunc(counts, func(code float64, count int) bool {
		distance, spread := max(low-code, code-high), high-low
		if isSmallCode(code) && (low < 0 || low == 0 && high < 100) { // as in a count of years from an event
			return true
		}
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
