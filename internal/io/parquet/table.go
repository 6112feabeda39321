// Package parquet reads the flat columns of a Parquet file.
package parquet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// parquetTable is a Parquet file. Its columns are the leaves of the schema.
type parquetTable struct {
	file    *parquet.File
	source  *io.SectionReader
	leaves  []parquet.LeafColumn
	names   table.Header
	numbers *literal.NumberParser
}

// Is tells the magic number from a text whose first column is named PAR1.
func Is(head []byte) bool {
	return len(head) > 4 && bytes.HasPrefix(head, []byte("PAR1")) && bytes.ContainsAny(head, "\x00\x15")
}

func Open(in *input.Input, numbers *literal.NumberParser) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	t := &parquetTable{source: source, names: table.Header{File: in.Name}, numbers: numbers}
	return t, table.CallLibrary(in.Name, "Parquet", t.open)
}

func (t *parquetTable) checkFooter() error {
	var tail [8]byte
	end := t.source.Size() - int64(len(tail))
	if _, err := t.source.ReadAt(tail[:], end); err != nil {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if string(tail[4:]) != "PAR1" || length > min(end, input.MaxLoadedBytes) {
		return errors.New("its footer is missing")
	}
	footer := make([]byte, length)
	if _, err := t.source.ReadAt(footer, end-length); err != nil {
		return err
	}
	if _, ok := thriftStructLength(footer); !ok {
		return errors.New("its footer is malformed")
	}
	return nil
}

func (t *parquetTable) open() (err error) {
	if err := t.checkFooter(); err != nil {
		return err
	}
	if t.file, err = parquet.OpenFile(t.source, t.source.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
		return err
	}
	for _, path := range t.file.Schema().Columns() {
		leaf, _ := t.file.Schema().Lookup(path...)
		t.leaves = append(t.leaves, leaf)
		name := strings.Join(path, ".")
		if leaf.MaxRepetitionLevel > 0 {
			name = path[0]
		}
		t.names.Names = append(t.names.Names, literal.CleanText(name))
	}
	return nil
}

func (t *parquetTable) Header() table.Header { return t.names }

func (t *parquetTable) Warnings() []string { return nil }

func (t *parquetTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	var columns []*parquetColumn
	err := table.CallLibrary(t.names.File, "Parquet", func() error {
		for slot, index := range chosen.Numbers {
			columns = append(columns, &parquetColumn{table: t, index: index, slot: slot})
		}
		for slot, index := range chosen.Labels {
			columns = append(columns, &parquetColumn{table: t, index: index, slot: slot, isLabel: true})
		}
		return t.check(columns)
	})
	if err != nil {
		return err
	}
	var b table.Batch
	var done int64
	for _, group := range t.file.RowGroups() {
		for left := group.NumRows(); left > 0; {
			rows := min(left, int64(table.BatchRows(chosen)))
			b.ResetNumbered(chosen, done, int(rows), t.file.NumRows())
			err := table.CallLibrary(t.names.File, "Parquet", func() error {
				for _, c := range columns {
					if err := c.read(group, left == group.NumRows(), left == rows, &b); err != nil {
						return err
					}
				}
				return nil
			})
			if err == nil {
				err = visit(&b)
			}
			if err != nil {
				return err
			}
			left, done = left-rows, done+rows
		}
	}
	return nil
}

// check makes sure that the chosen columns are flat and unpack to a bearable size.
func (t *parquetTable) check(columns []*parquetColumn) error {
	var rows, unpacked int64
	tooLarge := input.ExpansionError(t.names.File, "if that is intended, save it as CSV")
	for _, group := range t.file.Metadata().RowGroups {
		if rows += group.NumRows; group.NumRows < 0 || group.NumRows > input.MaxRows ||
			input.ExpandsTooFar(t.source.Size(), rows*int64(max(1, len(columns)))) {
			return tooLarge
		}
		for _, c := range columns {
			if t.leaves[c.index].MaxRepetitionLevel > 0 {
				return t.names.Place(&mistake.Error{Cause: "holds lists", Hint: "give each value a column or a row of its own"}, 0, c.index)
			}
			size, err := t.unpackedSize(&group.Columns[c.index].MetaData, group.NumRows)
			if err != nil {
				return err
			}
			if unpacked += size; input.ExpandsTooFar(t.source.Size(), unpacked) {
				return tooLarge
			}
		}
	}
	if rows != t.file.NumRows() {
		return errors.New("its counts of rows disagree")
	}
	return nil
}

// unpackedSize adds up what the pages of a column chunk claim, since the library allocates as they say.
func (t *parquetTable) unpackedSize(chunk *format.ColumnMetaData, rows int64) (size int64, err error) {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset > 0 {
		start = chunk.DictionaryPageOffset
	}
	pages := bufio.NewReaderSize(io.NewSectionReader(t.source, start, chunk.TotalCompressedSize), 32<<10)
	for {
		window, err := pages.Peek(pages.Size())
		if err != nil && err != io.EOF {
			return 0, err
		}
		if len(window) == 0 {
			return size, nil
		}
		var page format.PageHeader
		length, ok := thriftStructLength(window)
		if !ok || thrift.Unmarshal(new(thrift.CompactProtocol), window[:length], &page) != nil {
			return 0, errors.New("a page header is malformed")
		}
		values := max(page.DataPageHeader.V.NumValues, page.DataPageHeaderV2.V.NumValues)
		if int64(values) > rows || page.CompressedPageSize < 0 ||
			page.UncompressedPageSize < 0 || page.UncompressedPageSize > input.MaxLoadedBytes ||
			page.DictionaryPageHeader.V.NumValues > page.UncompressedPageSize {
			return 0, errors.New("a page claims an impossible size")
		}
		if _, err := pages.Discard(length + int(page.CompressedPageSize)); err != nil {
			return 0, err
		}
		size += int64(page.UncompressedPageSize)
	}
}
