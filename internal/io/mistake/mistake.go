// Package mistake holds the error that blames the user's input, and the words for its messages.
package mistake

import (
	"fmt"
	"strconv"
	"strings"
)

// Error is a mistake in the user's input. Any other error means that the machine failed.
type Error struct {
	File        string
	Line        int
	Column      string
	Cause, Hint string
}

// Error gives the place and the cause on one line, without the hint.
func (e *Error) Error() string {
	var parts []string
	switch {
	case e.File != "" && e.Line > 0:
		parts = append(parts, fmt.Sprintf("%s:%d", e.File, e.Line))
	case e.File != "":
		parts = append(parts, e.File)
	case e.Line > 0:
		parts = append(parts, fmt.Sprintf("line %d", e.Line))
	}
	if e.Column != "" {
		parts = append(parts, "column "+Quote(e.Column))
	}
	if e.Cause != "" {
		parts = append(parts, e.Cause)
	}
	return strings.Join(parts, ": ")
}

// Quote makes a value from a file short and safe enough for a terminal.
func Quote(value string) string {
	const longest = 60
	if len(value) > longest {
		value = strings.ToValidUTF8(value[:longest], "") + "…"
	}
	return strconv.Quote(value)
}

// ShortList joins the first few names, quoting those that need it.
func ShortList(names []string) string {
	const most = 12
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		if quoted := Quote(name); quoted != `"`+name+`"` || name == "" || strings.Contains(name, ",") {
			name = quoted
		}
		shown = append(shown, name)
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// Counted gives "1 row" or "2 rows".
func Counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
