package io

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

const parameterJSONHint = `give a list of objects with category, period, name1, name2 and value, or an object with that list under "parameters"`

// isJSON looks past byte-order marks and the zero bytes of UTF-16.
func isJSON(head []byte) bool {
	text := strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return -1
		}
		return r
	}, string(head))
	for _, start := range [...]string{`{"`, "[{", "[]", "{}"} {
		if strings.HasPrefix(text, start) {
			return true
		}
	}
	return false
}

// jsonRows walks a JSON text and knows its line.
type jsonRows struct {
	*json.Decoder
	file         string
	data         []byte
	line, offset int
}

func readParameterJSON(in *input.Input, src Source) (parameterRecords, error) {
	text, err := in.Text(src.Encoding)
	if err != nil {
		return nil, err
	}
	data, err := input.ReadAtMost(text, in.Name, input.MaxParameterBytes, "check that it is the table of parameters")
	if err != nil {
		return nil, err
	}
	data = []byte(literal.RepairUTF8(string(data)))
	rows := &jsonRows{Decoder: json.NewDecoder(bytes.NewReader(data)), file: in.Name, data: data, line: 1}
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal(data, new(json.RawMessage)), &syntax) {
		return nil, &mistake.Error{File: in.Name, Line: rows.lineAt(int(syntax.Offset)), Cause: "invalid JSON: " + syntax.Error(),
			Hint: "check that the file is complete"}
	}
	if !rows.enterList() {
		return nil, &mistake.Error{File: in.Name, Cause: "holds no list of parameters", Hint: parameterJSONHint}
	}
	var records parameterRecords
	for rows.More() {
		if len(records) == input.MaxParameterRows {
			return nil, tooManyParameters(in.Name)
		}
		record, err := rows.record()
		if err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, nil
}

// lineAt takes offsets in rising order.
func (j *jsonRows) lineAt(offset int) int {
	j.line += bytes.Count(j.data[j.offset:offset], []byte{'\n'})
	j.offset = offset
	return j.line
}

// enterList moves to the first row.
func (j *jsonRows) enterList() bool {
	token, err := j.Token()
	if err == nil && token == json.Delim('{') {
		for j.More() {
			if key, err := j.Token(); err == nil && key == "parameters" {
				token, err = j.Token()
				return err == nil && token == json.Delim('[')
			}
			if j.Decode(new(json.RawMessage)) != nil {
				return false
			}
		}
	}
	return err == nil && token == json.Delim('[')
}

func (j *jsonRows) record() ([]string, error) {
	rest := bytes.TrimLeft(j.data[j.InputOffset():], ", \t\n")
	line := j.lineAt(len(j.data) - len(rest))
	var object map[string]json.RawMessage
	if j.Decode(&object) != nil {
		return nil, &mistake.Error{File: j.file, Line: line, Cause: "a row is not an object", Hint: parameterJSONHint}
	}
	h := table.Header{File: j.file, Line: line, Names: slices.Sorted(maps.Keys(object))}
	columns, err := findParameterColumns(h)
	var problem *mistake.Error
	if errors.As(err, &problem) {
		return nil, h.Place(problem, line, -1)
	}
	var record []string
	for _, column := range columns {
		raw := object[h.Names[column]]
		var text string
		if json.Unmarshal(raw, &text) != nil {
			text = string(raw)
		}
		if literal.NeedsFormulaGuard(text) {
			text = "'" + text // JSON has no guards, but decoding takes one off
		}
		record = append(record, text)
	}
	value, _, problem := (&literal.NumberParser{Notation: literal.LikelyPoint}).Parse([]byte(record[4]))
	if problem != nil {
		problem.Hint = "write the value as a JSON number"
		return nil, h.Place(problem, line, columns[4])
	}
	group := strings.Join(record[5:], "")
	return append(record[:4], literal.NumberText(value), strconv.Itoa(line), group, h.Names[columns[1]]), nil
}
