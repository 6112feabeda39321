// Package parquet reads the flat columns of a Parquet file.
//
// It takes the metadata's types and the delta decoders from parquet-go, but not its root package,
// which cannot read the older LZ4 framing and whose initialisers would slow every run's start.
package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// parquetTable is a Parquet file. Its columns are the leaves of the schema.
type parquetTable struct {
	source   *io.SectionReader
	metadata format.FileMetaData
	leaves   []leaf
	header   table.Header
	numbers  *literal.NumberParser
	unpacked int64 // bytes, so far
}

type leaf struct {
	*format.SchemaElement
	definedLevel int // the definition level of a value that is not null
}

// Is tells the magic number from a text whose first column is named PAR1.
func Is(head []byte) bool {
	return len(head) > 4 && bytes.HasPrefix(head, []byte("PAR1")) && bytes.ContainsAny(head, "\x00\x15")
}

// Open reads the footer.
func Open(in *input.Input, numbers *literal.NumberParser) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	t := &parquetTable{source: source, header: table.Header{File: in.Name, Unreadable: map[int]*mistake.Error{}}, numbers: numbers}
	return t, t.guard(func() error {
		if err := t.readFooter(); err != nil {
			return err
		}
		_, err := t.addColumns(t.metadata.Schema[1:], int(t.metadata.Schema[0].NumChildren.V), nil, 0, false)
		return err
	})
}

// guard runs code that follows the file's own offsets and counts. A panic in there means that they are wrong.
func (t *parquetTable) guard(decode func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("its structure is inconsistent")
		}
		err = table.Damaged(t.header.File, "Parquet", err)
	}()
	return decode()
}

func (t *parquetTable) readFooter() error {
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
	if _, ok := decodeThrift(footer, &t.metadata); !ok {
		return errors.New("its footer is malformed")
	}
	return nil
}

// addColumns takes a group's children from the schema, which lists its tree depth first.
func (t *parquetTable) addColumns(schema []format.SchemaElement, children int, path []string, level int, inList bool) (rest []format.SchemaElement, err error) {
	if len(path) > 100 {
		return nil, errors.New("its schema is nested too deeply")
	}
	for range children {
		node, path, level := &schema[0], append(path[:len(path):len(path)], schema[0].Name), level
		if node.RepetitionType.V != format.Required {
			level++
		}
		inList := inList || node.RepetitionType.V == format.Repeated
		if schema = schema[1:]; node.NumChildren.V > 0 || !node.Type.Valid {
			if schema, err = t.addColumns(schema, int(node.NumChildren.V), path, level, inList); err != nil {
				return nil, err
			}
			continue
		}
		if inList {
			path = path[:1]
			t.header.Unreadable[len(t.leaves)] = &mistake.Error{Cause: "holds lists", Hint: "give each value a column or a row of its own"}
		}
		t.leaves = append(t.leaves, leaf{node, level})
		t.header.Names = append(t.header.Names, literal.CleanText(strings.Join(path, ".")))
	}
	return schema, nil
}

func (t *parquetTable) Header() table.Header { return t.header }
func (t *parquetTable) Warnings() []string   { return nil }

func (t *parquetTable) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	var columns []*column
	for slot, index := range chosen.Numbers {
		columns = append(columns, t.newColumn(index, slot, false))
	}
	for slot, index := range chosen.Labels {
		columns = append(columns, t.newColumn(index, slot, true))
	}
	if err := t.guard(func() error { return t.checkRows(len(columns)) }); err != nil {
		return err
	}
	var b table.Batch
	var done int64
	for _, group := range t.metadata.RowGroups {
		for left := group.NumRows; left > 0; {
			rows := min(left, int64(table.BatchRows(chosen)))
			b.ResetNumbered(chosen, done, int(rows), t.metadata.NumRows)
			err := t.guard(func() error {
				for _, c := range columns {
					if left == group.NumRows {
						c.start(&group.Columns[c.index].MetaData, group.NumRows)
					}
					if err := c.read(&b); err != nil {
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

func (t *parquetTable) checkRows(columns int) error {
	var rows int64
	for _, group := range t.metadata.RowGroups {
		if rows += group.NumRows; group.NumRows < 0 || len(group.Columns) != len(t.leaves) {
			return errors.New("a group of rows is malformed")
		}
		if group.NumRows > input.MaxRows || input.ExpandsTooFar(t.source.Size(), rows*int64(max(1, columns))) {
			return t.tooLarge()
		}
	}
	if rows != t.metadata.NumRows {
		return errors.New("its counts of rows disagree")
	}
	return nil
}

func (t *parquetTable) tooLarge() error {
	return input.ExpansionError(t.header.File, "if that is intended, save it as CSV")
}

func (t *parquetTable) unsupported(what string) error {
	return &mistake.Error{File: t.header.File, Cause: "the Parquet file uses " + what + ", which kfest does not read",
		Hint: "write it again with the default settings, or save it as CSV"}
}
