// Package spelling compares names as people type them.
package spelling

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Fold gives the same text for names that differ only by case,
// surrounding spaces or Unicode form.
func Fold(name string) string {
	name = TrimSpace(name)
	if IsASCII(name) {
		return strings.ToLower(name)
	}
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(name)))
}

// IsASCII reports whether s needs no Unicode normalisation.
func IsASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// TrimSpace also drops the invisible characters that exports leave around a cell.
func TrimSpace(s string) string {
	visible := func(b byte) bool { return ' ' < b && b < utf8.RuneSelf }
	if s == "" || visible(s[0]) && visible(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b'
	})
}
