package stata

import (
	"errors"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// stataTable is a .dta file, and its table.Records.
type stataTable struct {
	file    *File
	header  table.Header
	numbers *literal.NumberParser
	decode  func([]byte) []byte

	buffer []byte
	rest   []byte // of buffer, from the current row
	read   int64  // rows
}

// OpenTable opens a data set as a table.
func OpenTable(in *input.Input, src input.Source, numbers *literal.NumberParser) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	t := &stataTable{header: table.Header{File: in.Name, Unreadable: map[int]*mistake.Error{}}, numbers: numbers}
	if t.decode, err = input.LegacyDecoder(src.Encoding); err != nil {
		return nil, err
	}
	if t.file, err = Open(source, source.Size()); err != nil {
		return nil, t.explain(err)
	}
	for column, v := range t.file.Variables {
		t.header.Names = append(t.header.Names, t.clean([]byte(v.Name)))
		if v.Kind == Alias {
			t.header.Unreadable[column] = &mistake.Error{Cause: "is an alias of a variable in another frame, so the file lacks its values",
				Hint: "run frunalias in Stata, and save the file again"}
		}
	}
	t.header.ValueLabels = t.valueLabels
	return t, nil
}

func (t *stataTable) clean(text []byte) string { return literal.CleanText(string(t.decode(text))) }

func (t *stataTable) valueLabels(column int) map[string]string {
	labels := map[string]string{}
	for code, label := range t.file.ValueLabels(&t.file.Variables[column]) {
		labels[literal.NumberText(float64(code))] = t.clean(label)
	}
	return labels
}

func (t *stataTable) explain(err error) error {
	var bad FormatError
	var unknown ReleaseError
	switch {
	case errors.As(err, &bad):
		return &mistake.Error{File: t.header.File, Cause: "the Stata file " + bad.Error(), Hint: "copy it again, or save it again from Stata"}
	case errors.As(err, &unknown):
		return &mistake.Error{File: t.header.File, Cause: "the Stata file " + unknown.Error(), Hint: "save it from Stata with saveold, or as CSV"}
	}
	return err
}

func (t *stataTable) Header() table.Header { return t.header }
func (t *stataTable) Warnings() []string   { return nil }

func (t *stataTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	return table.ScanRecords(t, t.header, t.numbers, t.file.Rows, chosen, visit)
}

func (t *stataTable) Next() (bool, error) {
	const bufferBytes = 32 << 10
	width := t.file.RowBytes
	if len(t.rest) > width {
		t.rest = t.rest[width:]
		return true, nil
	}
	rows := min(int64(max(1, bufferBytes/width)), t.file.Rows-t.read)
	t.buffer = table.Resized(t.buffer, int(rows)*width)
	t.rest, t.read = t.buffer, t.read+rows
	return rows > 0, t.explain(t.file.ReadRows(t.buffer, t.read-rows))
}

func (t *stataTable) IsText(column int) bool { return t.file.Variables[column].IsText() }

func (t *stataTable) Number(column int) float64 {
	return t.file.Number(t.rest, &t.file.Variables[column])
}

func (t *stataTable) AppendText(text []byte, column int) ([]byte, error) {
	v := &t.file.Variables[column]
	if v.IsText() {
		cell, err := t.file.Text(t.rest, v)
		if err != nil {
			return nil, t.explain(err)
		}
		return append(text, t.decode(cell)...), nil
	}
	x := t.file.Number(t.rest, v)
	if date, isDate := v.DateLabel(x); isDate {
		return append(text, date...), nil
	}
	return literal.AppendLabel(text, x, v.Kind == Float), nil
}
