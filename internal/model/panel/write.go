package panel

import (
	stdio "io"
	"slices"

	"github.com/kfest/kfest/internal/io"
)

// Extra is a further column for a written panel.
type Extra struct {
	Name  string
	Value func(series, t int) float64
}

// Write writes the panel as a table that ReadData reads back with the same model and options.
func (p *Panel) Write(to stdio.Writer, format io.Format, o Options, extras ...Extra) error {
	var columns []Extra
	add := func(column Extra) {
		if !slices.ContainsFunc(columns, func(c Extra) bool { return c.Name == column.Name }) {
			columns = append(columns, column)
		}
	}
	id, period := p.schema.Names(o)
	// A column in two roles is whole where it is not a measurement.
	for _, measurements := range []bool{false, true} {
		for c, column := range p.schema.Columns {
			if (column.Role == Measurement) == measurements && column.Name != id && column.Name != period {
				add(Extra{column.Name, func(series, t int) float64 { return p.Value(c, series, t) }})
			}
		}
	}
	if p.Weights != nil {
		add(Extra{o.Weight, func(series, _ int) float64 { return p.Weights[series] }})
	}
	for _, extra := range extras {
		add(extra)
	}
	header := []string{id, period}
	if p.IDs == nil {
		header = header[1:]
	}
	for _, column := range columns {
		header = append(header, column.Name)
	}
	w := io.NewWriter(to, format, header...)
	for series := range p.Series() {
		for t := range p.Len(series) {
			if p.IDs != nil {
				w.Text(p.IDs[series])
			}
			w.Text(p.Period(series, t))
			for _, column := range columns {
				w.Number(column.Value(series, t))
			}
			if err := w.EndRow(); err != nil {
				return err
			}
		}
	}
	return w.Close()
}
