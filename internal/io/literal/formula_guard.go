package literal

import (
	"strings"
)

// NeedsFormulaGuard reports whether a spreadsheet would run the text as a
// formula, which a leading apostrophe prevents. Text that already looks guarded
// needs one more, so that reading can always take one off.
func NeedsFormulaGuard(text string) bool {
	text = strings.TrimLeft(text, "'")
	if text == "" || text == "-" {
		return false
	}
	switch text[0] {
	case '=', '@', '\t', '\r':
		return true
	case '+', '-':
		_, isNumber := PlainNumber(text)
		return !isNumber
	case ' ':
		return NeedsFormulaGuard(strings.TrimLeft(text, " '"))
	}
	return false
}

func withoutFormulaGuard(text string) string {
	if text != "" && text[0] == '\'' && NeedsFormulaGuard(text) {
		return text[1:]
	}
	return text
}
