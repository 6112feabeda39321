package parquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/plain"
	"github.com/parquet-go/parquet-go/format"
)

// values are a page's values end to end, little-endian. A truth value takes a byte.
type values struct {
	data    []byte
	width   int
	offsets []uint32 // if their widths differ
}

func (v values) at(i int) []byte {
	if v.offsets == nil {
		return clipped(v.data)[i*v.width : (i+1)*v.width]
	}
	if start, end := v.offsets[i], v.offsets[i+1]; start != end {
		return v.data[start:end]
	}
	return nil // an empty text is missing too
}

func (l leaf) width() int {
	return [...]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8,
		format.ByteArray: 0, format.FixedLenByteArray: int(l.TypeLength.V)}[l.Type.V]
}

func (p *pages) decode(encoding format.Encoding, data []byte, count int) (v values, err error) {
	kind := p.leaf.Type.V
	v.width = p.leaf.width()
	if encoding >= format.DeltaBinaryPacked && encoding <= format.DeltaByteArray && deltaCount(data) != uint64(count) {
		return v, errors.New("a page's counts of values disagree")
	}
	switch {
	case kind == format.Boolean && encoding == format.Plain:
		for i := range count {
			v.data = append(v.data, data[i/8]>>(i%8)&1)
		}
	case kind == format.Boolean && encoding == format.RLE:
		for _, truth := range appendRuns(nil, data[4:], 1, count) {
			v.data = append(v.data, byte(truth))
		}
	case encoding == format.Plain && kind == format.ByteArray:
		v.data, v.offsets, err = new(plain.Encoding).DecodeByteArray(nil, data, nil)
	case encoding == format.Plain:
		v.data = data
	case encoding == format.ByteStreamSplit && count*v.width == len(data):
		v.data = make([]byte, len(data))
		for i, b := range data {
			v.data[i%count*v.width+i/count] = b
		}
	case encoding == format.DeltaLengthByteArray:
		v.data, v.offsets, err = new(delta.LengthByteArrayEncoding).DecodeByteArray(nil, data, nil)
	case encoding == format.DeltaByteArray:
		v.data, v.offsets, err = new(delta.ByteArrayEncoding).DecodeByteArray(nil, data, nil)
	case encoding == format.DeltaBinaryPacked && kind == format.Int32:
		var integers []int32
		if integers, err = new(delta.BinaryPackedEncoding).DecodeInt32(nil, data); err == nil {
			v.data, err = binary.Append(nil, binary.LittleEndian, integers)
		}
	case encoding == format.DeltaBinaryPacked && kind == format.Int64:
		var integers []int64
		if integers, err = new(delta.BinaryPackedEncoding).DecodeInt64(nil, data); err == nil {
			v.data, err = binary.Append(nil, binary.LittleEndian, integers)
		}
	default:
		err = p.table.unsupported("the encoding " + encoding.String() + " for " + kind.String())
	}
	return v, err
}

// deltaCount is the third number of a delta encoding's header. The library allocates as it says.
func deltaCount(data []byte) (count uint64) {
	for range 3 {
		var length int
		count, length = binary.Uvarint(data)
		data = data[length:]
	}
	return count
}

// appendRuns decodes count numbers of the given bit width. Each run either repeats one, or packs groups of eight.
func appendRuns(numbers []uint32, data []byte, width, count int) []uint32 {
	data = clipped(data)
	for count > 0 {
		header, length := binary.Uvarint(data)
		data = data[length:]
		run := int(min(header>>1, uint64(count)))
		if header&1 == 0 {
			var padded [4]byte
			data = data[copy(padded[:(width+7)/8], data[:(width+7)/8]):]
			for range run {
				numbers = append(numbers, binary.LittleEndian.Uint32(padded[:]))
			}
		} else {
			run = min(8*run, count)
			var bits uint64
			for i, held := 0, 0; i < run; i++ {
				for ; held < width; held += 8 {
					bits, data = bits|uint64(data[0])<<held, data[1:]
				}
				numbers = append(numbers, uint32(bits&(1<<width-1)))
				bits, held = bits>>width, held-width
			}
		}
		if count -= run; length == 0 {
			panic("the runs end early")
		}
	}
	return numbers
}
