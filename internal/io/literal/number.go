package literal

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"golang.org/x/text/width"
)

// Notation says what points and commas mean in a file's numbers.
type Notation uint8

const (
	Undecided    Notation = iota // a cell has to be clear by itself
	LikelyPoint                  // 1.234 is a decimal, but 1,234 is unclear
	DecimalPoint                 // commas group thousands
	DecimalComma                 // points group thousands
)

// DecimalHint goes with a number whose marks are unclear.
const DecimalHint = "use one decimal mark throughout, and name it with --decimal point or --decimal comma"

// NumberParser turns cells into numbers. It is safe for concurrent use.
type NumberParser struct {
	Notation     Notation
	Stated       bool // the user chose the notation
	MissingTexts []string
	MissingCodes []float64
}

// Stored checks a value that a binary format holds as a number.
func (p *NumberParser) Stored(x float64) (float64, *mistake.Error) {
	switch {
	case slices.Contains(p.MissingCodes, x):
		return math.NaN(), nil
	case math.IsInf(x, 0):
		return p.infinite(strconv.FormatFloat(x, 'g', -1, 64))
	}
	return x, nil
}

func (p *NumberParser) infinite(text string) (float64, *mistake.Error) {
	if p.isMissingText(text) || p.isMissingText(strings.TrimPrefix(text, "+")) {
		return math.NaN(), nil
	}
	return 0, &mistake.Error{Cause: mistake.Quote(text) + " is infinite",
		Hint: "it may come from a division by zero or the log of zero; leave the cell empty if it is missing"}
}

func (p *NumberParser) isMissingText(text string) bool {
	return slices.ContainsFunc(p.MissingTexts, func(code string) bool { return strings.EqualFold(code, text) })
}

// Parse reads any cell. It reports guessed for a value such as 1,234 that only
// the file's other cells show to be a thousand. The error lacks its place.
func (p *NumberParser) Parse(cell []byte) (x float64, guessed bool, problem *mistake.Error) {
	if IsMissingMark(string(cell)) {
		return math.NaN(), false, nil
	}
	original := CleanText(string(cell))
	if IsMissingMark(original) || p.isMissingText(original) {
		return math.NaN(), false, nil
	}
	text := ASCIINumber(original)
	switch strings.ToLower(text) {
	case "true", "wahr", "vrai":
		return 1, false, nil
	case "false", "falsch", "faux":
		return 0, false, nil
	case "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "-∞":
		x, problem = p.infinite(original)
		return x, false, problem
	}
	withPoint, pointFits := ReadNumber(text, '.', ',')
	withComma, commaFits := ReadNumber(text, ',', '.')
	twoReadings := pointFits && commaFits && withPoint != withComma
	hasComma := strings.Contains(text, ",")
	switch {
	case !pointFits && !commaFits:
		return 0, false, notANumber(original)
	case twoReadings && (p.Notation == Undecided || p.Notation == LikelyPoint && hasComma):
		return 0, false, &mistake.Error{Hint: DecimalHint, Cause: mistake.Quote(original) + " could be " +
			NumberText(withPoint) + " or " + NumberText(withComma)}
	case p.Notation == DecimalComma && !commaFits:
		return 0, false, &mistake.Error{Hint: DecimalHint, Cause: mistake.Quote(original) + " does not fit a file read with decimal commas"}
	case p.Notation != DecimalComma && p.Notation != Undecided && !pointFits:
		return 0, false, &mistake.Error{Hint: DecimalHint, Cause: mistake.Quote(original) + " does not fit a file read with decimal points"}
	}
	x = withPoint
	if p.Notation == DecimalComma || !pointFits {
		x = withComma
	}
	if math.IsInf(x, 0) {
		x, problem = p.infinite(original)
		return x, false, problem
	}
	x, problem = p.Stored(x)
	return x, twoReadings && !p.Stated && hasComma == (p.Notation == DecimalPoint), problem
}

// PlainNumberHint goes with a number in a notation that is not read.
const PlainNumberHint = "write it as a plain number, such as -1234.5"

