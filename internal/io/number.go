package io

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"golang.org/x/text/width"
)

// notation says what points and commas mean in a file's numbers.
type notation uint8

const (
	undecided    notation = iota // a cell has to be clear by itself
	likelyPoint                  // 1.234 is a decimal, but 1,234 is unclear
	decimalPoint                 // commas group thousands
	decimalComma                 // points group thousands
)

const decimalHint = "use one decimal mark throughout, and name it with --decimal point or --decimal comma"

// numberParser turns cells into numbers. It is safe for concurrent use.
type numberParser struct {
	notation     notation
	stated       bool // the user chose the notation
	missingTexts []string
	missingCodes []float64
}

func newNumberParser(src Source) (*numberParser, error) {
	p := &numberParser{notation: likelyPoint}
	switch strings.ToLower(src.Decimal) {
	case "":
	case "point", ".":
		p.notation, p.stated = decimalPoint, true
	case "comma", ",":
		p.notation, p.stated = decimalComma, true
	default:
		return nil, &mistake.Error{Cause: "unknown decimal mark " + mistake.Quote(src.Decimal), Hint: "--decimal takes point or comma"}
	}
	for _, code := range src.NA {
		p.missingTexts = append(p.missingTexts, cleanText(code))
		if x, ok := plainNumber(strings.Replace(cleanText(code), ",", ".", 1)); ok {
			// Stata and Parquet may hold the code in single precision.
			p.missingCodes = append(p.missingCodes, x, float64(float32(x)))
		}
	}
	return p, nil
}

// stored checks a value that a binary format holds as a number.
func (p *numberParser) stored(x float64) (float64, *mistake.Error) {
	switch {
	case slices.Contains(p.missingCodes, x):
		return math.NaN(), nil
	case math.IsInf(x, 0):
		return p.infinite(strconv.FormatFloat(x, 'g', -1, 64))
	}
	return x, nil
}

func (p *numberParser) infinite(text string) (float64, *mistake.Error) {
	if p.isMissingText(text) || p.isMissingText(strings.TrimPrefix(text, "+")) {
		return math.NaN(), nil
	}
	return 0, &mistake.Error{Cause: mistake.Quote(text) + " is infinite",
		Hint: "it may come from a division by zero or the log of zero; leave the cell empty if it is missing"}
}

func (p *numberParser) isMissingText(text string) bool {
	return slices.ContainsFunc(p.missingTexts, func(code string) bool { return strings.EqualFold(code, text) })
}

// parse reads any cell. It reports guessed for a value such as 1,234 that only
// the file's other cells show to be a thousand. The error lacks its place.
func (p *numberParser) parse(cell []byte) (x float64, guessed bool, problem *mistake.Error) {
	if isMissingMark(string(cell)) {
		return math.NaN(), false, nil
	}
	original := cleanText(string(cell))
	if isMissingMark(original) || p.isMissingText(original) {
		return math.NaN(), false, nil
	}
	text := asciiNumber(original)
	switch strings.ToLower(text) {
	case "true", "wahr", "vrai":
		return 1, false, nil
	case "false", "falsch", "faux":
		return 0, false, nil
	case "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "-∞":
		x, problem = p.infinite(original)
		return x, false, problem
	}
	withPoint, pointFits := readNumber(text, '.', ',')
	withComma, commaFits := readNumber(text, ',', '.')
	twoReadings := pointFits && commaFits && withPoint != withComma
	hasComma := strings.Contains(text, ",")
	switch {
	case !pointFits && !commaFits:
		return 0, false, notANumber(original)
	case twoReadings && (p.notation == undecided || p.notation == likelyPoint && hasComma):
		return 0, false, &mistake.Error{Hint: decimalHint, Cause: mistake.Quote(original) + " could be " +
			numberText(withPoint) + " or " + numberText(withComma)}
	case p.notation == decimalComma && !commaFits:
		return 0, false, &mistake.Error{Hint: decimalHint, Cause: mistake.Quote(original) + " does not fit a file read with decimal commas"}
	case p.notation != decimalComma && p.notation != undecided && !pointFits:
		return 0, false, &mistake.Error{Hint: decimalHint, Cause: mistake.Quote(original) + " does not fit a file read with decimal points"}
	}
	x = withPoint
	if p.notation == decimalComma || !pointFits {
		x = withComma
	}
	if math.IsInf(x, 0) {
		x, problem = p.infinite(original)
		return x, false, problem
	}
	x, problem = p.stored(x)
	return x, twoReadings && !p.stated && hasComma == (p.notation == decimalPoint), problem
}

