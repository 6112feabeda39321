package factor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Describe returns the model in words, a line for each part.
func (f *Form) Describe() []string {
	m := f.model
	lines := []string{fmt.Sprintf("%s: %s over %s, starting from %s", m.File, phrase.Count(len(m.Shown()), "latent factor", "latent factors"),
		phrase.Count(len(m.Steps), "period", "periods"), phrase.Count(len(m.Components), "normal distribution", "mixed normal distributions"))}
	for factor := range m.Shown() {
		lines = append(lines, f.describeFactor(factor))
	}
	for _, c := range f.Corrections {
		var targets []string
		for _, target := range c.Targets {
			targets = append(targets, m.States[target])
		}
		lines = append(lines, fmt.Sprintf("  %s, the shock of %s, enters %s; instruments: %s",
			c.Name, m.States[c.Factor], phrase.Abbreviate(targets), cmp.Or(strings.Join(c.Instruments, ", "), "none")))
	}
	return slices.Concat(lines, phrase.Listed("observed factors", m.ColumnNames(panel.Driver)), phrase.Listed("controls", m.ColumnNames(panel.Control)),
		phrase.Listed("initial controls", m.ColumnNames(panel.Initial)),
		phrase.Listed("correlated shocks", f.describePairs(params.ShockCorrs)), phrase.Listed("correlated errors", f.describePairs(params.MeasurementCorrs)),
		f.describeRows())
}

func (f *Form) describeFactor(factor int) string {
	var measures []string
	for _, measure := range slices.Concat(f.Measures...) {
		name := measure.Name
		if measure.Family != family.Gaussian {
			name += " (" + measure.Family.Name() + ")"
		}
		if !measure.Anchor && slices.Contains(measure.Factors, factor) && !slices.Contains(measures, name) {
			measures = append(measures, name)
		}
	}
	line := "  " + f.model.States[factor] + " is measured by " + phrase.Abbreviate(measures)
	if len(measures) == 0 {
		line = "  " + f.model.States[factor] + " has no measurements"
	}
	if anchor := f.Anchor(0, factor); anchor != nil {
		if line += "; is anchored on " + f.model.Columns[anchor.Column].Name; len(anchor.Factors) > 1 {
			line += ", jointly"
		}
		if f.anchorPeriod >= 0 {
			line += fmt.Sprintf(" in period %d", f.anchorPeriod)
		}
	}
	if f.Endogenous[factor] {
		line += "; is endogenous"
	}
	if law := cmp.Or(f.Law(min(1, len(f.laws)-1), factor), f.Law(0, factor)); law != nil {
		names := f.InputNames()
		for i := range names {
			if f.IsLag(factor, i) {
				names[i] = "lagged " + names[i]
			}
		}
		line += "; " + law.Function.describe(names)
	}
	return line
}

func (f *Form) describePairs(category string) (pairs []string) {
	for _, row := range f.model.Params.Rows {
		if row.Category != category {
			continue
		}
		pair := row.Name1 + " with " + row.Name2
		if strings.Contains(row.Name2, "@") {
			pair = fmt.Sprintf("%s@%d with %s", row.Name1, row.Period, row.Name2)
		}
		if !slices.Contains(pairs, pair) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// describeRows says which rows differ by group, and which are defined.
func (f *Form) describeRows() (lines []string) {
	p := f.model.Params
	if p.Grouped() {
		var categories []string
		for _, row := range p.Rows {
			if row.Group != "" && !slices.Contains(categories, row.Category) {
				categories = append(categories, row.Category)
			}
		}
		lines = append(lines, fmt.Sprintf("  groups by %s: %s; they differ in %s",
			f.model.Columns[p.Groups.Column].Name, phrase.Abbreviate(p.Groups.Names), cmp.Or(strings.Join(categories, ", "), "nothing")))
	}
	if len(p.Defined()) > 0 {
		lines = append(lines, "  defined by formulas: "+params.ListRows(p, p.Defined()))
	}
	return lines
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
