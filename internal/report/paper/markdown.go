package paper

import (
	"io"
	"slices"
	"strings"
	"unicode"
)

// WriteMarkdown writes the common note, and then the tables under headings.
func WriteMarkdown(to io.Writer, tables []Table, note string) error {
	var b strings.Builder
	b.WriteString("# Estimates\n\n" + markdownText(note) + "\n")
	writeRow := func(cells []string) {
		for _, cell := range cells {
			b.WriteString("| " + markdownText(cell) + " ")
		}
		b.WriteString("|\n")
	}
	for _, t := range tables {
		b.WriteString("\n## " + markdownText(t.Title) + "\n\n")
		writeRow(slices.Concat(t.Stubs, t.Columns))
		b.WriteString(strings.Repeat("| :-- ", len(t.Stubs)) + strings.Repeat("| --: ", len(t.Columns)) + "|\n")
		for _, row := range t.Rows {
			cells := slices.Clone(row.Stubs)
			for _, cell := range row.Cells {
				cells = append(cells, strings.TrimSpace(cell.Value+" "+cell.Parenthesis()))
			}
			writeRow(cells)
		}
		if t.Note != "" {
			b.WriteString("\n" + markdownText(t.Note) + "\n")
		}
	}
	_, err := io.WriteString(to, b.String())
	return err
}

// markdownText escapes markup, HTML, mathematics, and what would become a link of its own accord.
func markdownText(text string) string {
	var b strings.Builder
	letters := []rune(" " + Plain(text) + " ")
	inWord := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	for i := 1; i < len(letters)-1; i++ {
		before, r, after := letters[i-1], letters[i], letters[i+1]
		switch {
		case r == '<':
			b.WriteString("&lt;")
			continue
		case strings.ContainsRune("\\`*[]>|~$&#@^{}", r),
			r == '_' && (!inWord(before) || !inWord(after)),
			r == ':' && after != ' ',
			r == '.' && unicode.ToLower(before) == 'w' && inWord(after):
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}
