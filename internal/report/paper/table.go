// Package paper groups estimates into the tables of a paper, and writes them as LaTeX and Markdown.
package paper

import (
	"slices"
	"strings"
	"unicode"
)

// Table has columns of names, and then columns of numbers. All its text is plain.
type Table struct {
	Title, Note    string
	Stubs, Columns []string // the headings of the names and of the numbers
	Rows           []Row
}

// Row is a line of a table.
type Row struct {
	Stubs []string
	Cells []Cell
	Apart bool // it opens a group
}

// Cell is a number, and what stands in parentheses beside it.
type Cell struct{ Value, Aside string }

// Parenthesis returns the aside in its parentheses, if there is one.
func (c Cell) Parenthesis() string {
	if c.Aside == "" {
		return ""
	}
	return "(" + c.Aside + ")"
}

// HasAside reports whether any cell of a column has parentheses.
func (t Table) HasAside(column int) bool {
	return slices.ContainsFunc(t.Rows, func(row Row) bool { return row.Cells[column].Aside != "" })
}

// mostColumns of estimates with their errors fit across a printed page.
const mostColumns = 4

// split continues a table that is too wide in further ones of about equal width.
func (t Table) split() (parts []Table) {
	n := (len(t.Columns) + mostColumns - 1) / mostColumns
	for k := range n {
		part, from, to := t, (k*len(t.Columns)+n-1)/n, ((k+1)*len(t.Columns)+n-1)/n
		part.Columns, part.Rows = t.Columns[from:to], slices.Clone(t.Rows)
		for i := range part.Rows {
			part.Rows[i].Cells = part.Rows[i].Cells[from:to]
		}
		if k > 0 {
			part.Title += ", continued"
		}
		if k < n-1 {
			part.Note = ""
		}
		parts = append(parts, part)
	}
	return parts
}

// Plain puts a name on one line, without the characters that would reorder the text around it.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Bidi_Control, r):
			return -1
		case unicode.IsControl(r) || unicode.IsSpace(r):
			return ' '
		}
		return r
	}, text)
}
