package io

import (
	"bytes"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
)

// textTable is delimited text.
type textTable struct {
	chunker chunker
	layout  layout
	sample  []byte
	numbers *numberParser
	threads int
	size    int64
	guess   *mistake.Error
}

func openText(in *input, src Source, numbers *numberParser, isWanted func(string) bool) (table, error) {
	text, err := in.text(src.Encoding)
	if err != nil {
		return nil, err
	}
	t := &textTable{chunker: chunker{reader: text, file: in.name, line: 1},
		numbers: numbers, threads: src.threads(), size: in.size}
	if t.sample, err = t.chunker.sample(sampleBytes); err != nil {
		return nil, err
	}
	var found bool
	t.layout, found = findLayout(t.sample, isWanted)
	switch {
	case countWanted(t.layout.names, isWanted) == 0 && bytes.IndexByte(t.sample, 0) >= 0:
		return nil, &mistake.Error{File: in.name, Cause: "is not a table in a format that kfest reads", Hint: formatsHint}
	case len(bytes.TrimSpace(t.sample)) == 0:
		return nil, &mistake.Error{File: in.name, Cause: "is empty", Hint: "check the step that wrote it"}
	case !found:
		return nil, &mistake.Error{File: in.name, Cause: "has no readable row of column names",
			Hint: "start the table with a header, and close every quote in it"}
	}
	return t, nil
}

func (t *textTable) header() header {
	return header{file: t.chunker.file, line: t.layout.line, names: t.layout.names}
}

func (t *textTable) warnings() []string {
	if t.guess == nil {
		return nil
	}
	return []string{t.guess.Error() + "; --decimal point or --decimal comma settles it"}
}

// scan parses several chunks at once, and visits them in the file's order.
func (t *textTable) scan(chosen selection, visit func(*batch) error) error {
	if !t.numbers.stated {
		if err := t.detectNotation(chosen.numbers); err != nil {
			return err
		}
	}
	t.chunker.skip(t.layout.bodyStart)
	parser := newRowParser(t.header(), t.layout.delimiter, t.numbers, chosen)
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
				spare = &chunk{parsed: make(chan struct{}, 1)}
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
func (t *textTable) detectNotation(columns []int) (err error) {
	var proven bool
	t.numbers.notation, proven = t.layout.detectNotation(t.sample, columns)
	if proven || t.layout.delimiter == ',' || t.chunker.ended {
		return nil
	}
	if t.sample, err = t.chunker.sample(longSampleBytes); err == nil {
		t.numbers.notation, _ = t.layout.detectNotation(t.sample, columns)
	}
	return err
}

func (t *textTable) read(c *chunk) (err error) {
	c.firstLine = t.chunker.line
	c.data, err = t.chunker.next(&c.buffer, t.layout.delimiter)
	c.lineCount = t.chunker.line - c.firstLine
	if t.size > 0 {
		c.batch.share = float64(t.chunker.consumed) / float64(t.size)
	}
	return err
}

func (t *textTable) start(parser *rowParser, c *chunk) {
	parse := func() {
		parser.parse(c)
		c.parsed <- struct{}{}
	}
	if t.threads > 1 {
		go parse()
	} else {
		parse()
	}
}

func (t *textTable) finish(c *chunk, visit func(*batch) error) error {
	<-c.parsed
	if t.guess == nil {
		t.guess = c.guess
	}
	if err := visit(&c.batch); err != nil {
		return err
	}
	if c.problem != nil {
		return c.problem
	}
	return nil
}
