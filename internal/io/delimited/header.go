package delimited

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// layout is where a text table starts and how it is cut.
type layout struct {
	delimiter delimiter
	names     []string
	line      int // of the header
	bodyStart int // offset of the first record after the header
}

// findLayout tries each of the first lines with each delimiter. The header is
// the one with the most wanted names, and then the one as wide as the next row.
func findLayout(sample []byte, isWanted func(string) bool) (best layout, found bool) {
	bestScore := -1
	var cells [][]byte
	for start, line := 0, 1; start < len(sample) && line <= input.MaxTitleLines+1; line++ {
		// Once names have matched, rows of numbers are not worth a look.
		if bestScore < 4 || !literal.IsDigit(sample[start]) {
			for _, d := range [...]delimiter{',', ';', '\t', '|', whitespace} {
				candidate := layout{delimiter: d, line: line}
				var problem *mistake.Error
				cells, candidate.bodyStart, problem = d.split(cells[:0], sample, afterCommentMark(sample, start))
				if problem != nil || allEmpty(cells) {
					continue
				}
				for _, cell := range cells {
					candidate.names = append(candidate.names, literal.CleanText(string(cell)))
				}
				if score := candidate.score(sample, isWanted); score > bestScore {
					best, bestScore = candidate, score
				}
			}
		}
		start += bytes.IndexByte(sample[start:], '\n') + 1
	}
	if bestScore >= 0 && best.hasRowNames(sample) {
		best.names = slices.Insert(best.names, 0, "")
	}
	return best, bestScore >= 0
}

// afterCommentMark skips the "# " that NumPy puts before a header.
func afterCommentMark(sample []byte, start int) int {
	if bytes.HasPrefix(sample[start:], []byte("# ")) && sample[start+2] > '@' {
		return start + 2
	}
	return start
}

func (l layout) score(sample []byte, isWanted func(string) bool) int {
	score := 4 * table.CountWanted(l.names, isWanted)
	if len(l.names) > 1 {
		score++
	}
	for cells := range l.rows(sample) {
		// A word in a title is not a column, unless a row of the same width follows.
		if len(cells) == len(l.names) || len(cells) == len(l.names)+1 && len(l.names) > 1 {
			score += 2
		}
		break
	}
	return score
}

// rows yields the sample's records after the header, up to the first bad one.
func (l layout) rows(sample []byte) func(yield func(cells [][]byte) bool) {
	return func(yield func([][]byte) bool) {
		var cells [][]byte
		var problem *mistake.Error
		for i := l.bodyStart; i < len(sample); {
			cells, i, problem = l.delimiter.split(cells[:0], sample, i)
			if problem != nil || !allEmpty(cells) && !yield(cells) {
				return
			}
		}
	}
}

// hasRowNames recognises R's write.table, whose header has no cell for the row
// names. Rows can be one cell too long for worse reasons, such as an unquoted
// decimal comma, so the first cells have to look like R's.
func (l layout) hasRowNames(sample []byte) bool {
	if l.bodyStart == len(sample) {
		return false
	}
	quoted, numbered := sample[l.bodyStart] == '"', l.delimiter != ','
	lastIsUsed := false
	seen := map[string]bool{}
	for cells := range l.rows(sample) {
		name := string(cells[0])
		if len(cells) != len(l.names)+1 || seen[name] {
			return false
		}
		seen[name] = true
		numbered = numbered && name == strconv.Itoa(len(seen))
		lastIsUsed = lastIsUsed || strings.TrimSpace(string(cells[len(cells)-1])) != ""
	}
	return lastIsUsed && (quoted || numbered)
}

// detectNotation looks for a cell that proves the decimal mark, in the chosen
// columns first.
func (l layout) detectNotation(sample []byte, columns []int) (found literal.Notation, proven bool) {
	// Semicolons are what spreadsheets use where the comma is the decimal mark.
	fallback := literal.LikelyPoint
	if l.delimiter == ';' && len(l.names) > 1 {
		fallback = literal.Undecided
	}
	if l.delimiter == ',' && bytes.IndexByte(sample[l.bodyStart:], '"') < 0 || !bytes.ContainsAny(sample[l.bodyStart:], ".,") {
		return fallback, false
	}
	elsewhere := literal.Undecided
	for cells := range l.rows(sample) {
		for i, cell := range cells {
			if !bytes.ContainsAny(cell, ".,") {
				continue
			}
			chosen := slices.Contains(columns, i)
			if !chosen && elsewhere != literal.Undecided {
				continue
			}
			if shown := literal.NotationShown(cell); !chosen {
				elsewhere = shown
			} else if shown != literal.Undecided {
				return shown, true
			}
		}
	}
	// A list such as "1,2" in a note must not turn the points of a CSV file into thousands.
	if elsewhere == literal.DecimalPoint || elsewhere == literal.DecimalComma && l.delimiter != ',' {
		return elsewhere, false
	}
	return fallback, false
}
