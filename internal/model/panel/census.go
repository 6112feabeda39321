package panel

import (
	"math"
	"slices"
)

// Tally describes the values of one equation in one of the model's Steps.
type Tally struct {
	Observed int
	Reached  int // the rows at or before their series' last measurement
	Min, Max float64
}

// Census returns a tally for each of the model's Steps and each of its equations.
func (p *Panel) Census() [][]Tally {
	census := make([][]Tally, len(p.schema.Measures))
	for kind, step := range p.schema.Measures {
		census[kind] = slices.Repeat([]Tally{{Min: math.Inf(1), Max: math.Inf(-1)}}, len(step))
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
				} else if equations[j].Extra != nil && p.hasDatum(&equations[j], series, t) {
					tally.Observed++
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
}

// Extrapolated returns the columns whose last known value stands in for a
// missing one when every series is filtered to its end and extra steps beyond.
func (p *Panel) Extrapolated(extra int) []string {
	var names []string
	for c, column := range p.schema.Columns {
		if column.Role == Measurement || column.Role.isPersonal() || p.isClock(c) || column.Role != Driver && extra == 0 || slices.Contains(names, column.Name) {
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
