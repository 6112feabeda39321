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
	levels := map[string][]string{}
	byColumn := p.schema.levels()
	// A column in two roles is whole where it is not a measurement.
	for _, measurements := range []bool{false, true} {
		for c, column := range p.schema.Columns {
			switch {
			case (column.Role == Measurement) != measurements || column.Name == id || column.Name == period:
			case byColumn[c] == nil:
				add(Extra{Name: column.Name, Value: func(series, t int) float64 { return p.cell(c, series, t) }})
			case !p.schema.readsAsNumbers(column.Name):
				add(Extra{Name: column.Name, Value: func(series, t int) float64 { return p.Value(c, series, t) }})
				levels[column.Name] = byColumn[c]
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
	var textsOf [][]string
	for _, column := range columns {
		header, textsOf = append(header, column.Name), append(textsOf, levels[column.Name])
	}
	w := io.NewWriter(to, format, header...)
	for series := range p.Series() {
		for t := range p.Len(series) {
			if p.IDs != nil {
				w.Text(p.IDs[series])
			}
			w.Text(p.Period(series, t))
			for i, column := range columns {
				if x, texts := column.Value(series, t), textsOf[i]; x >= 0 && x < float64(len(texts)) {
					w.Text(texts[int(x)])
				} else {
					w.Number(x)
				}
			}
			if err := w.EndRow(); err != nil {
				return err
			}
		}
	}
	return w.Close()
}
