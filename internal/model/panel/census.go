package panel

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Tally describes the values of one equation in one of the model's Steps.
type Tally struct {
	Observed int
	Reached  int // the rows at or before their series' last measurement
	Min, Max float64
	Binary   bool // all values are 0 or 1
}

// Census returns a tally for each of the model's Steps and each of its equations.
func (p *Panel) Census() [][]Tally {
	census := make([][]Tally, len(p.schema.Measures))
	for kind, step := range p.schema.Measures {
		census[kind] = slices.Repeat([]Tally{{Min: math.Inf(1), Max: math.Inf(-1), Binary: true}}, len(step))
	}
	for series, last := range p.Last {
		for t, row := range p.rows[p.starts[series]:][:last+1] {
			kind := p.schema.Kind(t)
			equations, tallies := p.schema.Measures[kind], census[kind]
			for j := range equations {
				tally := &tallies[j]
				if tally.Reached++; row < 0 {
					continue
				}
				if y := p.columns[equations[j].Column][row]; !math.IsNaN(y) {
					tally.add(y)
				}
			}
		}
	}
	return census
}

func (t *Tally) add(y float64) {
	t.Observed++
	if y < t.Min {
		t.Min = y
	}
	if y > t.Max {
		t.Max = y
	}
	t.Binary = t.Binary && (y == 0 || y == 1)
}

// CheckMeasures refuses a measure whose variance could not be estimated, and
// warns of those that do not look continuous.
func (p *Panel) CheckMeasures() (warnings []string, err error) {
	m, census := p.schema, p.Census()
	if !m.Grid { // the first step is like the others
		for j, first := range census[0] {
			if first.Observed > 0 {
				census[1][j].add(first.Min)
				census[1][j].add(first.Max)
				census[1][j].Binary = census[1][j].Binary && first.Binary
			}
			census[0][j] = Tally{}
		}
	}
	var binary []string
	for t, tallies := range census {
		for j, tally := range tallies {
			name := m.Columns[m.Measures[t][j].Column].Name
			if tally.Observed > 0 && tally.Min == tally.Max {
				where := "every row"
				if m.Grid {
					where = "period " + p.Period(0, t)
				}
				return nil, &mistake.Error{File: p.File, Column: name, Cause: fmt.Sprintf("the measure is constant (%v) in %s", tally.Min, where),
					Hint: "it says nothing of the state, and its variance would go to zero: leave it out there, or mark the value missing with --na"}
			}
			if tally.Observed > 0 && tally.Binary && !slices.Contains(binary, name) {
				binary = append(binary, name)
				warnings = append(warnings, fmt.Sprintf("%s: %s is binary, taking only the values 0 and 1, but is modelled as a continuous measure", p.File, name))
			}
		}
	}
	return warnings, nil
}

// Extrapolated returns the columns whose last known value stands in for a
// missing one when every series is filtered to its end and extra steps beyond.
func (p *Panel) Extrapolated(extra int) []string {
	var names []string
	for c, column := range p.schema.Columns {
		if column.Role == Measurement || p.isClock(c) || column.Role != Driver && extra == 0 || slices.Contains(names, column.Name) {
			continue
		}
		lag := 0
		if p.schema.Grid && column.Role == Driver {
			lag = 1
		}
		for series, last := range p.Last {
			t := max(int(last)+1, 1)
			for t < p.Len(series)+extra && !math.IsNaN(p.Value(c, series, t-lag)) {
				t++
			}
			if t < p.Len(series)+extra {
				names = append(names, column.Name)
				break
			}
		}
	}
	return names
}
