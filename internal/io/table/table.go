// Package table is what every file format provides: a header, and batches of the chosen columns.
package table

import (
	"slices"
)

// A Table is an open file of any format whose header has been found.
type Table interface {
	Header() Header
	// Scan calls visit with the chosen columns of successive rows. The batch is reused.
	Scan(chosen Selection, visit func(*Batch) error) error
	// Warnings is complete once Scan has returned.
	Warnings() []string
}

// Selection lists columns by their place in the header. A column may be both
// a number and a label, but appears at most once in each list.
type Selection struct {
	Numbers, Labels []int
	// Glimpsed counts the last of the Labels, which are only searched for signs of trouble. Their own faults do not matter.
	Glimpsed int
}

// Include returns the place of an item in a list, adding it if need be.
func Include[T comparable](list *[]T, item T) int {
	if slot := slices.Index(*list, item); slot >= 0 {
		return slot
	}
	*list = append(*list, item)
	return len(*list) - 1
}

// Batch holds some rows by column, in the order of a selection.
type Batch struct {
	Lines   []int // by row
	Numbers [][]float64
	Labels  [][][]byte
	Gaps    []Gap
	Share   float64 // of the file, read so far; 0 if unknown
}

// A Gap is a run of empty rows, which a batch leaves out.
type Gap struct {
	BeforeRow, Line, Rows int
}

// Reset makes room for the given number of rows.
func (b *Batch) Reset(chosen Selection, rows int) {
	if b.Numbers == nil {
		b.Numbers = make([][]float64, len(chosen.Numbers))
		b.Labels = make([][][]byte, len(chosen.Labels))
	}
	b.Gaps = b.Gaps[:0]
	b.Resize(rows)
}

// ResetNumbered is Reset for a format whose rows count from 1. A total of 0 is unknown.
func (b *Batch) ResetNumbered(chosen Selection, first int64, rows int, total int64) {
	b.Reset(chosen, rows)
	if b.Share = 0; total > 0 {
		b.Share = float64(first+int64(rows)) / float64(total)
	}
	for row := range b.Lines {
		b.Lines[row] = int(first) + row + 1
	}
}

// Resize sets the number of rows. Shrinking keeps the values.
func (b *Batch) Resize(rows int) {
	b.Lines = Resized(b.Lines, rows)
	for i := range b.Numbers {
		b.Numbers[i] = Resized(b.Numbers[i], rows)
	}
	for i := range b.Labels {
		b.Labels[i] = Resized(b.Labels[i], rows)
	}
}

// Resized returns a slice of length n, in the storage of s if that is large enough.
func Resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+n/8)
	}
	return s[:n]
}

// SkipEmptyRow starts or extends a Gap.
func (b *Batch) SkipEmptyRow(beforeRow, line int) {
	if last := len(b.Gaps) - 1; last >= 0 && b.Gaps[last].BeforeRow == beforeRow {
		b.Gaps[last].Rows++
		return
	}
	b.Gaps = append(b.Gaps, Gap{beforeRow, line, 1})
}

// BatchRows keeps a batch of a binary format near a megabyte.
func BatchRows(chosen Selection) int {
	return max(16, min(4096, (1<<17)/(1+len(chosen.Numbers)+len(chosen.Labels))))
}

// FormatsHint goes with a file that cannot be read.
const FormatsHint = "save the table as CSV (plain or gzip), Stata .dta, SPSS .sav, Parquet or Excel .xlsx"
