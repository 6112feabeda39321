package xlsx

import (
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/xuri/excelize/v2"
)

// sheetTable is one sheet of a workbook. It reads the values that are stored,
// not the rounded ones that are displayed.
type sheetTable struct {
	book    *excelize.File
	sheet   string
	names   table.Header
	matches int // wanted names in the header
	numbers *literal.NumberParser
	notes   []string
}

func (t *sheetTable) Header() table.Header { return t.names }

func (t *sheetTable) Warnings() []string { return t.notes }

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
	for rows.line <= input.MaxTitleLines {
		cells, ok, err := rows.next()
		if !ok {
			return err
		}
		for i := range cells {
			cells[i] = literal.CleanText(cells[i])
		}
		matches := table.CountWanted(cells, isWanted)
		if matches > t.matches || t.matches == 0 && len(cells) > len(t.names.Names) {
			t.names.Names, t.names.Line, t.matches = cells, rows.line, matches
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
	for stored.line < t.names.Line+input.MaxTitleLines {
		values, ok, storedErr := stored.next()
		displays, _, shownErr := shown.next()
		if err := errors.Join(storedErr, shownErr); err != nil || !ok {
			return isDate, from1904, err
		}
		for slot, column := range columns {
			if stored.line > t.names.Line && column < min(len(values), len(displays)) {
				isDate[slot] = isDate[slot] || isShownAsDate(values[column], displays[column], from1904)
			}
		}
	}
	return isDate, from1904, nil
}

func isShownAsDate(value, display string, from1904 bool) bool {
	date, ok := serialDate(value, from1904)
	_, isNumber := literal.ReadNumber(display, '.', ',')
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
	days, ok := literal.PlainNumber(value)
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
	return calendar.TimeOf(days - serial1970), true
}

func (t *sheetTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	var rows *sheetRows
	var isDate []bool
	var from1904 bool
	err := table.CallLibrary(t.names.File, "Excel", func() (err error) {
		if isDate, from1904, err = t.findDateColumns(chosen.Labels); err == nil {
			rows, err = t.rows(true)
		}
		return err
	})
	var b table.Batch
	for more := true; more && err == nil; {
		err = table.CallLibrary(t.names.File, "Excel", func() (err error) {
			more, err = t.fill(&b, chosen, rows)
			return err
		})
		if err != nil {
			break
		}
		for slot, labels := range b.Labels {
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
			labels[row] = []byte(calendar.DateLabel(date))
		}
	}
}

// fill reads the next batch, and reports whether more rows may follow.
func (t *sheetTable) fill(b *table.Batch, chosen table.Selection, rows *sheetRows) (more bool, err error) {
	b.Reset(chosen, table.BatchRows(chosen))
	for row := 0; row < len(b.Lines); {
		cells, ok, err := rows.next()
		if !ok {
			b.Resize(row)
			return false, err
		}
		if rows.line <= t.names.Line {
			continue
		}
		if !slices.ContainsFunc(cells, func(cell string) bool { return spelling.TrimSpace(cell) != "" }) {
			b.SkipEmptyRow(row, rows.line)
			continue
		}
		cell := func(column int) string {
			if column < len(cells) {
				return cells[column]
			}
			return ""
		}
		for slot, column := range chosen.Labels {
			b.Labels[slot][row] = []byte(cell(column))
		}
		for slot, column := range chosen.Numbers {
			var problem *mistake.Error
			if b.Numbers[slot][row], problem = t.number(cell(column)); problem != nil {
				return false, t.names.Place(problem, rows.line, column)
			}
		}
		b.Lines[row] = rows.line
		row++
	}
	return true, nil
}

// number reads a stored number, which always has a decimal point, or else a text.
func (t *sheetTable) number(cell string) (float64, *mistake.Error) {
	if x, ok := literal.PlainNumber(cell); ok && !math.IsInf(x, 0) {
		return t.numbers.Stored(x)
	}
	x, _, problem := t.numbers.Parse([]byte(cell))
	return x, problem
}
