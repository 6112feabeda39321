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
				} else if p.hasDatum(&equation, cell/periods, cell%periods) {
					values++
				}
				for _, end := range equation.ends() {
					p.columns[end][row] = math.NaN()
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
				if math.IsNaN(p.Value(c, series, t)) && (column.Role == Driver || design || p.isRead(c, series, t)) {
					return p.missingCovariate(c, series, t)
				}
			}
		}
	}
	return nil
}

// isRead reports whether a measure that has a datum reads the regressor.
func (p *Panel) isRead(column, series, t int) bool {
	return slices.ContainsFunc(p.schema.Measures[p.schema.Kind(t)], func(measure Measure) bool {
		return p.hasDatum(&measure, series, t) && !slices.Contains(measure.Unread, column)
	})
}

// checkCurrent refuses a missing driver that its own period's measurements need.
func (p *Panel) checkCurrent() error {
	for t, needs := range p.schema.Current {
		for _, need := range needs {
			for series := range p.Series() {
				if math.IsNaN(p.Value(need.Column, series, t)) && slices.ContainsFunc(p.schema.Measures[t], func(measure Measure) bool {
					return slices.Contains(need.Measures, measure.Column) && p.hasDatum(&measure, series, t)
				}) {
					return p.missingCovariate(need.Column, series, t)
				}
			}
		}
	}
	return nil
}

func (p *Panel) missingCovariate(column, series, t int) error {
	hint := "fill it in, or leave out the measurements that depend on it"
	if p.schema.Grid {
		hint = "fill it in, or list it under incomplete_factors, which models its gaps"
	} else if p.source.IsAbsent(int(p.rowsOf(series)[t])) {
		hint = "the file has no such row, and absent_rows: missing takes it as empty: add the row with this value"
	}
	return p.fail(series, t, p.schema.Columns[column].Name, hint, "the value is missing, but the model needs it to reach a measurement")
}

// fillRegressors finds what Read returns where nothing reads a regressor: a
// neighbour's value, which keeps the masked equations finite.
func (p *Panel) fillRegressors() {
	for c, column := range p.schema.Columns {
		if column.Role != Regressor || !slices.ContainsFunc(p.columns[c], math.IsNaN) {
			continue
		}
		if p.standIns == nil {
			p.standIns = make([][]float64, len(p.columns))
		}
		values := slices.Clone(p.columns[c])
		for series, last := range p.Last {
			rows := p.rowsOf(series)
			for t := int(last) - 1; t >= 0; t-- {
				if math.IsNaN(values[rows[t]]) {
					values[rows[t]] = values[rows[t+1]]
				}
			}
			for t := 1; t < len(rows); t++ {
				if math.IsNaN(values[rows[t]]) {
					values[rows[t]] = values[rows[t-1]]
				}
			}
		}
		p.standIns[c] = values
	}
}
