package stata

import (
	"errors"

	"github.com/kfest/kfest/internal/io/delimited"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// stataTable is a .dta file.
type stataTable struct {
	file    *File
	names   table.Header
	numbers *literal.NumberParser
	decode  func([]byte) []byte
}

func OpenTable(in *input.Input, src input.Source, numbers *literal.NumberParser) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	t := &stataTable{names: table.Header{File: in.Name}, numbers: numbers}
	if t.decode, err = input.LegacyDecoder(src.Encoding); err != nil {
		return nil, err
	}
	if t.file, err = Open(source, source.Size()); err != nil {
		return nil, t.explain(err)
	}
	for _, v := range t.file.Variables {
		t.names.Names = append(t.names.Names, literal.CleanText(string(t.decode([]byte(v.Name)))))
	}
	return t, nil
}

func (t *stataTable) explain(err error) error {
	var bad FormatError
	if errors.As(err, &bad) {
		return &mistake.Error{File: t.names.File, Cause: "the Stata file " + bad.Error(), Hint: "copy it again, or save it again from Stata"}
	}
	return err
}

func (t *stataTable) Header() table.Header { return t.names }

func (t *stataTable) Warnings() []string { return nil }

func (t *stataTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	width := t.file.RowBytes
	step := max(1, min(table.BatchRows(chosen), delimited.ChunkBytes/width))
	var b table.Batch
	var buffer, text []byte
	for first := int64(0); first < t.file.Rows; first += int64(step) {
		rows := int(min(int64(step), t.file.Rows-first))
		buffer, text = table.Resized(buffer, rows*width), text[:0]
		if err := t.file.ReadRows(buffer, first); err != nil {
			return t.explain(err)
		}
		b.ResetNumbered(chosen, first, rows, t.file.Rows)
		for row := range rows {
			record := buffer[row*width:]
			for slot, column := range chosen.Numbers {
				x, err := t.number(record, column, b.Lines[row])
				if err != nil {
					return err
				}
				b.Numbers[slot][row] = x
			}
			for slot, column := range chosen.Labels {
				var err error
				if b.Labels[slot][row], text, err = t.label(text, record, column); err != nil {
					return err
				}
			}
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

func (t *stataTable) number(record []byte, column, line int) (x float64, err error) {
	var problem *mistake.Error
	if v := &t.file.Variables[column]; v.IsText() {
		cell, err := t.file.Text(record, v)
		if err != nil {
			return 0, t.explain(err)
		}
		x, _, problem = t.numbers.Parse(cell)
	} else {
		x, problem = t.numbers.Stored(t.file.Number(record, v))
	}
	if problem != nil {
		return 0, t.names.Place(problem, line, column)
	}
	return x, nil
}

// label returns a cell as text. If it has to write one, it appends it to storage.
func (t *stataTable) label(storage, record []byte, column int) (label, grown []byte, err error) {
	v := &t.file.Variables[column]
	if v.IsText() {
		cell, err := t.file.Text(record, v)
		if err != nil {
			return nil, storage, t.explain(err)
		}
		return t.decode(cell), storage, nil
	}
	x := t.file.Number(record, v)
	if date, isDate := v.DateLabel(x); isDate {
		return []byte(date), storage, nil
	}
	grown = literal.AppendLabel(storage, x, v.Kind == Float)
	return grown[len(storage):], grown, nil
}
