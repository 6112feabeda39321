package delimited

import (
	"bytes"
	"io"
	"slices"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/mistake"
)

const (
	// SampleBytes is how much text the header and the decimal mark are judged by.
	SampleBytes     = 64 << 10
	longSampleBytes = 1 << 20
	// ChunkBytes is small because touching fresh memory costs more than parsing.
	ChunkBytes = 32 << 10
)

// chunker cuts a stream of text into runs of whole records.
type chunker struct {
	reader   io.Reader
	file     string
	pending  []byte // read, but not handed out
	carry    []byte // pending's storage after the sample
	line     int    // of pending's first byte
	consumed int64
	ended    bool
}

// fill reads until data has the given length or the text ends, which it then
// does with a line feed.
func (c *chunker) fill(data []byte, length int) ([]byte, error) {
	data = slices.Grow(data, max(0, length-len(data)))
	for len(data) < length && !c.ended {
		n, err := c.reader.Read(data[len(data):length])
		data = data[:len(data)+n]
		if c.ended = err == io.EOF; err != nil && !c.ended {
			return nil, err
		}
		if c.ended {
			data = bytes.TrimSuffix(data, []byte{0x1a}) // DOS's end-of-file mark
			if len(data) > 0 && data[len(data)-1] != '\n' {
				data = append(data, '\n')
			}
		}
	}
	return data, nil
}

// sample returns the first whole lines without consuming them.
func (c *chunker) sample(length int) (lines []byte, err error) {
	for ; ; length *= 2 {
		if c.pending, err = c.fill(c.pending, length); err != nil {
			return nil, err
		}
		lines = c.pending[:bytes.LastIndexByte(c.pending, '\n')+1]
		count := bytes.Count(lines, []byte{'\n'})
		switch {
		case c.ended || count >= 8 || length >= input.MaxLineBytes && count > 0:
			return lines, nil
		case length >= input.MaxLineBytes:
			return nil, c.lineTooLong()
		}
	}
}

// skip consumes the start of the sample.
func (c *chunker) skip(length int) {
	c.advance(c.pending[:length])
	c.pending = c.pending[length:]
}

func (c *chunker) advance(over []byte) {
	c.line += bytes.Count(over, []byte{'\n'})
	c.consumed += int64(len(over))
}

// next returns the next records, in buffer or in the sample's own storage.
// They are empty at the end of the text.
func (c *chunker) next(buffer *[]byte, d delimiter) (records []byte, err error) {
	if c.carry == nil && len(c.pending) > ChunkBytes {
		if length := d.wholeRecords(c.pending[:ChunkBytes]); length > 0 {
			records = c.pending[:length]
			c.skip(length)
			return records, nil
		}
	}
	data := append((*buffer)[:0], c.pending...)
	target := ChunkBytes
	if c.consumed > 128*ChunkBytes {
		target *= 8 // in a large file, handing chunks to other threads costs more
	}
	for ; ; target *= 2 {
		if data, err = c.fill(data, target); err != nil {
			return nil, err
		}
		length := len(data)
		if !c.ended {
			length = d.wholeRecords(data)
		}
		if length > 0 || c.ended {
			c.carry = append(c.carry[:0], data[length:]...)
			c.pending, *buffer = c.carry, data
			c.advance(data[:length])
			return data[:length], nil
		}
		if target >= input.MaxLineBytes {
			return nil, c.lineTooLong()
		}
	}
}

func (c *chunker) lineTooLong() *mistake.Error {
	return &mistake.Error{File: c.file, Line: c.line, Cause: "the line is longer than the limit of " + input.ByteSize(input.MaxLineBytes),
		Hint: "look for a quote that never closes, and check that the file is a table"}
}
