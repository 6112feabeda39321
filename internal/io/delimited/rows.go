package delimited

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// rowParser turns records into rows of a batch. It is safe for concurrent use.
type rowParser struct {
	header    table.Header
	delimiter delimiter
	numbers   *literal.NumberParser
	chosen    table.Selection
	slots     []columnSlots // by column of the header
	required  int           // cells that a row must have: up to the last named column
	mark      byte          // the decimal mark that needs no second look
}

// columnSlots are a column's places in a batch, or -1.
type columnSlots struct {
	number, label int32
}

func newRowParser(h table.Header, d delimiter, numbers *literal.NumberParser, chosen table.Selection) *rowParser {
	p := &rowParser{header: h, delimiter: d, numbers: numbers, chosen: chosen, required: 1, mark: '.'}
	for i, name := range h.Names {
		p.slots = append(p.slots, columnSlots{-1, -1})
		if name != "" {
			p.required = i + 1
		}
	}
	for slot, column := range chosen.Numbers {
		p.slots[column].number = int32(slot)
	}
	for slot, column := range chosen.Labels {
		p.slots[column].label = int32(slot)
	}
	switch {
	case numbers.Notation == literal.DecimalComma && d != ',':
		p.mark = ','
	case numbers.Notation == literal.DecimalComma, numbers.Notation == literal.Undecided:
		p.mark = '0' // never follows the digits, so only whole numbers are quick
	}
	return p
}

// chunk is some records, and what became of them.
type chunk struct {
	buffer, data []byte
	firstLine    int
	lineCount    int
	batch        table.Batch
	cells        [][]byte
	guess        *mistake.Error // the first thousands separator that could be a decimal mark
	problem      *mistake.Error
	parsed       chan any // nil, or the cause of a panic
}

// parse fills the chunk's batch with the rows before its first problem.
func (p *rowParser) parse(c *chunk) {
	data, b := c.data, &c.batch
	b.Reset(p.chosen, min(c.lineCount, len(data)/p.required+1))
	c.guess, c.problem = nil, nil
	row, line := 0, c.firstLine
	for start := 0; start < len(data) && c.problem == nil; {
		next, plain := p.parsePlainRow(b, row, data, start)
		lines, filled := 1, true
		if !plain {
			next, filled = p.parseAnyRow(c, row, line, start)
			lines = bytes.Count(data[start:next], []byte{'\n'})
		}
		if filled {
			b.Lines[row] = line
			row++
		}
		start, line = next, line+lines
	}
	b.Resize(row)
}

// parsePlainRow is the fast path, for a row of one line with the header's
// width, ordinary numbers and no padding. It gives up on anything else.
func (p *rowParser) parsePlainRow(b *table.Batch, row int, data []byte, start int) (next int, ok bool) {
	separator, mark, codes := byte(p.delimiter), p.mark, p.numbers.MissingCodes
	if p.delimiter == whitespace {
		return 0, false
	}
	i, last, empty := start, len(p.slots)-1, true
	for column, slots := range p.slots {
		var end int
		if slots.number >= 0 {
			var x float64
			if x, end = literal.ScanNumber(data, i, mark); end == i {
				end += missingMarkLength(data[i:])
			} else if codes != nil && slices.Contains(codes, x) {
				x = math.NaN()
			}
			b.Numbers[slots.number][row] = x
			if slots.label >= 0 {
				b.Labels[slots.label][row] = data[i:end]
			}
			empty = empty && end == i
		} else {
			from, to := i, i
			if data[i] == '"' {
				from++
				for to = from; data[to] != '"'; to++ {
					if data[to] == '\n' {
						return 0, false
					}
				}
				end = to + 1
			} else {
				for data[to] != separator && data[to] != '\n' {
					to++
				}
				if end = to; to > from && (data[from] <= ' ' || data[to-1] <= ' ') {
					return 0, false
				}
			}
			if slots.label >= 0 {
				b.Labels[slots.label][row] = data[from:to]
			}
			empty = empty && to == from
		}
		if column == last {
			separator = '\n'
		}
		if data[end] != separator {
			return 0, false
		}
		i = end + 1
	}
	return i, !empty
}

// missingMarkLength recognises the marks that R, Stata and NumPy write.
func missingMarkLength(data []byte) int {
	switch {
	case data[0] == '.':
		return 1
	case data[0] == 'N' && data[1] == 'A':
		return 2
	case data[0] == 'n' && data[1] == 'a' && data[2] == 'n', data[0] == 'N' && data[1] == 'a' && data[2] == 'N':
		return 3
	}
	return 0
}

// parseAnyRow defines how a record is read, and reports whether it was a row.
func (p *rowParser) parseAnyRow(c *chunk, row, line, start int) (next int, filled bool) {
	var problem *mistake.Error
	c.cells, next, problem = p.delimiter.split(c.cells[:0], c.data, start)
	cells := c.cells
	if problem == nil && allEmpty(cells) {
		// A blank line can only stand for a row of a table with one column.
		if len(cells) >= p.required {
			c.batch.SkipEmptyRow(row, line)
		}
		return next, false
	}
	if problem == nil {
		problem = p.checkWidth(cells)
	}
	if problem != nil {
		c.problem = p.header.Place(problem, line, -1)
		return next, false
	}
	for slot, column := range p.chosen.Labels {
		c.batch.Labels[slot][row] = cells[column]
	}
	for slot, column := range p.chosen.Numbers {
		x, guessed, problem := p.number(cells[column], line, column)
		if problem != nil {
			c.problem = p.header.Place(problem, line, column)
			return next, false
		}
		if guessed && c.guess == nil {
			cause := mistake.Quote(string(cells[column])) + " is read as " + literal.NumberText(x) + ", with a thousands separator"
			c.guess = p.header.Place(&mistake.Error{Cause: cause, Hint: literal.DecimalHint}, line, column)
		}
		c.batch.Numbers[slot][row] = x
	}
	return next, true
}

func (p *rowParser) number(cell []byte, line, column int) (x float64, guessed bool, problem *mistake.Error) {
	var buffer [40]byte
	if len(cell) < len(buffer) {
		x, end := literal.ScanNumber(append(append(buffer[:0], cell...), '\n'), 0, p.mark)
		if end == len(cell) {
			x, problem = p.numbers.Stored(x)
			return x, false, problem
		}
	}
	return p.header.ParseCell(p.numbers, cell, line, column)
}

func (p *rowParser) checkWidth(cells [][]byte) *mistake.Error {
	width := len(p.slots)
	if len(cells) >= p.required && allEmpty(cells[min(len(cells), width):]) {
		return nil
	}
	hint := "put quotes around cells that contain the separator, such as numbers with a comma"
	if len(cells) < width {
		hint = "the file may be truncated; give every row all its cells, and remove notes below the table"
	}
	return &mistake.Error{Hint: hint, Cause: fmt.Sprintf("the row that starts with %s has %s, but the header has %d",
		mistake.Quote(literal.RepairUTF8(string(cells[0]))), mistake.Counted(len(cells), "cell"), width)}
}
