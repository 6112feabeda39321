package panel

import (
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/numbers"
)

// NewDesign returns a panel without data, for people numbered from 1. The
// system form's single series has no id.
func (m *Schema) NewDesign(series, steps int) *Panel {
	p := m.blankPanel(series, func(int) int { return steps })
	p.source = &io.Panel{Periods: m.Layout.Periods}
	if series > 1 || m.Grid || m.Layout.ID != "" {
		p.IDs = numbered(series)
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
	return p.copyOf(n, func(i int) int { return counting[i*len(counting)/n] })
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
				q.Set(c, i, t, p.Value(c, from, t))
			}
		}
	}
	return q
}

// Set changes a value of a panel from NewDesign, Replicate or Sample.
func (p *Panel) Set(column, series, t int, x float64) {
	p.columns[column][p.rows[p.starts[series]+t]] = x
}

// SetNamed sets a column in every role but that of a measurement.
func (p *Panel) SetNamed(name string, series, t int, x float64) {
	for c, column := range p.schema.Columns {
		if column.Name == name && column.Role != Measurement {
			p.Set(c, series, t, x)
		}
	}
}

// Shifted returns the panel with a number subtracted from each column.
func (p *Panel) Shifted(by []float64) *Panel {
	moved := *p
	moved.columns = slices.Clone(p.columns)
	for c, centre := range by {
		if centre != 0 {
			moved.columns[c] = slices.Clone(p.columns[c])
			for row := range moved.columns[c] {
				moved.columns[c][row] -= centre
			}
		}
	}
	return &moved
}