// IsMissingMark recognises what programs write for a missing value.
func IsMissingMark(text string) bool {
	switch text {
	case "", "NA", "na", "NaN", "nan", "NAN", "-nan", ".", "#N/A", "N/A", "n/a", "<NA>", "#NV", "NULL", "null", "#NULL!":
		return true
	}
	return len(text) == 2 && text[0] == '.' && 'a' <= text[1] && text[1] <= 'z'
}

// ASCIINumber replaces typographic signs, spaces and full-width digits.
func ASCIINumber(text string) string {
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

// NotationShown returns the notation that a cell proves, if any.
func NotationShown(cell []byte) Notation {
	text := ASCIINumber(CleanText(string(cell)))
	_, pointFits := ReadNumber(text, '.', ',')
	_, commaFits := ReadNumber(text, ',', '.')
	switch {
	case pointFits == commaFits:
		return Undecided
	case pointFits:
		return DecimalPoint
	}
	return DecimalComma
}

// ReadNumber reads text with the given decimal mark. Thousands may be grouped
// by the given separator, spaces or apostrophes. Overflow gives an infinity.
func ReadNumber(text string, mark, separator byte) (float64, bool) {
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
	return PlainNumber(sign + whole + fraction)
}

// areThousands accepts 1,234,567 and the Indian 12,34,567.
func areThousands(groups []string) bool {
	first, middle, last := groups[0], groups[1:len(groups)-1], groups[len(groups)-1]
	if !IsDigits(first) || first[0] == '0' || len(first) > 3 || !IsDigits(last) || len(last) != 3 {
		return false
	}
	for _, group := range middle {
		if !IsDigits(group) || len(group) != len(middle[0]) || len(group) < max(2, len(first)) || len(group) > 3 {
			return false
		}
	}
	return true
}

// PlainNumber reads decimal notation only, unlike strconv, which also takes 0x10 and "inf".
func PlainNumber(text string) (float64, bool) {
	for i := range len(text) {
		if c := text[i]; !IsDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil || math.IsInf(x, 0)
}

// IsDigit knows only ASCII.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// IsDigits is false for an empty text.
func IsDigits(s string) bool {
	for i := range len(s) {
		if !IsDigit(s[i]) {
			return false
		}
	}
	return s != ""
}

// AppendNumber writes the shortest text that reads back as x.
func AppendNumber(text []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size >= 1 && size < 1e15 && x == math.Trunc(x):
		return strconv.AppendInt(text, int64(x), 10)
	case size == 0 || size >= 1e-5 && size < 1e21:
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'e', -1, 64)
}

// NumberText is AppendNumber as a string.
func NumberText(x float64) string { return string(AppendNumber(nil, x)) }

// AppendLabel writes a stored number as its owner sees it: 0.1 in single precision is 0.1.
func AppendLabel(text []byte, x float64, single bool) []byte {
	switch {
	case math.IsNaN(x):
		return text
	case single && x != math.Trunc(x):
		return strconv.AppendFloat(text, x, 'f', -1, 32)
	}
	return AppendNumber(text, x)
}

// AnswerHint goes with a word that may be an answer. Declaring it missing would drop everyone who gave it.
const AnswerHint = "if it is an answer, export the codes instead of their labels, or list the labels as categories under measurement_models"

func notANumber(text string) *mistake.Error {
	hint := AnswerHint
	switch letters := len(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })); {
	case MeansNoAnswer(text) || letters == 0 && strings.Trim(text, "-–—?*._/ ") == "" && text != "-" && text != "--":
		hint = "if it means that the value is missing, pass --na=" + ShellWord(text)
	case text == "-" || text == "--":
		hint = "tables write this for zero, for a missing value or for a low answer: write a number, or pass --na=" + text + " if it is missing"
	case strings.HasPrefix(text, "#"):
		hint = "correct the spreadsheet's formula, or pass --na=" + ShellWord(text) + " if the value is missing"
	case strings.ContainsAny(text, "123456789") && letters <= 1:
		hint = PlainNumberHint
	}
	return &mistake.Error{Cause: mistake.Quote(text) + " is not a number", Hint: hint}
}

// ShellWord quotes a text for a command line.
func ShellWord(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.") == "" {
		return text
	}
	if strings.ContainsAny(text, "!$`\"") && !strings.Contains(text, "'") {
		return "'" + text + "'"
	}
	return strconv.Quote(text)
}
