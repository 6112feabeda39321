package parquet

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
})

var errPageSize = errors.New("a page does not decompress to its stated size")

// decompress never yields more than the stated size. The result lasts until the next call.
func (p *pages) decompress(packed []byte, size int) (plain []byte, err error) {
	if p.codec == format.Uncompressed || len(packed) == 0 {
		return packed, nil
	}
	p.plain = table.Resized(p.plain, size)
	plain = clipped(p.plain)
	switch p.codec {
	case format.Snappy:
		if length, err := s2.DecodedLen(packed); err != nil || length != size {
			return nil, errPageSize
		}
		plain, err = s2.Decode(plain, packed)
	case format.Gzip:
		var stream *gzip.Reader
		if stream, err = gzip.NewReader(bytes.NewReader(packed)); err == nil {
			err = readWhole(stream, plain)
		}
	case format.Brotli:
		err = readWhole(brotli.NewReader(bytes.NewReader(packed)), plain)
	case format.Zstd:
		var decoder *zstd.Decoder
		if decoder, err = zstdDecoder(); err == nil {
			plain, err = decoder.DecodeAll(packed, plain[:0])
		}
	case format.Lz4Raw:
		err = readLZ4Block(packed, plain)
	case format.Lz4: // writers disagreed on its framing
		if !readHadoopLZ4(packed, plain) && readLZ4Block(packed, plain) != nil {
			err = readWhole(lz4.NewReader(bytes.NewReader(packed)), plain)
		}
	default:
		err = p.table.unsupported(p.codec.String() + " compression")
	}
	if err == nil && len(plain) != size {
		err = errPageSize
	}
	return plain, err
}

// readWhole reads on to the stream's end, where its checksum stands.
func readWhole(stream io.Reader, plain []byte) error {
	if _, err := io.ReadFull(stream, plain); err != nil {
		return err
	}
	if _, err := io.ReadFull(stream, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return errPageSize
	}
	return nil
}

func readLZ4Block(packed, plain []byte) error {
	if len(plain) == 0 {
		return nil
	}
	if n, err := lz4.UncompressBlock(packed, plain); err != nil || n != len(plain) {
		return errPageSize
	}
	return nil
}

// readHadoopLZ4 reads runs that each state their plain size, and then hold blocks that each state their packed size.
func readHadoopLZ4(packed, plain []byte) bool {
	size := func() int {
		if len(packed) < 4 {
			return -1
		}
		n := int(binary.BigEndian.Uint32(packed))
		packed = packed[4:]
		return n
	}
	for len(plain) > 0 {
		run := size()
		if run <= 0 || run > len(plain) {
			return false
		}
		for run > 0 {
			length := size()
			if length <= 0 || length > len(packed) {
				return false
			}
			n, err := lz4.UncompressBlock(packed[:length], plain[:run])
			if err != nil {
				return false
			}
			packed, plain, run = packed[length:], plain[n:], run-n
		}
	}
	return true
}
