package io

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	stdio "io"
	"io/fs"
	"os"
	"runtime"
	"syscall"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Source names an input and says how to read it.
type Source struct {
	Path     string // "-" is Stdin
	Stdin    stdio.Reader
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

func (s Source) threads() int {
	if s.Threads > 0 {
		return min(s.Threads, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

// input is an open source, decompressed.
type input struct {
	*bufio.Reader
	name string
	file *os.File // nil for standard input
	size int64    // of a regular, uncompressed file; otherwise 0
}

func openInput(src Source) (*input, error) {
	in := &input{name: src.Name()}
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
	head, err := in.head()
	if err == nil && bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		in.Reader, in.size = bufio.NewReader(&gunzipper{name: in.name, source: countingReader{reader: in.Reader}}), 0
	}
	if err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (in *input) openFile(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), errors.Is(err, syscall.ENAMETOOLONG):
		return &mistake.Error{File: path, Cause: "no such file", Hint: "check the path and the working directory"}
	case err != nil:
		return err
	case info.IsDir():
		return &mistake.Error{File: path, Cause: "is a directory", Hint: "name a file inside it"}
	case info.Mode().IsRegular():
		in.size = info.Size()
	}
	in.file, err = os.Open(path)
	return err
}

func (in *input) close() {
	if in.file != nil {
		_ = in.file.Close() // nothing was written, so nothing can be lost
	}
}

// head returns the first bytes without consuming them.
func (in *input) head() ([]byte, error) {
	head, err := in.Peek(512)
	if errors.Is(err, stdio.EOF) {
		err = nil
	}
	return head, err
}

// randomAccess serves the binary formats, which are not laid out in reading order.
func (in *input) randomAccess() (*stdio.SectionReader, error) {
	if in.size > 0 {
		return stdio.NewSectionReader(in.file, 0, in.size), nil
	}
	data, err := readAtMost(in, in.name, maxLoadedBytes, "save it as an uncompressed file and give its path")
	return stdio.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
}

func readAtMost(r stdio.Reader, name string, limit int64, hint string) ([]byte, error) {
	data, err := stdio.ReadAll(stdio.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		return nil, &mistake.Error{File: name, Cause: "is larger than the limit of " + byteSize(limit), Hint: hint}
	}
	return data, err
}

// countingReader also remembers a failure, which tells a bad disk from a bad archive.
type countingReader struct {
	reader  stdio.Reader
	count   int64
	failure error
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	c.count += int64(n)
	if err != nil && !errors.Is(err, stdio.EOF) {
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
	case expandsTooFar(g.source.count, g.expanded):
		return n, expansionError(g.name, "if that is intended, decompress it first")
	case err != nil && !errors.Is(err, stdio.EOF):
		return n, &mistake.Error{File: g.name, Cause: "the gzip file is truncated or damaged", Hint: "copy or compress it again"}
	}
	return n, err
}
