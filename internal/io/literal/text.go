// Package literal gives the text of a cell its meaning, and writes numbers so that they read back.
package literal

import (
	"strings"
	"unicode/utf8"

	"github.com/kfest/kfest/internal/io/spelling"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// RepairUTF8 reads each byte that is not part of valid UTF-8 as Windows-1252.
func RepairUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var repaired strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		repaired.WriteRune(r)
		s = s[size:]
	}
	return repaired.String()
}

// CleanText gives the text that a cell stands for.
func CleanText(cell string) string {
	if !spelling.IsASCII(cell) {
		cell = norm.NFC.String(RepairUTF8(cell))
	}
	return withoutFormulaGuard(spelling.TrimSpace(cell))
}

// ReadEach returns nil unless it can read every label.
func ReadEach(labels []string, read func(string) (float64, bool)) []float64 {
	var values []float64
	for i, label := range labels {
		x, ok := read(label)
		if !ok {
			return nil
		}
		if values == nil {
			values = make([]float64, len(labels))
		}
		values[i] = x
	}
	return values
}

// CutLastNumber parts a label around its last run of digits.
func CutLastNumber(label string) (before, digits, after string) {
	end := strings.LastIndexAny(label, "0123456789") + 1
	start := end
	for start > 0 && IsDigit(label[start-1]) {
		start--
	}
	return label[:start], label[start:end], label[end:]
}
