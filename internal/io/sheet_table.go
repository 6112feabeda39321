package io

import (
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/xuri/excelize/v2"
)

// sheetTable is one sheet of a workbook. It reads the values that are stored,
// not the rounded ones that are displayed.
type sheetTable struct {
	book    *excelize.File
	sheet   string
	names   header
	matches int // wanted names in the header
	numbers *numberParser
	notes   []string
}

func (t *sheetTable) header() header     { return t.names }
func (t *sheetTable) warnings() []string { return t.notes }

// sheetRows walks the rows of a sheet.
type sheetRows struct {
	rows *excelize.Rows
	raw  bool
	line int
}

func (t *sheetTable) rows(raw bool) (*sheetRows, error) {
	rows, err := t.book.Rows(t.sheet)
	return &sheetRows{rows: rows, raw: raw}, err
}

func (r *sheetRows) next() (cells []string, ok bool, err error) {
	if !r.rows.Next() {
		return nil, false, r.rows.Error()
	}
	if r.line++; r.line > excelize.TotalRows {
		return nil, false, errors.New("a sheet has more rows than Excel allows")
	}
	cells, err = r.rows.Columns(excelize.Options{RawCellValue: r.raw})
	return cells, err == nil, err
}

// findHeader takes the first row with the most wanted names, or else the widest.
func (t *sheetTable) findHeader(isWanted func(string) bool) error {
	rows, err := t.rows(true)
	if err != nil {
		return err
	}
	for rows.line <= maxTitleLines {
		cells, ok, err := rows.next()
		if !ok {
			return err
		}
		for i := range cells {
			cells[i] = cleanText(cells[i])
		}
		matches := countWanted(cells, isWanted)
		if matches > t.matches || t.matches == 0 && len(cells) > len(t.names.names) {
			t.names.names, t.names.line, t.matches = cells, rows.line, matches
		}
	}
	return nil
}

// findDateColumns compares the first stored value of each column with its
// display, since a date is a count of days with a format.
func (t *sheetTable) findDateColumns(columns []int) (isDate []bool, from1904 bool, err error) {
	properties, err := t.book.GetWorkbookProps()
	if err != nil {
		return nil, false, err
	}
	from1904 = properties.Date1904 != nil && *properties.Date1904
	stored, storedErr := t.rows(true)
	shown, shownErr := t.rows(false)
	if err := errors.Join(storedErr, shownErr); err != nil {
		return nil, false, err
	}
	isDate = make([]bool, len(columns))
	for stored.line < t.names.line+maxTitleLines {
		values, ok, storedErr := stored.next()
		displays, _, shownErr := shown.next()
		if err := errors.Join(storedErr, shownErr); err != nil || !ok {
			return isDate, from1904, err
		}
		for slot, column := range columns {
			if stored.line > t.names.line && column < min(len(values), len(displays)) {
				isDate[slot] = isDate[slot] || isShownAsDate(values[column], displays[column], from1904)
			}
		}
	}
	return isDate, from1904, nil
}

func isShownAsDate(value, display string, from1904 bool) bool {
	date, ok := serialDate(value, from1904)
	_, isNumber := readNumber(display, '.', ',')
	// An id in a format such as 000-00 still shows its own digits.
	digits := strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, display)
	if !ok || isNumber || strings.TrimLeft(digits, "0") == strings.TrimLeft(value, "0") {
		return false
	}
	return strings.Contains(display, date.Format("06")) || strings.Contains(display, date.Format("Jan")) || strings.Contains(display, ":")
}

func serialDate(value string, from1904 bool) (time.Time, bool) {
	const lastSerial = 2958466 // the end of 9999
	days, ok := plainNumber(value)
	if !ok || days < 0 || days >= lastSerial {
		return time.Time{}, false
	}
	serial1970 := 25569.0
	switch {
	case from1904:
		serial1970 -= 1462
	case days < 60:
		serial1970-- // Excel counts a 29 February 1900
	}
	return timeOf(days - serial1970), true
}

func (t *sheetTable) scan(chosen selection, visit func(*batch) error) error {
	var rows *sheetRows
	var isDate []bool
	var from1904 bool
	err := callLibrary(t.names.file, "Excel", func() (err error) {
		if isDate, from1904, err = t.findDateColumns(chosen.labels); err == nil {
			rows, err = t.rows(true)
		}
		return err
	})
	var b batch
	for more := true; more && err == nil; {
		err = callLibrary(t.names.file, "Excel", func() (err error) {
			more, err = t.fill(&b, chosen, rows)
			return err
		})
		if err != nil {
			break
		}
		for slot, labels := range b.labels {
			if isDate[slot] {
				writeAsDates(labels, from1904)
			}
		}
		err = visit(&b)
	}
	return err
}

func writeAsDates(labels [][]byte, from1904 bool) {
	for row, label := range labels {
		if date, ok := serialDate(string(label), from1904); ok {
			labels[row] = []byte(dateLabel(date))
		}
	}
}

// fill reads the next batch, and reports whether more rows may follow.
func (t *sheetTable) fill(b *batch, chosen selection, rows *sheetRows) (more bool, err error) {
	b.reset(chosen, batchRows(chosen))
	for row := 0; row < len(b.lines); {
		cells, ok, err := rows.next()
		if !ok {
			b.resize(row)
			return false, err
		}
		if rows.line <= t.names.line {
			continue
		}
		if !slices.ContainsFunc(cells, func(cell string) bool { return spelling.TrimSpace(cell) != "" }) {
			b.skipEmptyRow(row, rows.line)
			continue
		}
		cell := func(column int) string {
			if column < len(cells) {
				return cells[column]
			}
			return ""
		}
		for slot, column := range chosen.labels {
			b.labels[slot][row] = []byte(cell(column))
		}
		for slot, column := range chosen.numbers {
			var problem *mistake.Error
			if b.numbers[slot][row], problem = t.number(cell(column)); problem != nil {
				return false, t.names.place(problem, rows.line, column)
			}
		}
		b.lines[row] = rows.line
		row++
	}
	return true, nil
}

// number reads a stored number, which always has a decimal point, or else a text.
func (t *sheetTable) number(cell string) (float64, *mistake.Error) {
	if x, ok := plainNumber(cell); ok && !math.IsInf(x, 0) {
		return t.numbers.stored(x)
	}
	x, _, problem := t.numbers.parse([]byte(cell))
	return x, problem
}
