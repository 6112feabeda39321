package io

import (
	"bytes"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/stata"
)

// A table is an open file of any format whose header has been found.
type table interface {
	header() header
	// scan calls visit with the chosen columns of successive rows. The batch is reused.
	scan(chosen selection, visit func(*batch) error) error
	// warnings is complete once scan has returned.
	warnings() []string
}

// selection lists columns by their place in the header. A column may be both
// a number and a label, but appears at most once in each list.
type selection struct {
	numbers, labels []int
}

// include returns the place of an item in a list, adding it if need be.
func include[T comparable](list *[]T, item T) int {
	if slot := slices.Index(*list, item); slot >= 0 {
		return slot
	}
	*list = append(*list, item)
	return len(*list) - 1
}

// batch holds some rows by column, in the order of a selection.
type batch struct {
	lines   []int // by row
	numbers [][]float64
	labels  [][][]byte
	gaps    []gap
	share   float64 // of the file, read so far; 0 if unknown
}

// A gap is a run of empty rows, which a batch leaves out.
type gap struct {
	beforeRow, line, rows int
}

// reset makes room for the given number of rows.
func (b *batch) reset(chosen selection, rows int) {
	if b.numbers == nil {
		b.numbers = make([][]float64, len(chosen.numbers))
		b.labels = make([][][]byte, len(chosen.labels))
	}
	b.gaps = b.gaps[:0]
	b.resize(rows)
}

// resetNumbered is reset for a format that knows its total, and whose rows count from 1.
func (b *batch) resetNumbered(chosen selection, first int64, rows int, total int64) {
	b.reset(chosen, rows)
	b.share = float64(first+int64(rows)) / float64(total)
	for row := range b.lines {
		b.lines[row] = int(first) + row + 1
	}
}

func (b *batch) resize(rows int) {
	b.lines = resized(b.lines, rows)
	for i := range b.numbers {
		b.numbers[i] = resized(b.numbers[i], rows)
	}
	for i := range b.labels {
		b.labels[i] = resized(b.labels[i], rows)
	}
}

func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/8)
	}
	return s[:n]
}

func (b *batch) skipEmptyRow(beforeRow, line int) {
	if last := len(b.gaps) - 1; last >= 0 && b.gaps[last].beforeRow == beforeRow {
		b.gaps[last].rows++
		return
	}
	b.gaps = append(b.gaps, gap{beforeRow, line, 1})
}

// batchRows keeps a batch of a binary format near a megabyte.
func batchRows(chosen selection) int {
	return max(16, min(4096, (1<<17)/(1+len(chosen.numbers)+len(chosen.labels))))
}

// openTable recognises the format by content. Where titles may stand above
// the header, isWanted tells the header by its names.
func openTable(in *input, src Source, isWanted func(name string) bool) (table, error) {
	numbers, err := newNumberParser(src)
	if err != nil {
		return nil, err
	}
	head, err := in.head()
	if err != nil {
		return nil, err
	}
	switch {
	case stata.Is(head):
		return openStata(in, src, numbers)
	case isParquet(head):
		return openParquet(in, numbers)
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return openWorkbook(in, src.Sheet, numbers, isWanted)
	}
	if kind := unsupportedKind(head); kind != "" {
		return nil, &mistake.Error{File: in.name, Cause: "is " + kind + ", which kfest does not read", Hint: formatsHint}
	}
	return openText(in, src, numbers, isWanted)
}

const formatsHint = "save the table as CSV (plain or gzip), Stata .dta, Parquet or Excel .xlsx"

func unsupportedKind(head []byte) string {
	for _, format := range [...]struct{ magic, kind string }{
		{"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook"},
		{"$FL2", "an SPSS file"},
		{"$FL3", "an SPSS file"},
		{"RDX2\n", "an R data file"},
		{"RDX3\n", "an R data file"},
		{"X\n\x00\x00", "an R data file"},
		{"ARROW1\x00", "a Feather file"},
		{"\x89HDF", "an HDF5 file"},
		{"%PDF-", "a PDF document"},
		{"BZh91AY", "compressed with bzip2"},
		{"\xfd7zXZ", "compressed with xz"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd"},
		{"version https://git-lfs", "a Git LFS pointer"},
	} {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return format.kind
		}
	}
	return ""
}
