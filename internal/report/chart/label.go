package chart

import (
	"strings"
	"unicode"
)

// Sizes in pixels, and shares of the font size.
const (
	fontSize   = 10
	baseline   = 0.35 // below the middle of a line
	lineHeight = 1.2
)

// label is a line of text whose start, middle or end is at x and y.
type label struct {
	text       string
	x, y, size float64
	anchor     string
	upright    bool // it reads from the bottom up
}

// textWidth is a generous guess, since the reader's fonts are not known.
func textWidth(text string, size float64) (width float64) {
	for _, r := range text {
		switch {
		case unicode.Is(unicode.Mn, r):
		case strings.ContainsRune(" .,:;'|!ijlft()[]-", r):
			width += 0.38
		case strings.ContainsRune("mwMW@%…#&+<=>^~", r):
			width += 1.02
		case r <= unicode.MaxASCII && !unicode.IsUpper(r):
			width += 0.64
		case r <= unicode.MaxLatin1 || unicode.IsLower(r):
			width += 0.8
		case unicode.IsLetter(r):
			width += 1.05
		default:
			width += 1.4
		}
	}
	return width * size
}

func widest(texts []string, size float64) (width float64) {
	for _, text := range texts {
		width = max(width, textWidth(text, size))
	}
	return width
}

// shorten cuts the middle out of a text that is too wide, since names often differ only at the end.
func shorten(text string, size, room float64) string {
	letters := []rune(text)
	for keep := min(len(letters)-1, int(room)); keep >= 0 && textWidth(text, size) > room; keep-- {
		text = string(letters[:(keep+1)/2]) + "…" + string(letters[len(letters)-keep/2:])
	}
	return text
}
