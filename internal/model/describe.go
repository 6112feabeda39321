package model

import (
	"fmt"
	"slices"
	"strings"
)

// Count returns a number with its noun, as in "1 period" and "4 periods".
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// Describe returns the model in words, a line for each part.
func (m *Model) Describe() []string {
	lines := m.describeSystem
	if m.Factor != nil {
		lines = m.describeFactors
	}
	return append(lines(), fmt.Sprintf("  %s, in a table of %s", Count(m.Params.Free(), "free parameter", "free parameters"), Count(len(m.Params.Rows), "row", "rows")))
}

func (m *Model) columnNames(role Role) (names []string) {
	for _, column := range m.Columns {
		if column.Role == role {
			names = append(names, column.Name)
		}
	}
	return names
}

func listed(label string, names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{"  " + label + ": " + abbreviate(names)}
}

func (m *Model) describeFactors() []string {
	lines := []string{fmt.Sprintf("%s: %s over %s, starting from %s", m.File, Count(len(m.States), "latent factor", "latent factors"),
		Count(len(m.Steps), "period", "periods"), Count(len(m.Components), "normal distribution", "mixed normal distributions"))}
	names := m.InputNames()
	for factor, name := range m.States {
		var measures []string
		for _, measure := range slices.Concat(m.Factor.Measures...) {
			if !measure.Anchor && slices.Contains(measure.Factors, factor) && !slices.Contains(measures, measure.Name) {
				measures = append(measures, measure.Name)
			}
		}
		line := "  " + name + " is measured by " + abbreviate(measures)
		if len(measures) == 0 {
			line = "  " + name + " has no measurements"
		}
		if anchor := m.Factor.Anchor(0, factor); anchor != nil {
			line += "; is anchored on " + m.Columns[anchor.Column].Name
		}
		if len(m.Steps) > 1 {
			line += "; " + m.Factor.Growth[0][factor].Function.describe(names)
		}
		lines = append(lines, line)
	}
	return slices.Concat(lines, listed("observed factors", m.columnNames(Driver)), listed("controls", m.columnNames(Control)))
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

func (m *Model) describeSystem() []string {
	kind, start := "nonlinear", "known"
	if m.IsLinear() {
		kind = "linear"
	}
	switch {
	case m.Stationary:
		start = "stationary"
	case slices.Contains(m.Diffuse, false):
		start = "partly diffuse"
	case m.Diffuse != nil:
		start = "diffuse"
	}
	return slices.Concat([]string{fmt.Sprintf("%s: a %s state-space model with a %s start", m.File, kind, start)},
		listed("states", m.States), listed("observations", m.Observations()), listed("other columns", m.Covariates()))
}

// Describe returns the counts of people and of missing values, by period in the factor form.
func (p *Panel) Describe() []string {
	m := p.model
	who := Count(p.Series(), "series", "series")
	if m.Factor != nil {
		who = Count(p.Series(), "person", "people")
	}
	lines := []string{fmt.Sprintf("%s: %s, %d with a measurement", p.File, who, p.Observed())}
	census := p.Census()
	missingOf := func(kind, rows int, tallies []Tally) string {
		var parts []string
		for j, tally := range tallies {
			parts = append(parts, fmt.Sprintf("%s %d", m.Steps[kind].Equations[j].Name, rows-tally.Observed))
		}
		if len(parts) == 0 {
			return "no measurements in the model"
		}
		return "missing: " + strings.Join(parts, ", ")
	}
	if m.Factor == nil {
		for j, first := range census[0] {
			census[1][j].Observed += first.Observed
		}
		return append(lines, fmt.Sprintf("  %s; %s", Count(len(p.rows), "step", "steps"), missingOf(1, len(p.rows), census[1])))
	}
	for t, tallies := range census {
		measured := 0
		for series := range p.Series() {
			if p.Measured(series, t) {
				measured++
			}
		}
		lines = append(lines, fmt.Sprintf("  period %s: %d measured; %s", p.Period(0, t), measured, missingOf(t, p.Series(), tallies)))
	}
	return lines
}
