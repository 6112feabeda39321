package spss

import (
	"bufio"
	"compress/zlib"
	"errors"
	"io"
	"math"

	"github.com/kfest/kfest/internal/io/input"
)

// cases reads one case after another.
type cases struct {
	*dictionary
	reader *bufio.Reader
	record []byte
	read   int64
	block  [8]byte
	codes  []byte // the rest of block
}

func (c *cases) Next() (bool, error) {
	var err error
	if c.compression == uncompressed {
		_, err = io.ReadFull(c.reader, c.record)
	} else {
		err = c.expand()
	}
	switch atEnd := errors.Is(err, io.EOF); {
	case c.read == c.cases && c.cases > 0 && err == nil:
		return false, errors.New("it has more cases than its header says")
	case c.read == c.cases && errors.Is(err, io.ErrUnexpectedEOF): // padding
		return false, nil
	case atEnd && c.read < c.cases:
		return false, io.ErrUnexpectedEOF
	case atEnd:
		_, err = io.Copy(io.Discard, c.reader) // reaches the last checksum
		return false, err
	}
	c.read++
	return err == nil, err
}

// expand decodes a case from blocks of 8 codes, each followed by the elements that had no code of their own.
func (c *cases) expand() error {
	const padding, end, verbatim, spaces, missing = 0, 252, 253, 254, 255
	for rest := c.record; len(rest) > 0; {
		var err error
		if len(c.codes) == 0 {
			_, err = io.ReadFull(c.reader, c.block[:])
			c.codes = c.block[:]
		}
		code := c.codes[0]
		c.codes = c.codes[1:]
		switch {
		case err != nil:
		case code == padding:
			continue
		case code == end:
			err = io.EOF
		case code == verbatim:
			if _, err = io.ReadFull(c.reader, rest[:elementBytes]); errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
		case code == spaces:
			copy(rest, "        ")
		case code == missing:
			c.order.PutUint64(rest, math.Float64bits(c.systemMissing))
		default:
			c.order.PutUint64(rest, math.Float64bits(float64(code)-c.bias))
		}
		if errors.Is(err, io.EOF) && len(rest) < len(c.record) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		rest = rest[elementBytes:]
	}
	return nil
}

// zlibBlocks reads the streams of a .zsav file as one.
type zlibBlocks struct {
	file     string
	source   *bufio.Reader // lets zlib stop at the end of its stream
	left     *io.LimitedReader
	size     int64
	block    io.Reader
	expanded int64
}

func newZlibBlocks(file string, r *decoder) *zlibBlocks {
	r.bytes(8) // this header's own offset
	trailer := int64(r.order.Uint64(r.bytes(8)))
	r.bytes(8) // the trailer's length
	z := &zlibBlocks{file: file, size: trailer - r.offset}
	z.left = &io.LimitedReader{R: r.reader, N: z.size}
	z.source = bufio.NewReader(z.left)
	return z
}

func (z *zlibBlocks) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil {
		if z.block == nil {
			if z.left.N <= 0 && z.source.Buffered() == 0 {
				return 0, io.EOF
			}
			if z.block, err = zlib.NewReader(z.source); err != nil {
				return 0, err
			}
		}
		if n, err = z.block.Read(p); errors.Is(err, io.EOF) {
			z.block, err = nil, nil
		}
	}
	if z.expanded += int64(n); input.ExpandsTooFar(z.size-z.left.N, z.expanded) {
		return n, input.ExpansionError(z.file, "if that is intended, save it as .sav")
	}
	return n, err
}
