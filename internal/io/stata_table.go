package io

import (
	"errors"
	"math"
	"strconv"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/stata"
)

// stataTable is a .dta file.
type stataTable struct {
	file    *stata.File
	names   header
	numbers *numberParser
	decode  func([]byte) []byte
}

func openStata(in *input, src Source, numbers *numberParser) (table, error) {
	source, err := in.randomAccess()
	if err != nil {
		return nil, err
	}
	t := &stataTable{names: header{file: in.name}, numbers: numbers}
	if t.decode, err = legacyDecoder(src.Encoding); err != nil {
		return nil, err
	}
	if t.file, err = stata.Open(source, source.Size()); err != nil {
		return nil, t.explain(err)
	}
	for _, v := range t.file.Variables {
		t.names.names = append(t.names.names, cleanText(string(t.decode([]byte(v.Name)))))
	}
	return t, nil
}

func (t *stataTable) explain(err error) error {
	var bad stata.FormatError
	if errors.As(err, &bad) {
		return &mistake.Error{File: t.names.file, Cause: "the Stata file " + bad.Error(), Hint: "copy it again, or save it again from Stata"}
	}
	return err
}

func (t *stataTable) header() header     { return t.names }
func (t *stataTable) warnings() []string { return nil }

func (t *stataTable) scan(chosen selection, visit func(*batch) error) error {
	width := t.file.RowBytes
	step := max(1, min(batchRows(chosen), chunkBytes/width))
	var b batch
	var buffer, text []byte
	for first := int64(0); first < t.file.Rows; first += int64(step) {
		rows := int(min(int64(step), t.file.Rows-first))
		buffer, text = resized(buffer, rows*width), text[:0]
		if err := t.file.ReadRows(buffer, first); err != nil {
			return t.explain(err)
		}
		b.resetNumbered(chosen, first, rows, t.file.Rows)
		for row := range rows {
			record := buffer[row*width:]
			for slot, column := range chosen.numbers {
				x, err := t.number(record, column, b.lines[row])
				if err != nil {
					return err
				}
				b.numbers[slot][row] = x
			}
			for slot, column := range chosen.labels {
				var err error
				if b.labels[slot][row], text, err = t.label(text, record, column); err != nil {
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
		x, _, problem = t.numbers.parse(cell)
	} else {
		x, problem = t.numbers.stored(t.file.Number(record, v))
	}
	if problem != nil {
		return 0, t.names.place(problem, line, column)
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
	grown = appendLabel(storage, x, v.Kind == stata.Float)
	return grown[len(storage):], grown, nil
}

// appendLabel writes a stored number as its owner sees it: 0.1 in single precision is 0.1.
func appendLabel(text []byte, x float64, single bool) []byte {
	switch {
	case math.IsNaN(x):
		return text
	case single && x != math.Trunc(x):
		return strconv.AppendFloat(text, x, 'f', -1, 32)
	}
	return appendNumber(text, x)
}
