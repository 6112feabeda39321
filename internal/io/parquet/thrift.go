package parquet

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// The types of Thrift's compact protocol, in which Parquet describes itself.
const (
	thriftStop = iota
	thriftTrue
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	_ // Parquet has no maps
	thriftStruct
)

// thriftStructLength measures the structure at the start of data. It has to
// succeed before the library sees one, because the library allocates whatever
// length a damaged text or list claims.
func thriftStructLength(data []byte) (length int, ok bool) {
	w := thriftWalker{rest: data}
	w.skipValue(thriftStruct, 0)
	return len(data) - len(w.rest), !w.failed
}

type thriftWalker struct {
	rest   []byte
	failed bool
}

func (w *thriftWalker) skip(n uint64) {
	if n > uint64(len(w.rest)) {
		w.failed = true
		return
	}
	w.rest = w.rest[n:]
}

// nibbles splits the next byte, whose low half is a type.
func (w *thriftWalker) nibbles() (high uint64, kind byte) {
	if len(w.rest) > 0 {
		high, kind = uint64(w.rest[0]>>4), w.rest[0]&15
	}
	w.skip(1)
	return high, kind
}

func (w *thriftWalker) varint() uint64 {
	value, length := binary.Uvarint(w.rest)
	w.failed = w.failed || length <= 0
	w.rest = w.rest[max(length, 0):]
	return value
}

func (w *thriftWalker) skipValue(kind byte, depth int) {
	const maxDepth = 32
	w.failed = w.failed || depth > maxDepth
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		w.skip(1)
	case thriftInt16, thriftInt32, thriftInt64:
		w.varint()
	case thriftDouble:
		w.skip(8)
	case thriftBinary:
		w.skip(w.varint())
	case thriftList, thriftSet:
		count, element := w.nibbles()
		if count == 15 {
			count = w.varint()
		}
		for ; count > 0 && !w.failed; count-- {
			w.skipValue(element, depth+1)
		}
	case thriftStruct:
		for !w.failed {
			idStep, field := w.nibbles()
			if field == thriftStop {
				return
			}
			if idStep == 0 {
				w.varint()
			}
			if field > thriftFalse { // a field's truth value is in its type
				w.skipValue(field, depth+1)
			}
		}
	default:
		w.failed = true
	}
}

// decodeThrift decodes the structure at the start of data, and returns its length.
func decodeThrift(data []byte, structure any) (length int, ok bool) {
	length, ok = thriftStructLength(data)
	return length, ok && thrift.Unmarshal(new(thrift.CompactProtocol), data[:length], structure) == nil
}
