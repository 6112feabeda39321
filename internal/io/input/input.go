// Package input opens a file or standard input, decompresses it and decodes its text, within limits.
package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"syscall"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// NewNumberParser applies the source's decimal mark and missing-value codes.
func NewNumberParser(src Source) (*literal.NumberParser, error) {
	p := &literal.NumberParser{Notation: literal.LikelyPoint}
	switch strings.ToLower(src.Decimal) {
	case "":
	case "point", ".":
		p.Notation, p.Stated = literal.DecimalPoint, true
	case "comma", ",":
		p.Notation, p.Stated = literal.DecimalComma, true
	default:
		return nil, &mistake.Error{Cause: "unknown decimal mark " + mistake.Quote(src.Decimal), Hint: "--decimal takes point or comma"}
	}
	for _, code := range src.NA {
		p.MissingTexts = append(p.MissingTexts, literal.CleanText(code))
		if x, ok := literal.PlainNumber(strings.Replace(literal.CleanText(code), ",", ".", 1)); ok {
			// Stata and Parquet may hold the code in single precision.
			p.MissingCodes = append(p.MissingCodes, x, float64(float32(x)))
		}
	}
	return p, nil
}

// Source names an input and says how to read it.
type Source struct {
	Path     string // "-" is Stdin
	Stdin    io.Reader
	NA       []string // further codes for a missing value
	Threads  int      // 0 is all processors
	Decimal  string   // "point", "comma", or "" to detect
	Encoding string   // "" to detect
	Sheet    string   // of a workbook; "" is the one that has the columns
}

// Name is what messages call the source.
func (s Source) Name() string {
	if s.Path == "-" {
		return "standard input"
	}
	return s.Path
}

// ThreadCount is how many threads may parse at once.
func (s Source) ThreadCount() int {
	if s.Threads > 0 {
		return min(s.Threads, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

// Input is an open source, decompressed.
type Input struct {
	*bufio.Reader
	Name string
	file *os.File // nil for standard input
	Size int64    // of a regular, uncompressed file; otherwise 0
}

// Open opens a source, and unpacks it if it is a gzip file.
func Open(src Source) (*Input, error) {
	in := &Input{Name: src.Name()}
	reader := src.Stdin
	if src.Path != "-" {
		if err := in.openFile(src.Path); err != nil {
			return nil, err
		}
		reader = in.file
	} else if reader == nil {
		reader = os.Stdin
	}
	in.Reader = bufio.NewReader(reader)
	head, err := in.Head()
	if err == nil && bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		in.Reader, in.Size = bufio.NewReader(&gunzipper{name: in.Name, source: countingReader{reader: in.Reader}}), 0
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

func (in *Input) openFile(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), errors.Is(err, syscall.ENAMETOOLONG):
		return &mistake.Error{File: path, Cause: "no such file", Hint: "check the path and the working directory"}
	case err != nil:
		return err
	case info.IsDir():
		return &mistake.Error{File: path, Cause: "is a directory", Hint: "name a file inside it"}
	case info.Mode().IsRegular():
		in.Size = info.Size()
	}
	in.file, err = os.Open(path)
	return err
}

func (in *Input) Close() {
	if in.file != nil {
		_ = in.file.Close() // nothing was written, so nothing can be lost
	}
}

// Head returns the first bytes without consuming them.
func (in *Input) Head() ([]byte, error) {
	head, err := in.Peek(512)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// RandomAccess serves the binary formats, which are not laid out in reading order.
func (in *Input) RandomAccess() (*io.SectionReader, error) {
	if in.Size > 0 {
		return io.NewSectionReader(in.file, 0, in.Size), nil
	}
	data, err := ReadAtMost(in, in.Name, MaxLoadedBytes, "save it as an uncompressed file and give its path")
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
}

// ReadAtMost reads to the end, and refuses more than the limit.
func ReadAtMost(r io.Reader, name string, limit int64, hint string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		return nil, &mistake.Error{File: name, Cause: "is larger than the limit of " + ByteSize(limit), Hint: hint}
	}
	return data, err
}

// countingReader also remembers a failure, which tells a bad disk from a bad archive.
type countingReader struct {
	reader  io.Reader
	count   int64
	failure error
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	c.count += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		c.failure = err
	}
	return n, err
}

type gunzipper struct {
	name     string
	source   countingReader
	stream   *gzip.Reader
	expanded int64
}

func (g *gunzipper) Read(p []byte) (n int, err error) {
	if g.stream == nil {
		g.stream, err = gzip.NewReader(&g.source)
	}
	if err == nil {
		n, err = g.stream.Read(p)
	}
	g.expanded += int64(n)
	switch {
	case g.source.failure != nil:
		return n, g.source.failure
	case ExpandsTooFar(g.source.count, g.expanded):
		return n, ExpansionError(g.name, "if that is intended, decompress it first")
	case err != nil && !errors.Is(err, io.EOF):
		return n, &mistake.Error{File: g.name, Cause: "the gzip file is truncated or damaged", Hint: "copy or compress it again"}
	}
	return n, err
}
