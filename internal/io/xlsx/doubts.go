package xlsx

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// sightings counts the cells of some kind in a column, and remembers the first.
type sightings struct{ count, line int }

func (s *sightings) add(line int) {
	if s.count++; s.count == 1 {
		s.line = line
	}
}

// doubts gathers the cells of a column that may not hold what their owner sees.
type doubts struct {
	formulas             int
	zeros, blanks, unset sightings // formulas whose stored result is 0, an empty text, or absent
	merged               sightings

	dates        sightings
	latest       float64 // of the dates
	latestLine   int
	plainNumbers int
	largest      float64 // of those, in size

	unclear     sightings // texts such as 1.234
	unclearText string
	showsPoint  bool // some text proves the decimal point
}

func (d *doubts) note(c cell, line int) {
	if c.isMerged {
		d.merged.add(line)
	}
	if c.isFormula {
		switch d.formulas++; {
		case !c.hasResult:
			d.unset.add(line)
		case c.kind == emptyCell:
			d.blanks.add(line)
		case string(c.text) == "0":
			d.zeros.add(line)
		}
	}
	switch {
	case c.kind == numberCell:
		d.plainNumbers, d.largest = d.plainNumbers+1, max(d.largest, math.Abs(c.number))
	case c.kind == dateCell:
		if d.dates.add(line); c.number >= d.latest {
			d.latest, d.latestLine = c.number, line
		}
	case c.kind == textCell && !d.showsPoint && bytes.IndexByte(c.text, '.') > 0:
		d.showsPoint = literal.NotationShown(c.text) == literal.DecimalPoint
		if _, isNumber := literal.PlainNumber(string(c.text)); isNumber && d.unclear.count == 0 {
			d.unclear.add(line)
			d.unclearText = string(c.text)
		}
	}
}

const recalculateHint = "open the workbook in a spreadsheet, recalculate it and save it"

// judge refuses the columns whose values are surely wrong, and warns of those that may be.
func (s *scan) judge() error {
	for i, column := range s.columns {
		d := &s.doubts[i]
		at := func(line int, hint, format string, args ...any) *mistake.Error {
			return s.header.Place(&mistake.Error{Cause: fmt.Sprintf(format, args...), Hint: hint}, line, column)
		}
		warn := func(seen sightings, hint, format string, args ...any) {
			if text := at(seen.line, "", format, args...).Error() + "; " + hint; !slices.Contains(s.warnings, text) {
				s.warnings = append(s.warnings, text)
			}
		}
		switch allZero := d.zeros.count == d.formulas; {
		case d.formulas == 0:
		case allZero && s.book.uncalculated:
			return at(d.zeros.line, recalculateHint, "the formula was never calculated: its stored result is a placeholder of 0 (%d in all)", d.formulas)
		case d.unset.count > 0:
			warn(d.unset, recalculateHint, "formulas without a stored result count as empty (%d in all)", d.unset.count)
		case d.blanks.count == d.formulas:
			warn(d.blanks, recalculateHint, "every formula's stored result is empty, as if it was never calculated (%d in all)", d.formulas)
		case allZero && d.formulas > 1 || d.zeros.count > 0 && s.book.uncalculated:
			warn(d.zeros, recalculateHint, "formulas whose stored result is 0 may never have been calculated (%d in all)", d.zeros.count)
		}
		if i >= len(s.chosen.Numbers) {
			continue
		}
		if d.merged.count > 0 {
			warn(d.merged, "if the value belongs to one cell only, unmerge them", "each merged cell takes its range's value (%d in all)", d.merged.count)
		}
		const formatHint = "type the number again in a cell with the General format"
		if date, isDate := s.book.date(d.latest); isDate && d.plainNumbers > d.dates.count && d.latest > 1000+2*d.largest {
			return at(d.latestLine, formatHint, "the cell is the date %s, among numbers", calendar.DateLabel(date))
		}
		if d.dates.count > 0 {
			warn(d.dates, "if that is not meant, "+formatHint, "a cell formatted as a date or time is read as Excel's count of days (%d in all)", d.dates.count)
		}
		if d.unclear.count > 0 && !d.showsPoint && !s.numbers.Stated {
			warn(d.unclear, "--decimal point or --decimal comma settles it", "the text %s is read with a decimal point, not as thousands", mistake.Quote(d.unclearText))
		}
	}
	return nil
}
