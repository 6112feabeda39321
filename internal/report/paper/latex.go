package paper

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// WriteLaTeX writes the tables as a fragment for \input. Each ends with its own note and the common one.
func WriteLaTeX(to io.Writer, tables []Table, note string) error {
	var b strings.Builder
	b.WriteString("% Estimates from kfest. The preamble needs \\usepackage{booktabs,longtable}.\n")
	b.WriteString("% Names outside the Latin alphabet need XeLaTeX or LuaLaTeX, and a font that has them.\n")
	for _, t := range tables {
		t.writeLaTeX(&b, strings.TrimSpace(t.Note+" "+note))
	}
	_, err := io.WriteString(to, b.String())
	return err
}

func (t Table) writeLaTeX(b *strings.Builder, note string) {
	var layout string
	var header []string
	asides := make([]int, len(t.Columns)) // the longest of each column
	for k, stub := range t.Stubs {
		layout, header = layout+t.stubLayout(k), append(header, latexText(stub))
	}
	for j, column := range t.Columns {
		heading := latexText(column)
		if utf8.RuneCountInString(column) > longestInLine {
			heading = `\parbox[b]{0.16\linewidth}{\raggedleft ` + heading + `}`
		}
		layout, header = layout+"r", append(header, heading)
		for _, row := range t.Rows {
			asides[j] = max(asides[j], len(row.Cells[j].Parenthesis()))
		}
	}
	head := "\\toprule\n" + latexRow(header) + "\\midrule\n"
	title := latexText(t.Title)
	fmt.Fprintf(b, "\n\\begingroup\\footnotesize\\setlength{\\tabcolsep}{4pt}\\setlength{\\LTpost}{2pt}\n\\begin{longtable}{%s}\n", layout)
	fmt.Fprintf(b, "\\caption{%s}\\\\\n%s\\endfirsthead\n\\caption[]{%s (continued)}\\\\\n%s\\endhead\n\\bottomrule\n\\endfoot\n", title, head, title, head)
	for i, row := range t.Rows {
		if row.Apart && i > 0 {
			b.WriteString("\\addlinespace\n")
		}
		var cells []string
		for _, stub := range row.Stubs {
			cells = append(cells, latexText(stub))
		}
		for j, cell := range row.Cells {
			cells = append(cells, latexCell(cell, asides[j]))
		}
		b.WriteString(latexRow(cells))
	}
	fmt.Fprintf(b, "\\end{longtable}\n{\\centering %s\\par}\\bigskip\n\\endgroup\n", latexText(note))
}

// longestInLine is the number of letters beyond which a name wraps.
const longestInLine = 18

func (t Table) stubLayout(k int) string {
	for _, row := range t.Rows {
		if utf8.RuneCountInString(row.Stubs[k]) > longestInLine {
			return `p{0.27\linewidth}`
		}
	}
	return "l"
}

func latexRow(cells []string) string { return strings.Join(cells, " & ") + " \\\\\n" }

// latexCell aligns the numbers by giving the parentheses a box for so many letters.
// Two columns under one heading would take longtable more than the usual two runs to align.
func latexCell(cell Cell, letters int) string {
	const letterWidth = 0.46 // em
	text := cell.Value
	if letters > 0 {
		text += fmt.Sprintf(` \makebox[%.1fem][l]{%s}`, letterWidth*float64(letters), cell.Parenthesis())
	}
	return strings.ReplaceAll(text, "-", "$-$")
}

// latexText escapes commands, and what would form a ligature or an argument of the line break before it.
func latexText(text string) string {
	var b strings.Builder
	long := utf8.RuneCountInString(text) > longestInLine
	var previous rune
	for _, r := range Plain(text) {
		switch r {
		case '#', '$', '%', '&', '{', '}':
			b.WriteString(`\` + string(r))
		case '_':
			if b.WriteString(`\_`); long {
				b.WriteString(`\allowbreak{}`)
			}
		case '[', ']', '*':
			b.WriteString("{" + string(r) + "}")
		case '\\', '^', '~', '<', '>', '|', '`', '"':
			b.WriteString(latexSymbol(r))
		default:
			if r == previous && strings.ContainsRune("-',", r) {
				b.WriteString("{}")
			}
			b.WriteRune(r)
		}
		previous = r
	}
	return b.String()
}

func latexSymbol(r rune) string {
	return map[rune]string{
		'\\': `\textbackslash{}`, '^': `\textasciicircum{}`, '~': `\textasciitilde{}`, '<': `\textless{}`,
		'>': `\textgreater{}`, '|': `\textbar{}`, '`': `\textasciigrave{}`, '"': `\texttt{\char34}`,
	}[r]
}
