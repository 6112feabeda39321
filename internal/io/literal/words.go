package literal

import (
	"slices"
	"strings"
	"unicode"
)

func words(text string) []string {
	text = strings.NewReplacer("'", "", "’", "").Replace(strings.ToLower(text))
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// MeansNoAnswer recognises the words with which surveys record that an answer is missing.
func MeansNoAnswer(text string) bool {
	parts := slices.DeleteFunc(words(text), IsDigits) // labels often start with their code
	phrase := " " + strings.Join(parts, " ") + " "
	switch strings.TrimSpace(phrase) {
	case "na", "n a", "n d", "nd", "n r", "nr", "dk", "rf", "k a", "iap", "nap", "niu", "nan", "null", "miss", "absent", "skip", "blank", "void":
		return true
	}
	return slices.ContainsFunc([]string{"refused", "refusal", "missing", "dont know", "do not know", "unknown", "no answer", "not answered",
		"unanswered", "no response", "nonresponse", "non response", "prefer not", "declined to", "not applicable", "inapplicable", "does not apply",
		"not asked", "not available", "not ascertained", "not administered", "not reached", "not stated", "not reported", "not in universe", "skipped",
		"valid skip", "invalid", "omitted", "noninterview", "non interview", "no data", "cant choose", "keine angabe", "weiß nicht", "weiss nicht",
		"verweigert", "fehlend", "ne sait pas", "refus", "no sabe", "no contesta"},
		func(known string) bool { return strings.Contains(phrase, " "+known+" ") })
}

// MarksSummary recognises the label of a row of totals: "Total", "Grand total:", "2020 Average".
// It sees every id, so it allocates nothing.
func MarksSummary(text string) bool {
	isLetter := func(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c > unicode.MaxASCII }
	text = strings.TrimRight(text, " :.")
	first, last := 0, len(text)
	for first < len(text) && isLetter(text[first]) {
		first++
	}
	for last > 0 && isLetter(text[last-1]) {
		last--
	}
	return len(text) <= 30 && ((first == len(text) || text[first] == ' ') && isSummaryWord(text[:first]) ||
		last > 0 && text[last-1] == ' ' && isSummaryWord(text[last:]))
}

func isSummaryWord(word string) bool {
	return len(word) >= 3 && slices.ContainsFunc([]string{"total", "totals", "subtotal", "sum", "mean", "means", "average", "averages", "avg", "median",
		"overall", "summe", "gesamt", "insgesamt", "gesamtergebnis", "mittelwert", "durchschnitt", "moyenne", "totale", "totaal", "promedio"},
		func(known string) bool { return len(known) == len(word) && strings.EqualFold(known, word) })
}
