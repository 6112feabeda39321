package io

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// FoldName gives the same text for names that differ only by case,
// surrounding spaces or Unicode form.
func FoldName(name string) string {
	name = trimSpace(name)
	if isASCII(name) {
		return strings.ToLower(name)
	}
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(name)))
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// trimSpace also drops the invisible characters that exports leave around a cell.
func trimSpace(s string) string {
	visible := func(b byte) bool { return ' ' < b && b < utf8.RuneSelf }
	if s == "" || visible(s[0]) && visible(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b'
	})
}

// cleanText gives the text that a cell stands for.
func cleanText(cell string) string {
	if !isASCII(cell) {
		cell = norm.NFC.String(repairUTF8(cell))
	}
	return withoutFormulaGuard(trimSpace(cell))
}

// oneOf returns a test for the given names, however they are spelled.
func oneOf(names []string) func(string) bool {
	folded := make(map[string]bool, len(names))
	for _, name := range names {
		folded[FoldName(name)] = name != ""
	}
	return func(name string) bool { return folded[FoldName(name)] }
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
	cleaned, folded := cleanText(name), FoldName(name)
	for i, candidate := range h.names {
		if candidate == cleaned {
			exact = append(exact, i)
		} else if FoldName(candidate) == folded && !slices.Contains(rivals, candidate) {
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
	return -1, &Error{File: h.file, Line: h.line, Hint: "rename or remove one of them",
		Cause: fmt.Sprintf("columns %d and %d are both named %s", exact[0]+1, exact[1]+1, quote(name))}
}

// require is find for a column that has to be there.
func (h header) require(name string, rivals []string) (int, error) {
	column, err := h.find(name, rivals)
	if err == nil && column < 0 {
		return -1, h.absent(name)
	}
	return column, err
}

func (h header) absent(name string) *Error {
	hint := Suggest(name, h.names)
	if !isASCII(name) {
		hint += " (if letters look wrong, name the file's code page with --encoding)"
	}
	return &Error{File: h.file, Cause: "no column is named " + quote(name), Hint: hint}
}

// place completes a problem with its file, line and column, which may be -1.
func (h header) place(problem *Error, line, column int) *Error {
	problem.File, problem.Line = h.file, line
	if column >= 0 {
		problem.Column = h.names[column]
	}
	return problem
}
