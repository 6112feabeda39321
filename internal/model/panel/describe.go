package panel

import (
	"fmt"
	"strings"

	"github.com/kfest/kfest/internal/io/phrase"
)

// Describe returns the counts of people and of missing values, by period in the factor form.
func (p *Panel) Describe() []string {
	m := p.schema
	who := phrase.Count(p.Series(), "series", "series")
	if m.Grid {
		who = phrase.Count(p.Series(), "person", "people")
	}
	lines := []string{fmt.Sprintf("%s: %s, %d with a measurement", p.File, who, p.Observed())}
	census := p.Census()
	missingOf := func(kind, rows int, tallies []Tally) string {
		var parts []string
		for j, tally := range tallies {
			parts = append(parts, fmt.Sprintf("%s %d", m.Measures[kind][j].Name, rows-tally.Observed))
		}
		if len(parts) == 0 {
			return "no measurements in the model"
		}
		return "missing: " + strings.Join(parts, ", ")
	}
	if !m.Grid {
		for j, first := range census[0] {
			census[1][j].Observed += first.Observed
		}
		return append(lines, fmt.Sprintf("  %s; %s", phrase.Count(len(p.rows), "step", "steps"), missingOf(1, len(p.rows), census[1])))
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
