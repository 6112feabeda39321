package io

import (
	"fmt"
	stdio "io"
	"math"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/numbers"
)

// Format is a way of writing a table.
type Format string

// The formats of output tables.
const (
	CSV  Format = "csv"
	JSON Format = "json" // a list of row objects
)

const flushBytes = 64 << 10

// Writer streams a table, cell by cell. Nothing is written before its buffer
// fills or it is closed.
type Writer struct {
	out      stdio.Writer
	json     bool
	prefixes []string // what precedes each cell of a row
	buffer   []byte
	cells    int // in the current row
	rows     int
	err      error
}

// NewWriter starts a table with the given columns.
func NewWriter(w stdio.Writer, format Format, columns ...string) *Writer {
	t := &Writer{out: w, json: format == JSON}
	for i, name := range columns {
		switch {
		case t.json && i == 0:
			t.prefixes = append(t.prefixes, "\n  {"+string(appendJSONText(nil, name))+": ")
		case t.json:
			t.prefixes = append(t.prefixes, ", "+string(appendJSONText(nil, name))+": ")
		case i == 0:
			t.prefixes = append(t.prefixes, "")
			t.buffer = appendCSVText(t.buffer, name)
		default:
			t.prefixes = append(t.prefixes, ",")
			t.buffer = appendCSVText(append(t.buffer, ','), name)
		}
	}
	if t.json {
		t.buffer = append(t.buffer, '[')
	} else {
		t.buffer = append(t.buffer, '\n')
	}
	return t
}

func (w *Writer) startCell() {
	if w.json && w.cells == 0 && w.rows > 0 {
		w.buffer = append(w.buffer, ',')
	}
	if w.cells < len(w.prefixes) {
		w.buffer = append(w.buffer, w.prefixes[w.cells]...)
	}
	w.cells++
}

// Text writes a cell of text. In CSV, text that a spreadsheet would run as a
// formula gets a leading apostrophe, which this package's readers take off.
func (w *Writer) Text(s string) {
	w.startCell()
	if w.json {
		w.buffer = appendJSONText(w.buffer, s)
	} else {
		w.buffer = appendCSVText(w.buffer, s)
	}
}

// Number writes the shortest text that reads back as x. NaN is an empty cell
// in CSV. JSON has null for whatever is not finite.
func (w *Writer) Number(x float64) {
	w.startCell()
	switch {
	case w.json && !numbers.IsFinite(x):
		w.buffer = append(w.buffer, "null"...)
	case math.IsInf(x, 1):
		w.buffer = append(w.buffer, "Inf"...) // a spreadsheet would run +Inf
	case !math.IsNaN(x):
		w.buffer = literal.AppendNumber(w.buffer, x)
	case len(w.prefixes) == 1:
		w.buffer = append(w.buffer, "NA"...) // readers skip a blank line
	}
}

// Int writes a whole number.
func (w *Writer) Int(i int) {
	w.startCell()
	w.buffer = strconv.AppendInt(w.buffer, int64(i), 10)
}

// EndRow ends a row. It returns the first error so far, so that callers can stop early.
func (w *Writer) EndRow() error {
	if w.cells != len(w.prefixes) && w.err == nil {
		w.err = fmt.Errorf("row %d has %s for %s", w.rows+1, mistake.Counted(w.cells, "cell"), mistake.Counted(len(w.prefixes), "column"))
	}
	if w.json {
		w.buffer = append(w.buffer, '}')
	} else {
		w.buffer = append(w.buffer, '\n')
	}
	w.cells, w.rows = 0, w.rows+1
	if len(w.buffer) >= flushBytes {
		w.flush()
	}
	return w.err
}

// Close ends the table and writes what is left. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.json {
		w.buffer, w.json = append(w.buffer, "\n]\n"...), false
	}
	w.flush()
	return w.err
}

func (w *Writer) flush() {
	if w.err == nil && len(w.buffer) > 0 {
		_, w.err = w.out.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
}

func appendCSVText(buffer []byte, s string) []byte {
	if literal.NeedsFormulaGuard(s) {
		s = "'" + s
	}
	for i := range len(s) {
		// Semicolons and tabs separate cells for some spreadsheets.
		if c := s[i]; c == ',' || c == '"' || c == ';' || c < ' ' {
			buffer = append(append(buffer, '"'), strings.ReplaceAll(s, `"`, `""`)...)
			return append(buffer, '"')
		}
	}
	return append(buffer, s...)
}

func appendJSONText(buffer []byte, s string) []byte {
	buffer = append(buffer, '"')
	s = literal.RepairUTF8(s)
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			buffer = append(buffer, '\\', c)
		case c < ' ':
			buffer = fmt.Appendf(buffer, `\u%04x`, c)
		default:
			buffer = append(buffer, c)
		}
	}
	return append(buffer, '"')
}
