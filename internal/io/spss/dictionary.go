// Package spss reads SPSS system files (.sav and .zsav), whose format the
// GNU PSPP developers' guide describes.
package spss

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
)

// A case is a run of elements of 8 bytes: one for a number, several for a text.
const elementBytes = 8

// The kinds of compression.
const (
	uncompressed = iota
	byteCodes
	zippedByteCodes
)

type variable struct {
	name   []byte
	offset int // in a case
	width  int // of a text; 0 for a number
	isDate bool

	missing     [][]byte // the user's missing values
	low, high   float64  // and their range, which is empty if low > high
	valueLabels []valueLabel
}

type valueLabel struct{ value, label []byte }

// dictionary is all that precedes the cases.
type dictionary struct {
	order         binary.ByteOrder
	compression   int
	bias          float64 // of a byte code
	systemMissing float64
	cases         int64 // negative if unknown
	caseBytes     int
	variables     []*variable
	byElement     []*variable // nil where a text continues
	weight        *variable
	encoding      string
}

// Is reports whether a file that starts with head is a system file.
func Is(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("$FL2")) || bytes.HasPrefix(head, []byte("$FL3"))) &&
		(bytes.HasPrefix(head[4:], []byte("@(#)")) || bytes.IndexByte(head, 0) >= 0)
}

// decoder reads fields in order. After its first error it yields zeros, and it
// never allocates more than it has read.
type decoder struct {
	reader io.Reader
	order  binary.ByteOrder
	offset int64
	err    error
}

func (r *decoder) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

func (r *decoder) bytes(n int) []byte {
	if n < 0 || r.offset+int64(n) > input.MaxLoadedBytes {
		r.fail("a record claims an impossible size")
	}
	var data []byte
	for len(data) < n && r.err == nil {
		start := len(data)
		data = append(data, make([]byte, min(n-start, 1<<16))...)
		_, r.err = io.ReadFull(r.reader, data[start:])
	}
	if r.err != nil {
		return make([]byte, max(0, min(n, elementBytes)))
	}
	r.offset += int64(n)
	return data
}

func (r *decoder) integer() int    { return int(int32(r.order.Uint32(r.bytes(4)))) }
func (r *decoder) number() float64 { return math.Float64frombits(r.order.Uint64(r.bytes(8))) }

// readDictionary also returns where the dictionary ends.
func readDictionary(file *bufio.Reader) (*dictionary, int64, error) {
	r := &decoder{reader: file, order: binary.LittleEndian}
	r.bytes(64)             // the magic number and the writer's name
	if r.bytes(4)[0] == 0 { // the layout code, 2 or 3
		r.order = binary.BigEndian
	}
	d := &dictionary{order: r.order, systemMissing: -math.MaxFloat64}
	r.integer() // the size of a case, which some writers get wrong
	d.compression = r.integer()
	weight := r.integer()
	d.cases, d.bias = int64(r.integer()), r.number()
	r.bytes(9 + 8 + 64 + 3) // date, time, label and padding
	if d.compression < uncompressed || d.compression > zippedByteCodes {
		r.fail("its compression is unknown")
	}
	extensions := map[int][]byte{}
	for kind := 0; kind != 999 && r.err == nil; {
		switch kind = r.integer(); kind {
		case 2:
			d.readVariable(r)
		case 3:
			d.readValueLabels(r)
		case 6: // lines of notes
			r.bytes(80 * r.integer())
		case 7:
			subtype, size, count := r.integer(), r.integer(), r.integer()
			extensions[subtype] = append(extensions[subtype], r.bytes(size*count)...)
		case 999:
			r.integer()
		default:
			r.fail("a record has the unknown type %d", kind)
		}
	}
	if r.err != nil {
		return nil, 0, r.err
	}
	d.caseBytes, d.weight = elementBytes*len(d.byElement), d.variableAt(weight)
	d.extend(extensions)
	if len(d.variables) == 0 || slices.ContainsFunc(d.variables, func(v *variable) bool { return v.offset+v.storedBytes() > d.caseBytes }) {
		return nil, 0, errors.New("its variables do not fit a case")
	}
	return d, r.offset, nil
}

// A text longer than 255 bytes is stored as segments, each of 255 bytes and one of padding.
const segmentBytes = 255

func (v *variable) storedBytes() int { return v.width + (v.width-1)/segmentBytes }

