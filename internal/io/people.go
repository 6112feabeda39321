package io

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
)

// setPeople sets IDs and Person from the id column.
func (p *Panel) setPeople(ids Labels, column string) error {
	if err := cmp.Or(p.checkSummaryKeys(ids, column, "id"), p.checkKey(ids, column, "id")); err != nil {
		return err
	}
	if !slices.ContainsFunc(ids.Values, func(id string) bool { return !isWholeFloat(id) }) {
		// pandas writes 7.0 for the id 7 once its column has been floating point.
		ids.rewrite(func(id string) string { return strings.TrimSuffix(id, ".0") })
	}
	ids.sortNaturally()
	if i := slices.IndexFunc(ids.Values, isShortenedByExcel); i >= 0 {
		p.warnAt(ids.firstRow(i), column, "the id %s looks rounded by Excel, which can make several people one; %s", mistake.Quote(ids.Values[i]), roundedIDHint)
	}
	p.IDs, p.Person = ids.Values, ids.Codes
	return nil
}

func isWholeFloat(text string) bool {
	whole, found := strings.CutSuffix(text, ".0")
	return found && literal.IsDigits(whole)
}

const roundedIDHint = "export the file again from its source, with the ids as text"

// isShortenedByExcel recognises 1.23457E+11, which is how Excel saves a long number as text.
func isShortenedByExcel(id string) bool {
	if len(id) < 7 || id[1] != '.' && id[1] != ',' {
		return false
	}
	fraction, exponent, _ := strings.Cut(id[2:], "E+")
	power, _ := literal.PlainNumber(exponent)
	return literal.IsDigits(fraction) && power >= 11 && power > float64(len(fraction))
}

// roundedBy names what has probably rounded an id that several people share.
func (p *Panel) roundedBy(id string) string {
	const excelDigits = 15
	losesDigits := func(id string) bool { x, _ := literal.PlainNumber(id); return float64(float32(x)) != x }
	x, _ := literal.PlainNumber(id)
	switch {
	case isShortenedByExcel(id), literal.IsDigits(id) && len(id) > excelDigits && strings.Trim(id[excelDigits:], "0") == "":
		return "Excel"
	case x > 1<<24 && len(p.IDs) >= 10 && !slices.ContainsFunc(p.IDs, losesDigits):
		return "single precision, as in Stata's float"
	}
	return ""
}

// duplicateHint is the usual one, unless the id has lost digits.
func (p *Panel) duplicateHint(id, usual string) string {
	if cause := p.roundedBy(id); cause != "" {
		return "the ids look rounded by " + cause + "; " + roundedIDHint
	}
	return usual
}

// appendPlainID drops what programs and typists vary: case, leading zeros, punctuation and a number's notation.
func appendPlainID(plain []byte, id string) []byte {
	if strings.ContainsAny(id, ".,eE") || id[0] == '-' {
		x, isNumber := literal.PlainNumber(id)
		if !isNumber {
			x, isNumber = literal.ReadNumber(id, '.', ',')
		}
		if isNumber && math.Abs(x) < 1<<53 {
			return literal.AppendNumber(plain, x)
		}
	}
	if !spelling.IsASCII(id) {
		id = spelling.Fold(id)
	}
	for i := 0; i < len(id); {
		c := id[i]
		if !literal.IsDigit(c) {
			if i++; c > unicode.MaxASCII {
				plain = append(plain, c)
			} else if 'a' <= c|0x20 && c|0x20 <= 'z' {
				plain = append(plain, c|0x20)
			}
			continue
		}
		if len(plain) > 0 && literal.IsDigit(plain[len(plain)-1]) {
			plain = append(plain, '-') // 1-12 is not 11-2
		}
		var digits string
		if digits, i = significantDigits(id, i); digits == "" {
			digits = "0"
		}
		plain = append(plain, digits...)
	}
	return plain
}

// warnOfSplitPeople finds ids that are spelled alike and never share a period, and a wave that shares no id with the others.
func (p *Panel) warnOfSplitPeople() {
	if len(p.IDs) < 2 || len(p.Person) == len(p.IDs)*len(p.Periods) {
		return
	}
	// A bit for each period. Beyond 64 they share bits, so the rows are counted too.
	periods, rows := make([]uint64, len(p.IDs)), make([]int32, len(p.IDs))
	for row, person := range p.Person {
		periods[person] |= 1 << (p.Period[row] % 64)
		rows[person]++
	}
	var spellings dictionary
	var owners []int // by spelling
	var plain []byte
	var first, second, count int
	for person, id := range p.IDs {
		if int(rows[person]) == len(p.Periods) {
			continue
		}
		plain = appendPlainID(plain[:0], id)
		code := int(spellings.code(plain))
		if code == len(owners) {
			owners = append(owners, person)
		} else if other := owners[code]; periods[other]&periods[person] == 0 || len(p.Periods) > 64 && int(rows[other]+rows[person]) <= len(p.Periods) {
			if count++; count == 1 {
				first, second = other, person
			}
		}
	}
	if count > 0 {
		p.warn("ids are text, so %s and %s are different people, though they never share a period (%s in all); if they are one person, spell the ids alike",
			mistake.Quote(p.IDs[first]), mistake.Quote(p.IDs[second]), mistake.Counted(count, "such pair"))
	} else if len(p.Periods) <= 64 {
		p.warnOfLoneWave(periods)
	}
}

func (p *Panel) warnOfLoneWave(periods []uint64) {
	const fewest = 20
	var linked uint64
	for _, set := range periods {
		if set&(set-1) != 0 {
			linked |= set
		}
	}
	for period, label := range p.Periods {
		if linked>>period&1 != 0 {
			continue
		}
		alone := func(set uint64) bool { return set == 1<<period }
		if people := len(periods) - len(slices.DeleteFunc(slices.Clone(periods), alone)); people >= fewest && people < len(periods) {
			p.warn("none of the %d ids of period %s, such as %s, appears in another period; if they are the same people, spell the ids alike",
				people, label, mistake.Quote(p.IDs[slices.IndexFunc(periods, alone)]))
			return
		}
	}
}

// checkKey refuses an id or period column with a missing cell.
func (p *Panel) checkKey(key Labels, column, role string) error {
	code := slices.IndexFunc(key.Values, key.missingTest())
	if code < 0 {
		return nil
	}
	cause := "the " + role + " is missing"
	if key.Values[code] != "" {
		cause += " (" + mistake.Quote(key.Values[code]) + ")"
	}
	return &mistake.Error{File: p.File, Line: p.Line(key.firstRow(code)), Column: column, Cause: cause,
		Hint: "give every row its " + role + ", and remove totals and notes below the table"}
}

// markMissingLabels also sorts the labels, so that the order of rows never changes a code.
func (p *Panel) markMissingLabels(categories map[string][]string) {
	for name, labels := range p.Labels {
		isMissing, values, listed := labels.missingTest(), labels.Values, categories[name]
		if listed != nil {
			isMissing = literal.IsMissingMark
		}
		labels.keep(func(code int) bool { return !isMissing(values[code]) || slices.Contains(listed, values[code]) })
		labels.sortNaturally()
		p.Labels[name] = labels
	}
}
