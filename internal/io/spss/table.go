package spss

import (
	"bufio"
	"bytes"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// spssTable is a system file, and its table.Records.
type spssTable struct {
	cases
	header   table.Header
	numbers  *literal.NumberParser
	decode   func([]byte) []byte
	warnings []string
}

// Open reads the dictionary. The cases are streamed, so a pipe may be of any size.
func Open(in *input.Input, src input.Source, numbers *literal.NumberParser) (table.Table, error) {
	d, offset, err := readDictionary(in.Reader)
	if err != nil {
		return nil, table.Damaged(in.Name, "SPSS", err)
	}
	t := &spssTable{cases: cases{dictionary: d, reader: in.Reader, record: make([]byte, d.caseBytes)},
		header: table.Header{File: in.Name}, numbers: numbers}
	if d.compression == zippedByteCodes {
		r := &decoder{reader: in, order: d.order, offset: offset}
		if t.reader = bufio.NewReader(newZlibBlocks(in.Name, r)); r.err != nil {
			return nil, table.Damaged(in.Name, "SPSS", r.err)
		}
	}
	if t.decode, err = input.LegacyDecoder(src.Encoding); err != nil {
		return nil, err
	}
	if declared, err := input.LegacyDecoder(d.encoding); err == nil && src.Encoding == "" {
		t.decode = declared
	}
	for _, v := range d.variables {
		t.header.Names = append(t.header.Names, t.clean(v.name))
	}
	t.header.ValueLabels = t.valueLabels
	return t, nil
}

func (t *spssTable) clean(text []byte) string { return literal.CleanText(string(t.decode(text))) }

func (t *spssTable) Header() table.Header { return t.header }
func (t *spssTable) Warnings() []string   { return t.warnings }

func (t *spssTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	if weight := slices.Index(t.variables, t.weight); weight >= 0 && !slices.Contains(chosen.Numbers, weight) {
		t.warnings = append(t.warnings, fmt.Sprintf("%s: SPSS weights the cases by %s, but kfest does so only with --weights",
			t.header.File, mistake.Quote(t.header.Names[weight])))
	}
	return table.ScanRecords(t, t.header, t.numbers, t.cases.cases, chosen, visit)
}

func (t *spssTable) Next() (bool, error) {
	more, err := t.cases.Next()
	if err != nil {
		return false, table.Damaged(t.header.File, "SPSS", err)
	}
	return more, nil
}

func (t *spssTable) valueLabels(column int) map[string]string {
	v, labels := t.variables[column], map[string]string{}
	for _, l := range v.valueLabels {
		if v.width > 0 {
			labels[t.clean(l.value)] = t.clean(l.label)
		} else if x := t.number(v, l.value); !math.IsNaN(x) {
			labels[literal.NumberText(x)] = t.clean(l.label)
		}
	}
	return labels
}

func (t *spssTable) IsText(column int) bool { return t.variables[column].width > 0 }

func (t *spssTable) Number(column int) float64 {
	v := t.variables[column]
	return t.number(v, t.record[v.offset:])
}

// number is NaN for the system's missing value and the user's.
func (t *spssTable) number(v *variable, element []byte) float64 {
	value := func(element []byte) float64 { return math.Float64frombits(t.order.Uint64(element)) }
	x := value(element)
	if x == t.systemMissing || v.low <= x && x <= v.high || slices.ContainsFunc(v.missing, func(code []byte) bool { return value(code) == x }) {
		return math.NaN()
	}
	return x
}

func (t *spssTable) AppendText(text []byte, column int) ([]byte, error) {
	v := t.variables[column]
	if v.width == 0 {
		const epoch = -12219379200 // 14 October 1582 in Unix time
		x := t.Number(column)
		if v.isDate && math.Abs(x) < 1e12 {
			return append(text, calendar.DateLabel(time.UnixMilli(1000*epoch+int64(math.Round(1000*x))).UTC())...), nil
		}
		return literal.AppendLabel(text, x, false), nil
	}
	start := len(text)
	for segment := range slices.Chunk(t.record[v.offset:][:v.storedBytes()], segmentBytes+1) {
		text = append(text, segment[:min(len(segment), segmentBytes)]...)
	}
	trim := func(padded []byte) []byte { return bytes.TrimRight(padded, " \x00") }
	cell := trim(text[start:])
	if slices.ContainsFunc(v.missing, func(code []byte) bool { return bytes.Equal(trim(code), cell) }) {
		cell = nil
	}
	return append(text[:start], t.decode(cell)...), nil
}