// variableAt counts elements from 1, as the file does.
func (d *dictionary) variableAt(element int) *variable {
	if element < 1 || element > len(d.byElement) {
		return nil
	}
	return d.byElement[element-1]
}

func (d *dictionary) readVariable(r *decoder) {
	v := &variable{offset: elementBytes * len(d.byElement), width: r.integer(), low: 1}
	hasLabel, missing, format := r.integer(), r.integer(), r.integer()>>16
	r.integer() // the format for writing
	v.name = bytes.TrimRight(r.bytes(8), " \x00")
	// DATE, DATETIME, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE and YMDHMS
	v.isDate = slices.Contains([]int{20, 22, 23, 24, 28, 29, 30, 38, 39, 41}, format)
	if v.width < -1 || v.width > segmentBytes || missing < -3 || missing == -1 || missing > 3 {
		r.fail("a variable's record is malformed")
		return
	}
	if hasLabel != 0 {
		r.bytes((r.integer() + 3) &^ 3)
	}
	if missing < 0 {
		v.low, v.high, missing = r.number(), r.number(), -missing-2
	}
	for range missing {
		v.missing = append(v.missing, r.bytes(elementBytes))
	}
	if v.width < 0 {
		v = nil
	} else if d.variables = append(d.variables, v); len(d.variables) > input.MaxColumns {
		r.fail("it has more than the limit of %d variables", input.MaxColumns)
	}
	d.byElement = append(d.byElement, v)
}

func (d *dictionary) readValueLabels(r *decoder) {
	var labels []valueLabel
	for count := r.integer(); count > 0 && r.err == nil; count-- {
		value, length := r.bytes(elementBytes), int(r.bytes(1)[0])
		if padded := r.bytes(length | 7); r.err == nil {
			labels = append(labels, valueLabel{value, padded[:length]})
		}
	}
	if r.integer() != 4 {
		r.fail("value labels name no variables")
	}
	for count := r.integer(); count > 0 && r.err == nil; count-- {
		if v := d.variableAt(r.integer()); v != nil {
			v.valueLabels = labels
		}
	}
}

// extend applies the records that later versions of the format added.
func (d *dictionary) extend(records map[int][]byte) {
	const integerInfo, floatInfo, longNames, longTexts, caseCount, encoding, longTextsMissing = 3, 4, 13, 14, 16, 20, 22
	if info := records[floatInfo]; len(info) >= 8 {
		d.systemMissing = math.Float64frombits(d.order.Uint64(info))
	}
	if count := records[caseCount]; len(count) >= 16 && d.cases < 0 {
		d.cases = int64(d.order.Uint64(count[8:]))
	}
	if info := records[integerInfo]; len(info) >= 32 {
		d.encoding = "windows-" + strconv.Itoa(int(d.order.Uint32(info[28:])))
	}
	if name := records[encoding]; name != nil {
		d.encoding = strings.ToLower(string(name))
	}
	lengths, names := pairs(records[longTexts]), pairs(records[longNames])
	byName := map[string]*variable{}
	segments := d.variables
	d.variables = nil
	for len(segments) > 0 {
		v, used := segments[0], 1
		if length, err := strconv.ParseUint(string(lengths[string(v.name)]), 10, 15); err == nil && length > segmentBytes {
			v.width, used = int(length), (int(length)+251)/252
		}
		if long, found := names[string(v.name)]; found {
			v.name = long
		}
		d.variables, byName[string(v.name)], segments = append(d.variables, v), v, segments[min(used, len(segments)):]
	}
	r := &decoder{reader: bytes.NewReader(records[longTextsMissing]), order: d.order}
	for r.err == nil {
		v, count, length := byName[string(r.bytes(r.integer()))], r.bytes(1)[0], r.integer()
		for range count {
			if value := r.bytes(length); v != nil && v.width > 0 && r.err == nil {
				v.missing = append(v.missing, value)
			}
		}
	}
}

// pairs reads a list of NAME=value, separated by tabs.
func pairs(record []byte) map[string][]byte {
	values := map[string][]byte{}
	for pair := range bytes.SplitSeq(record, []byte{'\t'}) {
		if name, value, found := bytes.Cut(pair, []byte{'='}); found {
			values[string(name)] = bytes.TrimRight(value, "\x00")
		}
	}
	return values
}