const plainNumberHint = "write it as a plain number, such as -1234.5"

func notANumber(text string) *mistake.Error {
	hint := plainNumberHint
	if !strings.ContainsAny(text, "123456789") {
		hint = "correct the cell, or declare it missing with --na=" + mistake.Quote(text)
	}
	return &mistake.Error{Cause: mistake.Quote(text) + " is not a number", Hint: hint}
}

func isMissingMark(text string) bool {
	switch text {
	case "", "NA", "na", "NaN", "nan", "NAN", "-nan", ".", "#N/A", "N/A", "n/a", "<NA>", "#NV", "NULL", "null", "#NULL!":
		return true
	}
	return len(text) == 2 && text[0] == '.' && 'a' <= text[1] && text[1] <= 'z'
}

// asciiNumber replaces typographic signs, spaces and full-width digits.
func asciiNumber(text string) string {
	if spelling.IsASCII(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		switch r {
		case '−', '–':
			return '-'
		case '\u00a0', '\u202f', '\u2009':
			return ' '
		case '’':
			return '\''
		}
		return r
	}, width.Narrow.String(text))
}

// notationShown returns the notation that a cell proves, if any.
func notationShown(cell []byte) notation {
	text := asciiNumber(cleanText(string(cell)))
	_, pointFits := readNumber(text, '.', ',')
	_, commaFits := readNumber(text, ',', '.')
	switch {
	case pointFits == commaFits:
		return undecided
	case pointFits:
		return decimalPoint
	}
	return decimalComma
}

// readNumber reads text with the given decimal mark. Thousands may be grouped
// by the given separator, spaces or apostrophes. Overflow gives an infinity.
func readNumber(text string, mark, separator byte) (float64, bool) {
	sign := ""
	if text != "" && (text[0] == '-' || text[0] == '+') {
		sign, text = text[:1], text[1:]
	}
	whole, fraction := text, ""
	if i := strings.IndexByte(text, mark); i >= 0 {
		whole, fraction = text[:i], "."+text[i+1:]
	}
	if i := strings.IndexAny(whole, string(separator)+" '"); i >= 0 {
		groups := strings.Split(whole, whole[i:i+1])
		if !areThousands(groups) {
			return 0, false
		}
		whole = strings.Join(groups, "")
	}
	return plainNumber(sign + whole + fraction)
}

// areThousands accepts 1,234,567 and the Indian 12,34,567.
func areThousands(groups []string) bool {
	first, middle, last := groups[0], groups[1:len(groups)-1], groups[len(groups)-1]
	if !isDigits(first) || first[0] == '0' || len(first) > 3 || !isDigits(last) || len(last) != 3 {
		return false
	}
	for _, group := range middle {
		if !isDigits(group) || len(group) != len(middle[0]) || len(group) < max(2, len(first)) || len(group) > 3 {
			return false
		}
	}
	return true
}

// plainNumber reads decimal notation only, unlike strconv, which also takes 0x10 and "inf".
func plainNumber(text string) (float64, bool) {
	for i := range len(text) {
		if c := text[i]; !isDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil || math.IsInf(x, 0)
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func isDigits(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}

// appendNumber writes the shortest text that reads back as x.
func appendNumber(text []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size >= 1 && size < 1e15 && x == math.Trunc(x):
		return strconv.AppendInt(text, int64(x), 10)
	case size == 0 || size >= 1e-5 && size < 1e21:
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'e', -1, 64)
}

func numberText(x float64) string { return string(appendNumber(nil, x)) }
