package io

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"golang.org/x/text/unicode/norm"
)

// cleanText gives the text that a cell stands for.
func cleanText(cell string) string {
	if !spelling.IsASCII(cell) {
		cell = norm.NFC.String(repairUTF8(cell))
	}
	return withoutFormulaGuard(spelling.TrimSpace(cell))
}

// oneOf returns a test for the given names, however they are spelled.
func oneOf(names []string) func(string) bool {
	folded := make(map[string]bool, len(names))
	for _, name := range names {
		folded[spelling.Fold(name)] = name != ""
	}
	return func(name string) bool { return folded[spelling.Fold(name)] }
}

// header is a table's row of column names.
type header struct {
	file  string
	line  int // 0 in formats without lines
	names []string
}

// find returns the place of the named column, or -1. An exact name wins over
// another spelling, so a column that one of the rivals names exactly is theirs.
func (h header) find(name string, rivals []string) (int, error) {
	if name == "" {
		return -1, nil
	}
	var exact, similar []int
	cleaned, folded := cleanText(name), spelling.Fold(name)
	for i, candidate := range h.names {
		if candidate == cleaned {
			exact = append(exact, i)
		} else if spelling.Fold(candidate) == folded && !slices.Contains(rivals, candidate) {
			similar = append(similar, i)
		}
	}
	if exact == nil {
		exact = similar
	}
	switch len(exact) {
	case 0:
		return -1, nil
	case 1:
		return exact[0], nil
	}
	return -1, &mistake.Error{File: h.file, Line: h.line, Hint: "rename or remove one of them",
		Cause: fmt.Sprintf("columns %d and %d are both named %s", exact[0]+1, exact[1]+1, mistake.Quote(name))}
}

// require is find for a column that has to be there.
func (h header) require(name string, rivals []string) (int, error) {
	column, err := h.find(name, rivals)
	if err == nil && column < 0 {
		return -1, h.absent(name)
	}
	return column, err
}

func (h header) absent(name string) *mistake.Error {
	hint := mistake.Suggest(name, h.names)
	if !spelling.IsASCII(name) {
		hint += " (if letters look wrong, name the file's code page with --encoding)"
	}
	return &mistake.Error{File: h.file, Cause: "no column is named " + mistake.Quote(name), Hint: hint}
}

// place completes a problem with its file, line and column, which may be -1.
func (h header) place(problem *mistake.Error, line, column int) *mistake.Error {
	problem.File, problem.Line = h.file, line
	if column >= 0 {
		problem.Column = h.names[column]
	}
	return problem
}
