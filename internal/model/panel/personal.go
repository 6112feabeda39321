package panel

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/numbers"
)

// isPersonal reports whether a role has one value for each person.
func (r Role) isPersonal() bool { return r == Initial || r == Group }

// makePersonal gives the columns that have one value for each person a missing one.
func (p *Panel) makePersonal(series int) {
	p.personal = make([][]float64, len(p.schema.Columns))
	for c, column := range p.schema.Columns {
		if column.Role.isPersonal() {
			p.personal[c] = numbers.Missing(series)
		}
	}
}

// readPersonal takes each person's first value of the initial controls and the group.
func (p *Panel) readPersonal(o Options) error {
	for c, column := range p.schema.Columns {
		if !column.Role.isPersonal() {
			continue
		}
		lacking := 0
		for series := range p.Series() {
			first := &p.personal[c][series]
			for t := range p.Len(series) {
				if x := p.cell(c, series, t); math.IsNaN(*first) {
					*first = x
				} else if column.Role == Group && !math.IsNaN(x) && x != *first {
					return p.fail(series, t, column.Name, "give each person one group", "the group changes from %s to %s",
						mistake.Quote(column.Levels[int(*first)]), mistake.Quote(column.Levels[int(x)]))
				}
			}
			if !math.IsNaN(*first) {
				continue
			}
			if lacking++; p.Counts(series) {
				return p.fail(series, int(p.Last[series]), column.Name, "fill it in, or leave the person out", "the value is missing in all the person's rows")
			}
		}
		if o.Design && lacking > 0 {
			p.warn("%s is missing for %s, who are simulated with %s", column.Name, phrase.Count(lacking, "person", "people"), append(slices.Clip(column.Levels), "0")[0])
		}
		if !o.Design {
			if err := p.checkLevelsAreUsed(c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Panel) checkLevelsAreUsed(c int) error {
	column := p.schema.Columns[c]
	used := make([]bool, len(column.Levels))
	for series := 0; column.Role == Group && series < p.Series(); series++ {
		if p.Counts(series) {
			used[int(p.personal[c][series])] = true
		}
	}
	if k := slices.Index(used, false); k >= 0 {
		return &mistake.Error{File: p.File, Column: column.Name, Hint: "take it out of groups.values",
			Cause: "nobody with a measurement is in the group " + mistake.Quote(column.Levels[k])}
	}
	return nil
}

// drawnLevel turns a number drawn for a group into its position. It is the position
// itself, unless the model also reads the column as numbers, which the levels then are.
func (m *Schema) drawnLevel(column Column, x float64) float64 {
	if !m.readsAsNumbers(column.Name) {
		return x
	}
	return float64(slices.IndexFunc(column.Levels, func(level string) bool { code, _ := literal.PlainNumber(level); return code == x }))
}

// CheckDrawn refuses a design in which a drawn group is none of the model's.
func (p *Panel) CheckDrawn() error {
	for c, column := range p.schema.Columns {
		if column.Role == Group && slices.ContainsFunc(p.personal[c], func(k float64) bool {
			return k < 0 || k >= float64(len(column.Levels)) || k > math.Trunc(k)
		}) {
			return &mistake.Error{Cause: fmt.Sprintf("a number drawn for %q is none of its %d groups", column.Name, len(column.Levels)),
				Hint: "groups are drawn by their position from 0, as with bernoulli(0.5) for two; or give them with --data"}
		}
	}
	return nil
}
