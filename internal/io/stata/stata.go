// Package stata reads Stata's .dta files, releases 108 to 121, as described in
// Stata's "help dta".
package stata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
)

// FormatError says what is wrong with a file, as in "is truncated".
type FormatError string

func (e FormatError) Error() string { return string(e) }

// ReleaseError is a release of the format that this package does not read.
type ReleaseError int

func (e ReleaseError) Error() string {
	return fmt.Sprintf("has release %d, but only 108 to 121 can be read", int(e))
}

const errTruncated = FormatError("is truncated")

// Kind is a variable's storage type.
type Kind uint8

// The storage types.
const (
	Byte Kind = iota
	Int
	Long
	Float
	Double
	String     // of fixed width
	LongString // strL: a reference to a text after the data
	Alias      // a view of a variable in another frame, which takes no room
)

// Variable is a column.
type Variable struct {
	Name          string
	Format        string // how Stata displays it, such as %td
	Kind          Kind
	offset, width int
	labelSet      string // the name of its value labels
}

// IsText tells strings from numbers.
func (v *Variable) IsText() bool { return v.Kind >= String }

// File is an open data set.
type File struct {
	Variables []Variable
	Rows      int64
	RowBytes  int

	source      io.ReaderAt
	size        int64
	release     int
	order       binary.ByteOrder
	dataStart   int64
	stringStart int64
	longStrings map[reference][]byte
	labelStart  int64
	labelSets   map[string]int64 // their offsets
}

// Is reports whether a file that starts with head is a Stata data set.
func Is(head []byte) bool {
	return bytes.HasPrefix(head, []byte("<stata_dta>")) ||
		len(head) >= 4 && 102 <= head[0] && head[0] <= 115 && head[1] <= 2 && head[2] == 1 && head[3] == 0
}

// Open reads the description of a data set and checks that its rows are all there.
func Open(source io.ReaderAt, size int64) (*File, error) {
	f := &File{source: source, size: size, order: binary.LittleEndian}
	c := &cursor{file: f}
	if release := c.integer(1); release == '<' {
		f.readTaggedHeader(c)
	} else {
		f.release = int(release)
		f.readPlainHeader(c)
	}
	switch {
	case c.err != nil:
		return nil, c.err
	case f.RowBytes == 0:
		return nil, FormatError("has no variables")
	case f.Rows < 0 || f.Rows > (size-f.dataStart)/int64(f.RowBytes):
		return nil, errTruncated
	}
	if f.release >= 117 {
		c.seek(f.dataStart + f.Rows*int64(f.RowBytes))
		c.expect("</data><strls>")
		f.stringStart = c.offset
	} else {
		f.labelStart = f.dataStart + f.Rows*int64(f.RowBytes)
	}
	if c.err != nil {
		return nil, c.err
	}
	return f, nil
}

// ReadRows fills buffer, whose length is a multiple of RowBytes, starting at the given row.
func (f *File) ReadRows(buffer []byte, first int64) error {
	return f.readAt(buffer, f.dataStart+first*int64(f.RowBytes))
}

func (f *File) readAt(buffer []byte, offset int64) error {
	n, err := f.source.ReadAt(buffer, offset)
	switch {
	case n == len(buffer):
		return nil
	case err == io.EOF:
		return errTruncated
	}
	return err
}

// Number returns a numeric variable's value in a row. Stata keeps the top of
// each type's range for its missing values, . and .a to .z, which become NaN.
func (f *File) Number(row []byte, v *Variable) float64 {
	cell := row[v.offset:]
	var x, firstMissing float64
	switch v.Kind {
	case Byte:
		x, firstMissing = float64(int8(cell[0])), 101
	case Int:
		x, firstMissing = float64(int16(f.order.Uint16(cell))), 32741
	case Long:
		x, firstMissing = float64(int32(f.order.Uint32(cell))), 2147483621
	case Float:
		x, firstMissing = float64(math.Float32frombits(f.order.Uint32(cell))), 0x1p127
	default:
		x, firstMissing = math.Float64frombits(f.order.Uint64(cell)), 0x1p1023
	}
	if f.release < 113 && v.Kind < Float {
		firstMissing += 26 // .a to .z did not exist yet
	}
	if x >= firstMissing && !math.IsInf(x, 1) {
		return math.NaN()
	}
	return x
}

// Text returns a string variable's value in a row. Before release 118 it is in
// the code page of the computer that wrote it.
func (f *File) Text(row []byte, v *Variable) ([]byte, error) {
	cell := row[v.offset : v.offset+v.width]
	if v.Kind == String {
		return beforeZero(cell), nil
	}
	variableBytes := [...]int{4, 2, 3, 2, 3}[f.release-117]
	key := reference{f.integer(cell[:variableBytes]), f.integer(cell[variableBytes:])}
	if key == (reference{}) {
		return nil, nil
	}
	if f.longStrings == nil {
		if err := f.readLongStrings(); err != nil {
			return nil, err
		}
	}
	text, found := f.longStrings[key]
	if !found {
		return nil, FormatError(fmt.Sprintf("is damaged: a text of variable %q is absent", v.Name))
	}
	return text, nil
}

// reference names a long string by the cell in which it first appears.
type reference struct{ variable, row uint64 }

func (f *File) readLongStrings() error {
	f.longStrings = map[reference][]byte{}
	c := &cursor{file: f, offset: f.stringStart}
	rowBytes := 8
	if f.release == 117 {
		rowBytes = 4
	}
	for string(c.bytes(3)) == "GSO" {
		key := reference{c.integer(4), c.integer(rowBytes)}
		c.skip(1) // whether the text is binary
		f.longStrings[key] = beforeZero(c.bytes(int64(c.integer(4))))
	}
	return c.err
}

func (f *File) integer(data []byte) (n uint64) {
	for i, b := range data {
		if f.order == binary.BigEndian {
			n = n<<8 | uint64(b)
		} else {
			n |= uint64(b) << (8 * i)
		}
	}
	return n
}

func beforeZero(text []byte) []byte {
	text, _, _ = bytes.Cut(text, []byte{0})
	return text
}
