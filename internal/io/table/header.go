package table

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
)

// OneOf returns a test for the given names, however they are spelled.
func OneOf(names []string) func(string) bool {
	folded := make(map[string]bool, len(names))
	for _, name := range names {
		folded[spelling.Fold(name)] = name != ""
	}
	return func(name string) bool { return folded[spelling.Fold(name)] }
}

// Header is a table's row of column names.
type Header struct {
	File  string
	Line  int // 0 in formats without lines
	Names []string

	// Unreadable says why some columns cannot be chosen.
	Unreadable map[int]*mistake.Error
	// ValueLabels returns the text that a Stata or SPSS file gives each code of a column. It may be nil.
	ValueLabels func(column int) map[string]string
	// FindLater returns the first line past the limit on titles that has such a cell, or 0. It may be nil.
	FindLater func(isName func(string) bool) int
}

// Find returns the place of the named column, or -1. An exact name wins over
// another spelling, so a column that one of the rivals names exactly is theirs.
func (h Header) Find(name string, rivals []string) (int, error) {
	if name == "" {
		return -1, nil
	}
	var exact, similar []int
	cleaned, folded := literal.CleanText(name), spelling.Fold(name)
	for i, candidate := range h.Names {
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
		if problem := h.Unreadable[exact[0]]; problem != nil {
			return -1, h.Place(problem, 0, exact[0])
		}
		return exact[0], nil
	}
	return -1, &mistake.Error{File: h.File, Line: h.Line, Hint: "rename or remove one of them",
		Cause: fmt.Sprintf("columns %d and %d are both named %s", exact[0]+1, exact[1]+1, mistake.Quote(name))}
}

// Require is find for a column that has to be there.
func (h Header) Require(name string, rivals []string) (int, error) {
	column, err := h.Find(name, rivals)
	if err == nil && column < 0 {
		return -1, h.Absent(name)
	}
	return column, err
}

// Absent is the error for a column that Find did not find.
func (h Header) Absent(name string) *mistake.Error {
	if h.FindLater != nil && len(name) > 0 {
		if line := h.FindLater(OneOf([]string{name})); line > 0 {
			return &mistake.Error{File: h.File, Line: line, Hint: "remove the lines above the header",
				Cause: fmt.Sprintf("the header seems to stand here, below more than the limit of %d title lines", input.MaxTitleLines)}
		}
	}
	hint := mistake.Suggest(name, h.Names)
	if !spelling.IsASCII(name) {
		hint += " (if letters look wrong, name the file's code page with --encoding)"
	}
	return &mistake.Error{File: h.File, Cause: "no column is named " + mistake.Quote(name), Hint: hint}
}

// Place completes a problem with its file, line and column, which may be -1.
func (h Header) Place(problem *mistake.Error, line, column int) *mistake.Error {
	problem.File, problem.Line = h.File, line
	if column >= 0 {
		problem.Column = h.Names[column]
	}
	return problem
}

// CountWanted counts the distinct names that are wanted.
func CountWanted(names []string, isWanted func(string) bool) int {
	wanted := map[string]bool{}
	for _, name := range names {
		if isWanted(name) {
			wanted[name] = true
		}
	}
	return len(wanted)
}
