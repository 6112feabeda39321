// Package delimited reads text whose cells are separated by commas, semicolons, tabs, bars or spaces.
package delimited

import (
	"bytes"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// Table is delimited text.
type Table struct {
	chunker chunker
	layout  layout
	sample  []byte
	numbers *literal.NumberParser
	threads int
	size    int64
	Guess   *mistake.Error
}

// Open finds the header and the delimiter.
func Open(in *input.Input, src input.Source, numbers *literal.NumberParser, isWanted func(string) bool) (table.Table, error) {
	text, err := in.Text(src.Encoding)
	if err != nil {
		return nil, err
	}
	t := &Table{chunker: chunker{reader: text, file: in.Name, line: 1},
		numbers: numbers, threads: src.ThreadCount(), size: in.Size}
	if t.sample, err = t.chunker.sample(SampleBytes); err != nil {
		return nil, err
	}
	var found bool
	t.layout, found = findLayout(t.sample, isWanted)
	switch {
	case table.CountWanted(t.layout.names, isWanted) == 0 && bytes.IndexByte(t.sample, 0) >= 0:
		return nil, &mistake.Error{File: in.Name, Cause: "is not a table in a format that kfest reads", Hint: table.FormatsHint}
	case len(bytes.TrimSpace(t.sample)) == 0:
		return nil, &mistake.Error{File: in.Name, Cause: "is empty", Hint: "check the step that wrote it"}
	case !found:
		return nil, &mistake.Error{File: in.Name, Cause: "has no readable row of column names",
			Hint: "start the table with a header, and close every quote in it"}
	}
	return t, nil
}

func (t *Table) Header() table.Header {
	return table.Header{File: t.chunker.file, Line: t.layout.line, Names: t.layout.names, FindLater: t.findLater}
}

func (t *Table) Warnings() []string {
	if t.Guess == nil {
		return nil
	}
	return []string{t.Guess.Error() + "; --decimal point or --decimal comma settles it"}
}

// Scan parses several chunks at once, and visits them in the file's order.
func (t *Table) Scan(chosen table.Selection, visit func(*table.Batch) error) error {
	if !t.numbers.Stated {
		if err := t.detectNotation(chosen.Numbers); err != nil {
			return err
		}
	}
	t.chunker.skip(t.layout.bodyStart)
	parser := newRowParser(t.Header(), t.layout.delimiter, t.numbers, chosen)
	ahead := 1
	if t.threads > 1 {
		ahead = min(t.threads+1, 16)
	}
	var queue []*chunk
	var spare *chunk
	var readErr error
	for ended := false; ; {
		for len(queue) < ahead && !ended {
			if spare == nil {
				spare = &chunk{parsed: make(chan any, 1)}
			}
			readErr = t.read(spare)
			if ended = len(spare.data) == 0; !ended {
				t.start(parser, spare)
				queue, spare = append(queue, spare), nil
			}
		}
		if len(queue) == 0 {
			return readErr
		}
		spare = queue[0]
		queue = slices.Delete(queue, 0, 1)
		if err := t.finish(spare, visit); err != nil {
			return err
		}
	}
}

// detectNotation reads further ahead while no cell proves the decimal mark,
// since a file sorted by period may open with many whole numbers.
func (t *Table) detectNotation(columns []int) (err error) {
	var proven bool
	t.numbers.Notation, proven = t.layout.detectNotation(t.sample, columns)
	if proven || t.layout.delimiter == ',' || t.chunker.ended {
		return nil
	}
	if t.sample, err = t.chunker.sample(longSampleBytes); err == nil {
		t.numbers.Notation, _ = t.layout.detectNotation(t.sample, columns)
	}
	return err
}

func (t *Table) read(c *chunk) (err error) {
	c.firstLine = t.chunker.line
	c.data, err = t.chunker.next(&c.buffer, t.layout.delimiter)
	c.lineCount = t.chunker.line - c.firstLine
	if t.size > 0 {
		c.batch.Share = float64(t.chunker.consumed) / float64(t.size)
	}
	return err
}

func (t *Table) start(parser *rowParser, c *chunk) {
	parse := func() {
		defer func() { c.parsed <- recover() }()
		parser.parse(c)
	}
	if t.threads > 1 {
		go parse()
	} else {
		parse()
	}
}

func (t *Table) finish(c *chunk, visit func(*table.Batch) error) error {
	if failure := <-c.parsed; failure != nil {
		panic(failure) // here, where the caller can report it
	}
	if t.Guess == nil {
		t.Guess = c.guess
	}
	if err := visit(&c.batch); err != nil {
		return err
	}
	if c.problem != nil {
		return c.problem
	}
	return nil
}

// findLater searches the lines that findLayout did not try.
func (t *Table) findLater(isName func(string) bool) int {
	sample, err := t.chunker.sample(longSampleBytes)
	if err != nil {
		return 0
	}
	line := 0
	for text := range bytes.Lines(sample) {
		if line++; line <= input.MaxTitleLines+1 || literal.IsDigit(text[0]) {
			continue
		}
		if slices.ContainsFunc(strings.FieldsFunc(string(text), func(r rune) bool { return strings.ContainsRune(",;\t|\" \n", r) }), isName) {
			return line
		}
	}
	return 0
}
