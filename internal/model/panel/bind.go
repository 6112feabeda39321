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
	request.Categories = map[string][]string{}
	for c, levels := range m.levels() {
		switch column := m.Columns[c]; {
		case o.Design && column.Role == Measurement, slices.Contains(o.Drawn, column.Name):
		case levels != nil:
			if err := m.checkOneReading(column, levels); err != nil {
				return nil, err
			}
			request.Labels, request.Categories[column.Name] = append(request.Labels, column.Name), levels
		case !slices.Contains(request.Numbers, column.Name):
			request.Numbers = append(request.Numbers, column.Name)
		}
	}
	if o.Weight != "" && !slices.Contains(request.Numbers, o.Weight) {
		request.Numbers = append(request.Numbers, o.Weight)
	}
	if o.Cluster != "" {
		request.Labels = append(request.Labels, o.Cluster)
	}
	for _, column := range m.Optional {
		if !slices.Contains(o.Drawn, column.Name) {
			request.Optional = append(request.Optional, column.Name)
		}
	}
	for _, c := range m.bracketedColumns(o) {
		request.Optional = append(request.Optional, m.Columns[c].Name)
	}
	table, err := io.ReadPanel(source, request)
	if err != nil {
		return nil, m.explainAbsentColumn(err)
	}
	m.Adopt(func(name string) bool { return table.Numbers[name] != nil || slices.Contains(o.Drawn, name) })
	return m.Bind(table, o)
}

// Adopt adds those of the Optional columns that are given.
func (m *Schema) Adopt(isGiven func(name string) bool) {
	before := len(m.Columns)
	for _, column := range m.Optional {
		if isGiven(column.Name) {
			m.AddColumn(column.Name, column.Role, column.Line)
		}
	}
	if len(m.Columns) > before && m.OnAdoption != nil {
		m.OnAdoption()
	}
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
	_, period := m.Names(o)
	if m.Layout.AbsentRows == AbsentMissing && !m.Grid {
		if err := table.AddAbsentRows(period); err != nil {
			return nil, err
		}
	}
	p := &Panel{File: table.File, IDs: table.IDs, Warnings: table.Warnings, schema: m, source: table}
	if table.CountsEvenly() {
		p.clock = period
	}
	p.takeColumns(o)
	if !m.Grid {
		p.arrangeSeries()
	} else if err := p.arrangeGrid(); err != nil {
		return nil, err
	}
	if err := cmp.Or(p.readWeights(o.Weight), p.readClusters(o.Cluster), p.checkLevels()); err != nil {
		return nil, err
	}
	p.dropUncontrolled()
	p.FindLast()
	if !o.Design && p.Observed() == 0 {
		return nil, &mistake.Error{File: p.File, Cause: "there is not one measurement to use", Hint: "check the missing-value codes, the controls and the weights"}
	}
	if err := cmp.Or(p.readPersonal(o), p.checkData(), p.checkCovariates(o.Design), p.checkCurrent()); err != nil {
		return nil, err
	}
	for _, c := range m.bracketedColumns(o) {
		copy(p.columns[c], table.Numbers[m.Columns[c].Name])
	}
	p.fillRegressors()
	if m.Inspect != nil && !o.Design {
		for _, warning := range m.Inspect(p) {
			p.warn("%s", warning)
		}
	}
	return p, nil
}

// bracketedColumns returns those of the censored measures that have intervals, if the data are a design.
// They are no measurements there, but tell a simulation which rows are only known by their bracket.
func (m *Schema) bracketedColumns(o Options) (columns []int) {
	for _, measure := range slices.Concat(m.Measures...) {
		if o.Design && measure.ends() != nil && !slices.Contains(columns, measure.Column) {
			columns = append(append(columns, measure.Column), measure.ends()...)
		}
	}
	return columns
}

// takeColumns gives each of the model's columns its values.
func (p *Panel) takeColumns(o Options) {
	m, rows := p.schema, len(p.source.Person)
	taken := map[string]bool{o.Weight: true}
	for c, levels := range m.levels() {
		column := m.Columns[c]
		values := p.source.Numbers[column.Name]
		switch {
		case o.Design && column.Role == Measurement:
			values = numbers.Missing(rows)
		case slices.Contains(o.Drawn, column.Name):
			values = make([]float64, rows)
		case levels != nil:
			values = p.positions(column.Name, levels)
		case taken[column.Name]:
			values = slices.Clone(values) // each role treats missing values in its own way
		}
		p.columns, taken[column.Name] = append(p.columns, values), true
	}
	p.makePersonal(max(1, len(p.IDs)))
	isEmpty := func(c int) bool { return !slices.ContainsFunc(p.columns[c], numbers.IsFinite) }
	warned := map[int]bool{}
	for _, measure := range slices.Concat(m.Measures...) {
		if c := measure.Column; !o.Design && !warned[c] && isEmpty(c) && !slices.ContainsFunc(measure.ends(), func(end int) bool { return !isEmpty(end) }) {
			p.warn("the column %q has no values, so it is skipped", m.Columns[c].Name)
			warned[c] = true
		}
	}
}

func (p *Panel) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, p.File+": "+fmt.Sprintf(format, args...))
}

func (p *Panel) fail(series, t int, column, hint, format string, args ...any) error {
	cause := fmt.Sprintf(format, args...) + " (" + p.Place(series, t) + ")"
	return &mistake.Error{File: p.File, Line: p.Line(series, t), Column: column, Cause: cause, Hint: hint}
}
