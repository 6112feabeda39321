package xlsx

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
)

// The size of a sheet.
const (
	lastRow    = 1 << 20
	lastColumn = 1 << 14
)

type cellKind uint8

const (
	emptyCell cellKind = iota
	numberCell
	dateCell // a number with a date's format
	textCell // or an error such as #N/A
)

type cell struct {
	kind      cellKind
	number    float64
	text      []byte // as stored
	isFormula bool
	hasResult bool // a stored value, though it may be an empty text
	isMerged  bool // the value is that of the merged range's first cell
}

// rows walks the rows that a sheet stores.
type rows struct {
	book    *workbook
	scanner *scanner
	line    int
	cells   []cell // by column, until the next row is read
	storage []byte
}

func (b *workbook) rows(s sheet) (*rows, error) {
	scanner, err := b.open(s.part)
	return &rows{book: b, scanner: scanner}, err
}

func (r *rows) at(column int) cell {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return cell{}
}

func (r *rows) set(column int, c cell) {
	for len(r.cells) <= column {
		r.cells = append(r.cells, cell{})
	}
	r.cells[column] = c
}

// next reads a row, and reports false at the end or after an error in the scanner.
func (r *rows) next() bool {
	s := r.scanner
	r.cells, r.storage = r.cells[:0], r.storage[:0]
	for inRow, column := false, -1; s.next(); {
		switch {
		case s.opens("row"):
			line, _ := strconv.Atoi(s.attribute("r"))
			if line = cmp.Or(line, r.line+1); line <= r.line || line > lastRow {
				s.err = errors.New("its rows are out of order")
			}
			r.line, inRow = line, true
		case inRow && s.opens("c"):
			column = r.readCell(column + 1)
		case inRow && s.ends("row"):
			return s.err == nil
		}
	}
	return false
}

// readCell returns the cell's column, which is the given one unless the cell names its own.
func (r *rows) readCell(column int) int {
	s := r.scanner
	var c cell
	var storedType byte = 'n'
	isDate := false
	for name, value := range s.attributes {
		switch string(name) {
		case "r":
			column, _ = parseReference(value)
		case "s":
			style, _ := strconv.Atoi(string(value))
			isDate = uint(style) < uint(len(r.book.isDateStyle)) && r.book.isDateStyle[style]
		case "t":
			if len(value) == 1 {
				storedType = value[0]
			} else if len(value) > 1 {
				storedType = 't' // str or inlineStr
			}
		}
	}
	start := len(r.storage)
	for s.next() && !s.ends("c") {
		switch {
		case s.opens("f"):
			c.isFormula = true
		case s.ends("v"):
			r.storage, c.hasResult = append(r.storage, s.text...), len(s.text) > 0 || storedType == 't'
		case s.opens("is"):
			r.storage, c.hasResult = s.appendString(r.storage[:start], "is"), true
		}
	}
	c.text = bytes.TrimSpace(r.storage[start:])
	if column < 0 || column >= lastColumn || !r.book.interpret(&c, storedType, isDate) {
		s.err = cmp.Or(s.err, errors.New("a cell is malformed"))
		return 0
	}
	if c.kind != emptyCell || c.isFormula {
		r.set(column, c)
	}
	return column
}

// interpret sets a cell's kind, and reports whether its text fits its stored type.
func (b *workbook) interpret(c *cell, storedType byte, isDate bool) bool {
	if len(c.text) == 0 {
		return true
	}
	c.kind = textCell
	switch storedType {
	case 's':
		i, err := strconv.Atoi(string(c.text))
		if err != nil || i < 0 || i >= len(b.stringEnds)-1 {
			return false
		}
		if c.text = bytes.TrimSpace(b.strings[b.stringEnds[i]:b.stringEnds[i+1]]); len(c.text) == 0 {
			c.kind = emptyCell
		}
	case 'n', 'b':
		// Libraries also store NaN and the like as numbers. Those stay text.
		if x, ok := literal.PlainNumber(string(c.text)); ok {
			c.kind, c.number = numberCell, x
			if isDate {
				c.kind = dateCell
			}
		}
	case 'd':
		if t, err := time.Parse("2006-01-02T15:04:05", strings.TrimSuffix(string(c.text), "Z")); err == nil {
			c.text = []byte(calendar.DateLabel(t))
		}
	}
	if c.kind == textCell && bytes.Contains(c.text, []byte("_x00")) {
		c.text = []byte(strings.NewReplacer("_x000D_", "\r", "_x000A_", "\n", "_x0009_", "\t", "_x005F_", "_").Replace(string(c.text)))
	}
	return true
}

// appendLabel writes a cell as an id, a period or a name.
func (b *workbook) appendLabel(text []byte, c cell) []byte {
	if c.kind == dateCell {
		if date, ok := b.date(c.number); ok {
			return append(text, calendar.DateLabel(date)...)
		}
	}
	if c.kind == numberCell && !literal.IsDigits(string(c.text)) { // long ids keep their digits
		return literal.AppendNumber(text, c.number)
	}
	return append(text, c.text...)
}

// parseReference turns B7 into column 1 and line 7.
func parseReference(reference []byte) (column, line int) {
	for _, c := range reference {
		switch {
		case literal.IsDigit(c):
			line = min(10*line+int(c-'0'), lastRow+1)
		case c != '$':
			column = min(26*column+int(c&31), lastColumn+1)
		}
	}
	return column - 1, line
}

// A mergedRange shows its first cell's value across all its cells.
type mergedRange struct {
	top, bottom, left, right int
	first                    cell
}

// mergedRanges lists those below a line, from the top down. They stand after the rows, so this
// reads the whole sheet, and finds any damage before a value is used.
func (b *workbook) mergedRanges(s sheet, below int) (ranges []mergedRange, err error) {
	err = b.walk(s.part, func(s *scanner) {
		if s.opens("mergeCell") {
			var m mergedRange
			from, to, _ := strings.Cut(s.attribute("ref"), ":")
			m.left, m.top = parseReference([]byte(from))
			m.right, m.bottom = parseReference([]byte(to))
			if m.top > below && m.left >= 0 {
				ranges = append(ranges, m)
			}
		}
	})
	slices.SortStableFunc(ranges, func(a, b mergedRange) int { return a.top - b.top })
	return ranges, err
}

// merger fills in merged cells as the rows pass.
type merger struct{ ahead, active []mergedRange }

func (m *merger) fill(r *rows, columns []int) {
	for ; len(m.ahead) > 0 && m.ahead[0].top <= r.line; m.ahead = m.ahead[1:] {
		if next := m.ahead[0]; next.top == r.line && r.at(next.left).kind != emptyCell && len(m.active) < lastColumn {
			next.first = r.at(next.left)
			next.first.text, next.first.isMerged = bytes.Clone(next.first.text), true
			m.active = append(m.active, next)
		}
	}
	m.active = slices.DeleteFunc(m.active, func(a mergedRange) bool { return a.bottom < r.line })
	for _, a := range m.active {
		for _, column := range columns {
			if a.left <= column && column <= a.right && r.at(column).kind == emptyCell {
				r.set(column, a.first)
			}
		}
	}
}
