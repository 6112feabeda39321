package panel

import (
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/numbers"
)

// NewDesign returns a panel without data, for people numbered from 1. The
// system form's single series has no id. A model that reads the period gets the labels' numbers.
func (m *Schema) NewDesign(series, steps int) *Panel {
	p := m.blankPanel(series, func(int) int { return steps })
	p.source = &io.Panel{Periods: m.Layout.Periods}
	if series > 1 || m.Grid || m.Layout.ID != "" {
		p.IDs = numbered(series)
	}
	for c, column := range m.Columns {
		for t := 0; t < steps && column.Role != Measurement && m.IsPeriod(column.Name); t++ {
			period, isNumber := literal.PlainNumber(p.Period(0, t))
			for i := 0; i < series && isNumber; i++ {
				p.Set(c, i, t, period)
			}
		}
	}
	return p
}

func numbered(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = strconv.Itoa(i + 1)
	}
	return ids
}

func (m *Schema) blankPanel(series int, length func(series int) int) *Panel {
	p := &Panel{File: "the simulated data", schema: m, starts: make([]int, series+1), Last: slices.Repeat([]int32{-1}, series)}
	for i := range series {
		p.starts[i+1] = p.starts[i] + length(i)
	}
	p.rows = make([]int32, p.starts[series])
	for row := range p.rows {
		p.rows[row] = int32(row)
	}
	for range m.Columns {
		p.columns = append(p.columns, numbers.Missing(len(p.rows)))
	}
	p.makePersonal(series)
	return p
}

// Replicate returns a copy with n series, which takes the panel's in turn. It
// keeps their ids unless some repeat, and drops weights and clusters.
func (p *Panel) Replicate(n int) *Panel {
	return p.copyOf(n, func(i int) int { return i % p.Series() })
}

// Sample returns a copy with n series, spread evenly over those that count.
func (p *Panel) Sample(n int) *Panel {
	var counting []int
	for series := range p.Series() {
		if p.Counts(series) {
			counting = append(counting, series)
		}
	}
	picks := numbers.Spread(counting, n)
	return p.copyOf(n, func(i int) int { return picks[i] })
}

func (p *Panel) copyOf(n int, original func(i int) int) *Panel {
	q := p.schema.blankPanel(n, func(i int) int { return p.Len(original(i)) })
	q.source = &io.Panel{Periods: p.source.Periods}
	if n > p.Series() {
		q.IDs = numbered(n)
	}
	for i := range n {
		from := original(i)
		if n <= p.Series() && p.IDs != nil {
			q.IDs = append(q.IDs, p.IDs[from])
		}
		q.Last[i] = p.Last[from]
		for t := range q.Len(i) {
			q.source.Period = append(q.source.Period, int32(p.periodOf(from, t)))
			for c := range q.columns {
				q.Set(c, i, t, p.cell(c, from, t))
			}
		}
		for c, values := range p.personal {
			if values != nil {
				q.personal[c][i] = values[from]
			}
		}
	}
	q.fillRegressors()
	return q
}

// Set changes a value of a panel from NewDesign, Replicate or Sample.
func (p *Panel) Set(column, series, t int, x float64) {
	p.columns[column][p.rows[p.starts[series]+t]] = x
	if p.standIns != nil && p.standIns[column] != nil {
		p.standIns[column][p.rows[p.starts[series]+t]] = x
	}
	if t == 0 && p.personal[column] != nil {
		p.personal[column][series] = x
	}
}

// SetNamed sets a column in every role but that of a measurement.
func (p *Panel) SetNamed(name string, series, t int, x float64) {
	for c, column := range p.schema.Columns {
		switch {
		case column.Name != name || column.Role == Measurement:
		case column.Role == Group:
			p.Set(c, series, t, p.schema.drawnLevel(column, x))
		default:
			p.Set(c, series, t, x)
		}
	}
}

// Shifted returns the panel with a number subtracted from each column.
func (p *Panel) Shifted(by []float64) *Panel {
	moved := *p
	moved.columns, moved.personal = shifted(p.columns, by), shifted(p.personal, by)
	moved.standIns = shifted(p.standIns, by)
	return &moved
}

func shifted(columns [][]float64, by []float64) [][]float64 {
	columns = slices.Clone(columns)
	for c, centre := range by[:min(len(by), len(columns))] {
		if centre != 0 {
			columns[c] = slices.Clone(columns[c])
			for i := range columns[c] {
				columns[c][i] -= centre
			}
		}
	}
	return columns
}
