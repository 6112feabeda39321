package panel

import (
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
)

// levels returns, by column, the texts whose position is its value: a group's, or the labels of a measure's categories.
func (m *Schema) levels() [][]string {
	levels := make([][]string, len(m.Columns))
	for c, column := range m.Columns {
		levels[c] = column.Levels
	}
	for _, measure := range slices.Concat(m.Measures...) {
		levels[measure.Column] = measure.spec().Labels
	}
	return levels
}

// readsAsNumbers reports whether a column has a role without levels.
func (m *Schema) readsAsNumbers(name string) bool {
	for c, column := range m.Columns {
		if column.Name == name && column.Levels == nil && (column.Role != Measurement || m.levels()[c] == nil) {
			return true
		}
	}
	return false
}

// checkOneReading refuses words for a column that is also read as numbers. A saved table could not hold both.
func (m *Schema) checkOneReading(column Column, levels []string) error {
	if literal.ReadEach(levels, literal.PlainNumber) != nil || !m.readsAsNumbers(column.Name) {
		return nil
	}
	return &mistake.Error{File: m.File, Line: column.Line, Cause: mistake.Quote(column.Name) + " is read both by its labels and as numbers",
		Hint: "list its codes instead of the labels, or give the data a second column"}
}

// positions numbers a column of text by its levels. Any other text is negative, until checkLevels finds whether it matters.
func (p *Panel) positions(name string, levels []string) []float64 {
	labels := p.source.Labels[name]
	byCode := make([]float64, len(labels.Values))
	for code, text := range labels.Values {
		byCode[code] = float64(slices.Index(levels, text))
	}
	values := make([]float64, len(labels.Codes))
	for row, code := range labels.Codes {
		if values[row] = math.NaN(); code >= 0 {
			values[row] = byCode[code]
		}
	}
	return values
}

// checkLevels refuses a text that is none of its column's levels. In a period that does not read the column, it is missing.
func (p *Panel) checkLevels() error {
	for c, levels := range p.schema.levels() {
		if levels == nil || !slices.Contains(p.columns[c], -1) {
			continue
		}
		column := p.schema.Columns[c]
		for series := range p.Series() {
			for t, row := range p.rowsOf(series) {
				if row < 0 || p.columns[c][row] != -1 {
					continue
				}
				if column.Role == Group || slices.ContainsFunc(p.schema.Measures[p.schema.Kind(t)], func(m Measure) bool { return m.Column == c }) {
					return p.unknownLevel(column, levels, series, t)
				}
				p.columns[c][row] = math.NaN()
			}
		}
	}
	return nil
}

func (p *Panel) unknownLevel(column Column, levels []string, series, t int) error {
	labels := p.source.Labels[column.Name]
	text := labels.Values[labels.Codes[p.rowsOf(series)[t]]]
	what, key := "categories", "categories"
	if column.Role == Group {
		what, key = "groups", "groups.values"
	}
	hint := "list it under " + key + ", or correct it"
	if near := mistake.Suggest(text, levels); strings.HasPrefix(near, "did you mean") {
		hint = near + " if not, list it under " + key
	}
	if literal.MeansNoAnswer(text) && column.Role != Group {
		code, _, _ := strings.Cut(text, " (") // a code, and then its value label
		if _, isCode := literal.PlainNumber(code); !isCode {
			code = text
		}
		hint = "if it means that the value is missing, pass --na=" + literal.ShellWord(column.Name+":"+code)
	}
	return p.fail(series, t, column.Name, hint, "%s is none of the %s %s", mistake.Quote(text), what, phrase.Abbreviate(levels))
}

// checkData refuses a value that its measure's family cannot take.
func (p *Panel) checkData() error {
	if !slices.ContainsFunc(slices.Concat(p.schema.Measures...), func(m Measure) bool { return !m.isContinuous() }) {
		return nil
	}
	var extra []float64
	for series, last := range p.Last {
		for t := range int(last) + 1 {
			for _, measure := range p.schema.Measures[p.schema.Kind(t)] {
				extra = extra[:0]
				for _, c := range measure.Extra {
					extra = append(extra, p.Value(c, series, t))
				}
				if cause, hint := measure.spec().Check(p.Value(measure.Column, series, t), extra); cause != "" {
					return p.fail(series, t, p.schema.Columns[measure.Column].Name, hint, "%s", cause)
				}
			}
		}
	}
	return nil
}
