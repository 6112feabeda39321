package factor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model/panel"
)

// Describe returns the model in words, a line for each part.
func (f *Form) Describe() []string {
	lines := []string{fmt.Sprintf("%s: %s over %s, starting from %s", f.model.File, phrase.Count(len(f.model.States), "latent factor", "latent factors"),
		phrase.Count(len(f.model.Steps), "period", "periods"), phrase.Count(len(f.model.Components), "normal distribution", "mixed normal distributions"))}
	names := f.InputNames()
	for factor, name := range f.model.States {
		var measures []string
		for _, measure := range slices.Concat(f.Measures...) {
			if !measure.Anchor && slices.Contains(measure.Factors, factor) && !slices.Contains(measures, measure.Name) {
				measures = append(measures, measure.Name)
			}
		}
		line := "  " + name + " is measured by " + phrase.Abbreviate(measures)
		if len(measures) == 0 {
			line = "  " + name + " has no measurements"
		}
		if anchor := f.Anchor(0, factor); anchor != nil {
			line += "; is anchored on " + f.model.Columns[anchor.Column].Name
		}
		if len(f.model.Steps) > 1 {
			line += "; " + f.Transitions[0][factor].Function.describe(names)
		}
		lines = append(lines, line)
	}
	return slices.Concat(lines, phrase.Listed("observed factors", f.model.ColumnNames(panel.Driver)), phrase.Listed("controls", f.model.ColumnNames(panel.Control)))
}

func (f *Function) describe(names []string) string {
	var inputs []string
	for _, i := range f.Inputs {
		inputs = append(inputs, names[i])
	}
	switch f.Family {
	case Unchanged:
		return "stays constant"
	case Formula:
		return "follows " + f.Name
	}
	return "follows " + f.Name + "(" + strings.Join(inputs, ", ") + ")"
}
