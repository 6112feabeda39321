package panel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/numbers"
)

// Options say how to read the data, beyond what the model file says.
type Options struct {
	ID, Period      string
	Wide            bool
	Weight, Cluster string // columns
	// Design reads only what a simulation is conditional on, not the measurements.
	Design bool
	Drawn  []string // columns that a simulation draws instead of reading them
}

// Names returns the id and period columns that the options, the model file or the defaults give.
func (m *Schema) Names(o Options) (id, period string) {
	return cmp.Or(o.ID, m.Layout.ID, "id"), cmp.Or(o.Period, m.Layout.Period, "period")
}

// ReadData reads a table and binds it to the model.
func (m *Schema) ReadData(source io.Source, o Options) (*Panel, error) {
	request := io.PanelRequest{Periods: m.Layout.Periods, Wide: o.Wide}
	request.ID, request.Period = m.Names(o)
	request.IDOptional = !m.Grid && o.ID == "" && m.Layout.ID == ""
	request.PeriodOptional = (!m.Grid || len(m.Measures) == 1) && o.Period == "" && m.Layout.Period == ""
	for _, column := range m.Columns {
		if (!o.Design || column.Role != Measurement) && !slices.Contains(o.Drawn, column.Name) && !slices.Contains(request.Numbers, column.Name) {
			request.Numbers = append(request.Numbers, column.Name)
		}
	}
	if o.Weight != "" && !slices.Contains(request.Numbers, o.Weight) {
		request.Numbers = append(request.Numbers, o.Weight)
	}
	if o.Cluster != "" {
		request.Labels = []string{o.Cluster}
	}
	table, err := io.ReadPanel(source, request)
	if err != nil {
		return nil, m.explainAbsentColumn(err)
	}
	return m.Bind(table, o)
}

// explainAbsentColumn adds where the model names a column that the data lack.
func (m *Schema) explainAbsentColumn(err error) error {
	var e *mistake.Error
	if !errors.As(err, &e) || !strings.Contains(e.Cause, "no column is named") {
		return err
	}
	for _, column := range m.Columns {
		if !strings.Contains(e.Cause, strconv.Quote(column.Name)) {
			continue
		}
		e.Cause += fmt.Sprintf(", which %s:%d reads", m.File, column.Line)
		if !m.Grid && column.Role != Measurement {
			e.Hint += "; or, if it is meant as a state or a parameter, " + mistake.Suggest(column.Name, m.OtherNames)
		}
		break
	}
	return err
}

// Bind arranges a table, which it takes over, as the model's series and steps.
func (m *Schema) Bind(table *io.Panel, o Options) (*Panel, error) {
	p := &Panel{File: table.File, IDs: table.IDs, Warnings: table.Warnings, schema: m, source: table}
	if len(table.PeriodValues) > 1 && table.EvenlySpaced() {
		_, p.clock = m.Names(o)
	}
	taken := map[string]bool{o.Weight: true}
	for _, column := range m.Columns {
		values := table.Numbers[column.Name]
		switch {
		case o.Design && column.Role == Measurement:
			values = numbers.Missing(len(table.Person))
		case values == nil: // to be drawn
			values = make([]float64, len(table.Person))
		case column.Role == Measurement && !slices.ContainsFunc(values, numbers.IsFinite):
			p.warn("the column %q has no values, so it is skipped", column.Name)
		case taken[column.Name]:
			values = slices.Clone(values) // each role treats missing values in its own way
		}
		p.columns, taken[column.Name] = append(p.columns, values), true
	}
	if !m.Grid {
		p.arrangeSeries()
	} else if err := p.arrangeGrid(); err != nil {
		return nil, err
	}
	if err := p.readWeights(o.Weight); err != nil {
		return nil, err
	}
	if err := p.readClusters(o.Cluster); err != nil {
		return nil, err
	}
	p.dropUncontrolled()
	p.FindLast()
	if !o.Design && p.Observed() == 0 {
		return nil, &mistake.Error{File: p.File, Cause: "there is not one measurement to use", Hint: "check the missing-value codes, the controls and the weights"}
	}
	return p, p.checkCovariates(o.Design)
}

func (p *Panel) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, p.File+": "+fmt.Sprintf(format, args...))
}

func (p *Panel) fail(series, t int, column, hint, format string, args ...any) error {
	cause := fmt.Sprintf(format, args...) + " (" + p.Place(series, t) + ")"
	return &mistake.Error{File: p.File, Line: p.Line(series, t), Column: column, Cause: cause, Hint: hint}
}
