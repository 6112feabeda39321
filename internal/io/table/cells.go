package table

import (
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
)

// ParseCell reads a text as a number. Where it is none, the cell's place helps to say why.
func (h Header) ParseCell(numbers *literal.NumberParser, cell []byte, line, column int) (x float64, guessed bool, problem *mistake.Error) {
	if x, guessed, problem = numbers.Parse(cell); problem == nil {
		return x, guessed, nil
	}
	text := literal.CleanText(string(cell))
	switch {
	case spelling.Fold(text) == spelling.Fold(h.Names[column]):
		problem.Hint = "the row repeats the header, as happens where files were joined: remove it"
	case strings.HasPrefix(text, `{"ImportId"`):
		problem.Hint = "the row is part of Qualtrics' header: remove it"
	case literal.MarksSummary(text) && !strings.EqualFold(text, "average"): // which is also an answer
		problem.Hint = "if the row holds totals, remove it"
	case line == h.Line+1 && problem.Hint == literal.AnswerHint:
		problem.Hint = "if the row describes the columns, as Qualtrics' second and third do, remove it; " + problem.Hint
	}
	return x, guessed, problem
}
