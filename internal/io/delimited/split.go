package delimited

import (
	"bytes"
	"fmt"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/mistake"
)

// A delimiter separates the cells of a record. Every method expects data that
// ends in a line feed.
type delimiter byte

// whitespace stands for any run of spaces and tabs.
const whitespace delimiter = ' '

func (d delimiter) isPadding(c byte) bool { return c == ' ' || c == '\t' && d != '\t' }

func (d delimiter) endsCell(c byte) bool {
	return c == byte(d) || c == '\n' || d == whitespace && c == '\t'
}

func (d delimiter) skipPadding(data []byte, i int) int {
	for d.isPadding(data[i]) {
		i++
	}
	return i
}

// split appends the cells of the record at data[i:] and returns where the next
// record starts. The error lacks its place.
func (d delimiter) split(cells [][]byte, data []byte, i int) ([][]byte, int, *mistake.Error) {
	for len(cells) < input.MaxColumns {
		cell, end, problem := d.cell(data, i)
		if problem != nil {
			return cells, end, problem
		}
		cells = append(cells, cell)
		if d == whitespace {
			end = d.skipPadding(data, end)
		}
		if data[end] == '\n' {
			return cells, end + 1, nil
		}
		if i = end; d != whitespace {
			i++
		}
	}
	return cells, i, &mistake.Error{Cause: fmt.Sprintf("the row has more than the limit of %d columns", input.MaxColumns),
		Hint: "keep only the columns that the model uses"}
}

const quoteHint = `a quote inside a quoted cell is written twice, as in "5"" disk"`

// cell returns the cell at data[i:] without its quotes, and the place of the byte that ends it.
func (d delimiter) cell(data []byte, i int) ([]byte, int, *mistake.Error) {
	i = d.skipPadding(data, i)
	if data[i] != '"' {
		end := i
		for !d.endsCell(data[end]) {
			end++
		}
		last := end
		for last > i && d.isPadding(data[last-1]) {
			last--
		}
		return data[i:last], end, nil
	}
	closing, escaped := closingQuote(data, i)
	if closing < 0 {
		return nil, i, &mistake.Error{Cause: "a quote opens and never closes", Hint: "the file may be truncated; " + quoteHint}
	}
	cell, end := data[i+1:closing], closing+1
	if d != whitespace {
		end = d.skipPadding(data, end)
	}
	if !d.endsCell(data[end]) {
		return nil, end, &mistake.Error{Cause: "text follows the closing quote of " + mistake.Quote(string(cell)), Hint: quoteHint}
	}
	if escaped {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	return cell, end, nil
}

// closingQuote finds the partner of the quote at data[opening], or returns -1.
func closingQuote(data []byte, opening int) (closing int, escaped bool) {
	for i := opening + 1; ; i += 2 {
		distance := bytes.IndexByte(data[i:], '"')
		if distance < 0 {
			return -1, escaped
		}
		if i += distance; data[i+1] != '"' {
			return i, escaped
		}
		escaped = true
	}
}

// wholeRecords returns the length of the complete records at the start of
// data, which may end anywhere.
func (d delimiter) wholeRecords(data []byte) int {
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	recordStart := 0
	for i := 0; ; i++ {
		distance := bytes.IndexByte(data[i:], '"')
		if distance < 0 {
			return len(data)
		}
		if lineEnd := bytes.LastIndexByte(data[i:i+distance], '\n'); lineEnd >= 0 {
			recordStart = i + lineEnd + 1
		}
		if i += distance; d.startsCell(data, i) {
			if i, _ = closingQuote(data, i); i < 0 {
				return recordStart
			}
		}
	}
}

func (d delimiter) startsCell(data []byte, i int) bool {
	for d != whitespace && i > 0 && d.isPadding(data[i-1]) {
		i--
	}
	return i == 0 || d.endsCell(data[i-1])
}

func allEmpty(cells [][]byte) bool {
	for _, cell := range cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}
