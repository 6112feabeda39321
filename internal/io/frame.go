package io

import (
	"fmt"
	"runtime/debug"
	"sort"
	"unicode/utf8"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// frame holds the chosen columns of a whole table.
type frame struct {
	file     string
	header   table.Header
	chosen   table.Selection
	missing  missingCodes
	glimpses []glimpse
	rows     int
	numbers  [][]float64
	labels   []Labels // no code is -1 yet; an empty cell has the value ""
	lines    lineIndex
	gaps     []table.Gap // between rows
	warnings []string
}

func readFrame(t table.Table, chosen table.Selection, missing missingCodes) (*frame, error) {
	kept := len(chosen.Labels) - chosen.Glimpsed
	f := &frame{file: t.Header().File, header: t.Header(), chosen: chosen, missing: missing,
		numbers: make([][]float64, len(chosen.Numbers)), labels: make([]Labels, kept)}
	for _, column := range chosen.Labels[kept:] {
		f.glimpses = append(f.glimpses, glimpse{name: f.header.Names[column]})
	}
	dictionaries := make([]dictionary, kept)
	capacity := 0
	err := t.Scan(chosen, func(b *table.Batch) error {
		rows := f.rows + len(b.Lines)
		if rows > input.MaxRows {
			return &mistake.Error{File: f.file, Cause: fmt.Sprintf("has more than the limit of %d rows", input.MaxRows), Hint: "use a sample"}
		}
		if rows > capacity {
			capacity = expectedRows(rows, b.Share)
			f.reserve(capacity)
		}
		for i, values := range b.Numbers {
			f.numbers[i] = append(f.numbers[i], values...)
		}
		for i, cells := range b.Labels[kept:] {
			f.glimpses[i].add(cells, b.Lines)
		}
		for i, cells := range b.Labels[:kept] {
			f.labels[i].Codes = dictionaries[i].appendCodes(f.labels[i].Codes, cells)
		}
		for i, line := range b.Lines {
			f.lines.add(f.rows+i, line)
		}
		for _, g := range b.Gaps {
			f.gaps = append(f.gaps, table.Gap{BeforeRow: f.rows + g.BeforeRow, Line: g.Line, Rows: g.Rows})
		}
		f.rows = rows
		return nil
	})
	if err != nil {
		return nil, err
	}
	if f.rows == 0 {
		return nil, noRows(f.file)
	}
	for len(f.gaps) > 0 && f.gaps[len(f.gaps)-1].BeforeRow == f.rows {
		f.gaps = f.gaps[:len(f.gaps)-1]
	}
	f.warnings = t.Warnings()
	for i, column := range chosen.Labels[:kept] {
		f.labels[i].Values = dictionaries[i].values()
		if !utf8.Valid(dictionaries[i].text) {
			f.warnings = append(f.warnings, fmt.Sprintf(
				"%s: column %s is not UTF-8 and is read as Windows-1252; --encoding names another code page",
				f.file, mistake.Quote(t.Header().Names[column])))
		}
		f.labels[i].rewrite(literal.CleanText)
	}
	return f, nil
}

func noRows(file string) *mistake.Error {
	return &mistake.Error{File: file, Cause: "has column names but no rows", Hint: "check the step that wrote it"}
}

// expectedRows extrapolates from the share of the file that held the given
// rows, but never far from little evidence.
func expectedRows(rows int, share float64) int {
	switch {
	case share >= 1:
		return rows + rows/8
	case share > 0:
		// Spare capacity is never touched, so it costs less than a second copy.
		return int(float64(rows) * min(1.25/share, 256))
	case rows < 1<<19:
		return 2 * rows
	}
	return rows + rows/4
}

func (f *frame) reserve(capacity int) {
	// Left to itself the collector would let the old and the new copy of a large table pile up.
	const releaseAfter = 32 << 20
	garbage := 0
	for i, values := range f.numbers {
		f.numbers[i] = append(make([]float64, 0, capacity), values...)
		if garbage += 8 * f.rows; garbage > releaseAfter {
			debug.FreeOSMemory()
			garbage = 0
		}
	}
	for i, labels := range f.labels {
		f.labels[i].Codes = append(make([]int32, 0, capacity), labels.Codes...)
	}
}

// lineIndex maps rows to lines. It lists only the rows that do not follow the line before.
type lineIndex []struct{ row, line int }

func (x *lineIndex) add(row, line int) {
	if n := len(*x); n == 0 || line-(*x)[n-1].line != row-(*x)[n-1].row {
		*x = append(*x, struct{ row, line int }{row, line})
	}
}

func (x lineIndex) line(row int) int {
	i := sort.Search(len(x), func(i int) bool { return x[i].row > row }) - 1
	if i < 0 {
		return 0
	}
	return x[i].line + row - x[i].row
}
