package panel

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/phrase"
)

// dropUncontrolled blanks the measurements of rows that lack a control.
func (p *Panel) dropUncontrolled() {
	var controls []int
	for c, column := range p.schema.Columns {
		if column.Role == Control {
			controls = append(controls, c)
		}
	}
	if len(controls) == 0 {
		return
	}
	var culprits []string
	rows, values, periods := 0, 0, len(p.schema.Measures)
	for cell, row := range p.rows {
		for _, control := range controls {
			if row < 0 || !math.IsNaN(p.columns[control][row]) {
				continue
			}
			before := values
			for _, equation := range p.schema.Measures[cell%periods] {
				if y := &p.columns[equation.Column][row]; !math.IsNaN(*y) {
					*y = math.NaN()
					values++
				}
			}
			if name := p.schema.Columns[control].Name; values > before {
				if rows++; !slices.Contains(culprits, name) {
					culprits = append(culprits, name)
				}
			}
		}
	}
	if rows > 0 {
		p.warn("a control (%s) is missing in %d rows, so their %d measurements are left out", phrase.Abbreviate(culprits), rows, values)
	}
}

// checkCovariates refuses a missing value that the likelihood, or a simulation of the system form, needs.
func (p *Panel) checkCovariates(design bool) error {
	m := p.schema
	for c, column := range m.Columns {
		if column.Role != Driver && column.Role != Regressor {
			continue
		}
		first := 0
		if column.Role == Driver && !m.Grid && !slices.Contains(m.StartColumns, c) {
			first = 1
		}
		for series, last := range p.Last {
			end := int(last)
			if design && !m.Grid {
				end = p.Len(series)
			} else if !m.Grid {
				end++
			}
			for t := first; t < end; t++ {
				if math.IsNaN(p.Value(c, series, t)) && (column.Role == Driver || design || p.Measured(series, t)) {
					return p.fail(series, t, column.Name, "fill it in, or leave out the measurements that depend on it",
						"the value is missing, but the model needs it to reach a measurement")
				}
			}
			if column.Role == Regressor {
				p.fillRegressor(c, series)
			}
		}
	}
	return nil
}

// fillRegressor gives rows without observations a neighbour's value, which
// keeps their masked equations finite.
func (p *Panel) fillRegressor(column, series int) {
	rows, values := p.rows[p.starts[series]:][:p.Last[series]+1], p.columns[column]
	for t := len(rows) - 2; t >= 0; t-- {
		if math.IsNaN(values[rows[t]]) {
			values[rows[t]] = values[rows[t+1]]
		}
	}
}
