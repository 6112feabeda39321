package xlsx

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// sheetTable is one sheet of a workbook.
type sheetTable struct {
	book     *workbook
	sheet    sheet
	header   table.Header
	matches  int // wanted names in the header
	numbers  *literal.NumberParser
	warnings []string
}

// Is reports whether a file that starts with head is a zip archive, as a workbook is.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// Open opens the named sheet, or else the one with the most wanted columns.
func Open(in *input.Input, sheet string, numbers *literal.NumberParser, isWanted func(string) bool) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	book, err := openWorkbook(in.Name, source)
	if err != nil {
		return nil, table.Damaged(in.Name, "Excel", err)
	}
	t, err := book.chooseSheet(sheet, isWanted)
	if err != nil {
		return nil, table.Damaged(in.Name, "Excel", err)
	}
	t.numbers, t.header.FindLater = numbers, t.findLater
	return t, nil
}

func (t *sheetTable) Header() table.Header { return t.header }
func (t *sheetTable) Warnings() []string   { return t.warnings }

func (b *workbook) chooseSheet(wanted string, isWanted func(string) bool) (*sheetTable, error) {
	sheets := b.sheets
	if wanted != "" {
		var names []string
		for _, s := range sheets {
			names = append(names, s.name)
		}
		i := slices.IndexFunc(names, table.OneOf([]string{wanted}))
		if i < 0 {
			return nil, &mistake.Error{File: b.file, Cause: "no sheet is named " + mistake.Quote(wanted), Hint: mistake.Suggest(wanted, names)}
		}
		sheets = sheets[i : i+1]
	}
	var best *sheetTable
	var rival string
	for _, s := range sheets {
		t := &sheetTable{book: b, sheet: s, header: table.Header{File: b.file}}
		if err := t.findHeader(isWanted); err != nil {
			return nil, err
		}
		switch {
		case t.header.Names == nil:
		case best == nil || t.matches > best.matches:
			best, rival = t, ""
		case t.matches == best.matches && t.matches > 0 && rival == "":
			rival = s.name
		}
	}
	if best == nil {
		return nil, &mistake.Error{File: b.file, Cause: "is empty", Hint: "check the sheet, and the step that wrote it"}
	}
	if rival != "" {
		return nil, &mistake.Error{File: b.file, Hint: "name one with --sheet",
			Cause: fmt.Sprintf("sheets %s and %s both have the columns", mistake.Quote(best.sheet.name), mistake.Quote(rival))}
	}
	return best, nil
}

func (r *rows) names() []string {
	names := make([]string, len(r.cells))
	for i, c := range r.cells {
		names[i] = literal.CleanText(string(c.text))
	}
	return names
}

// findHeader takes the first row with the most wanted names, or else the widest.
func (t *sheetTable) findHeader(isWanted func(string) bool) error {
	r, err := t.book.rows(t.sheet)
	if err != nil {
		return err
	}
	for r.next() && (r.line <= input.MaxTitleLines+1 || t.header.Names == nil) {
		names := r.names()
		if matches := table.CountWanted(names, isWanted); matches > t.matches || t.matches == 0 && len(names) > len(t.header.Names) {
			t.header.Names, t.header.Line, t.matches = names, r.line, matches
		}
	}
	return r.scanner.err
}

func (t *sheetTable) findLater(isName func(string) bool) int {
	r, err := t.book.rows(t.sheet)
	for err == nil && r.next() && r.line < 100*input.MaxTitleLines {
		if r.line > input.MaxTitleLines+1 && slices.ContainsFunc(r.names(), isName) {
			return r.line
		}
	}
	return 0
}

func (t *sheetTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	ranges, err := t.book.mergedRanges(t.sheet, t.header.Line)
	if err != nil {
		return table.Damaged(t.header.File, "Excel", err)
	}
	r, err := t.book.rows(t.sheet)
	if err != nil {
		return table.Damaged(t.header.File, "Excel", err)
	}
	s := &scan{sheetTable: t, chosen: chosen, rows: r, merger: merger{ahead: ranges}, lastLine: t.header.Line,
		columns: slices.Concat(chosen.Numbers, chosen.Labels[:len(chosen.Labels)-chosen.Glimpsed])}
	s.doubts = make([]doubts, len(s.columns))
	for more := true; more; {
		if more, err = s.fill(); err != nil {
			return err
		}
		if err := visit(&s.batch); err != nil {
			return err
		}
	}
	return s.judge()
}

// scan is one pass over a sheet's chosen columns.
type scan struct {
	*sheetTable
	chosen   table.Selection
	columns  []int    // the numbers, and then the labels that are used
	doubts   []doubts // by columns
	rows     *rows
	merger   merger
	lastLine int // with a value
	batch    table.Batch
	text     []byte // the batch's labels
}

// fill reads the next batch, and reports whether more rows may follow.
func (s *scan) fill() (more bool, err error) {
	b, r := &s.batch, s.rows
	b.Reset(s.chosen, table.BatchRows(s.chosen))
	s.text = s.text[:0]
	for row := 0; row < len(b.Lines); {
		if !r.next() {
			b.Resize(row)
			return false, table.Damaged(s.header.File, "Excel", r.scanner.err)
		}
		if r.line <= s.header.Line {
			continue
		}
		s.merger.fill(r, s.columns)
		for i, column := range s.columns {
			s.doubts[i].note(r.at(column), r.line)
		}
		if !slices.ContainsFunc(r.cells, func(c cell) bool { return c.kind != emptyCell }) {
			continue
		}
		if empty := r.line - s.lastLine - 1; empty > 0 {
			b.Gaps = append(b.Gaps, table.Gap{BeforeRow: row, Line: s.lastLine + 1, Rows: empty})
		}
		if err := s.store(row); err != nil {
			return false, err
		}
		b.Lines[row], s.lastLine = r.line, r.line
		row++
	}
	return true, nil
}

func (s *scan) store(row int) error {
	for slot, column := range s.chosen.Labels {
		start := len(s.text)
		s.text = s.book.appendLabel(s.text, s.rows.at(column))
		s.batch.Labels[slot][row] = s.text[start:]
	}
	for slot, column := range s.chosen.Numbers {
		x := math.NaN()
		var problem *mistake.Error
		switch c := s.rows.at(column); c.kind {
		case textCell:
			x, _, problem = s.header.ParseCell(s.numbers, c.text, s.rows.line, column)
		case numberCell, dateCell:
			x, problem = s.numbers.Stored(c.number)
		}
		if problem != nil {
			return s.header.Place(problem, s.rows.line, column)
		}
		s.batch.Numbers[slot][row] = x
	}
	return nil
}
