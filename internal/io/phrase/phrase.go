// Package phrase words counts and lists for messages.
package phrase

import (
	"fmt"
	"strings"
)

// Count returns a number with its noun, as in "1 period" and "4 periods".
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// Abbreviate lists names, leaving out the middle of a long list.
func Abbreviate(names []string) string {
	const shown = 10
	if len(names) > shown+2 {
		return strings.Join(names[:shown], ", ") + ", …, " + names[len(names)-1]
	}
	return strings.Join(names, ", ")
}

// Listed returns a line of a description that lists names, or none without any.
func Listed(label string, names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{"  " + label + ": " + Abbreviate(names)}
}
