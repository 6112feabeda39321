package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io"
)

// A grid of people and periods is refused if it is larger than this and this nearly empty.
const (
	largeGrid   = 2_000_000
	cellsPerRow = 20
)

// DataOptions say how to read the data, beyond what the model file says.
type DataOptions struct {
	ID, Period      string
	Wide            bool
	Weight, Cluster string // columns
	// Design reads only what a simulation is conditional on, not the measurements.
	Design bool
	Drawn  []string // columns that a simulation draws instead of reading them
}

// Names returns the id and period columns that the options, the model file or the defaults give.
func (m *Model) Names(o DataOptions) (id, period string) {
	return cmp.Or(o.ID, m.Layout.ID, "id"), cmp.Or(o.Period, m.Layout.Period, "period")
}

// ReadData reads a table and binds it to the model.
func (m *Model) ReadData(source io.Source, o DataOptions) (*Panel, error) {
	request := io.PanelRequest{Periods: m.Layout.Periods, Wide: o.Wide}
	request.ID, request.Period = m.Names(o)
	request.IDOptional = m.Factor == nil && o.ID == "" && m.Layout.ID == ""
	request.PeriodOptional = (m.Factor == nil || len(m.Steps) == 1) && o.Period == "" && m.Layout.Period == ""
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
func (m *Model) explainAbsentColumn(err error) error {
	var e *io.Error
	if !errors.As(err, &e) || !strings.Contains(e.Cause, "no column is named") {
		return err
	}
	for _, column := range m.Columns {
		if !strings.Contains(e.Cause, strconv.Quote(column.Name)) {
			continue
		}
		e.Cause += fmt.Sprintf(", which %s:%d reads", m.File, column.Line)
		if m.Factor == nil && column.Role != Measurement {
			known := slices.Clone(m.States)
			for _, row := range m.Params.Rows {
				known = append(known, row.Name1)
			}
			e.Hint += "; or, if it is meant as a state or a parameter, " + io.Suggest(column.Name, known)
		}
		break
	}
	return err
}

// Bind arranges a table, which it takes over, as the model's series and steps.
func (m *Model) Bind(table *io.Panel, o DataOptions) (*Panel, error) {
	p := &Panel{File: table.File, IDs: table.IDs, Warnings: table.Warnings, model: m, source: table}
	taken := map[string]bool{o.Weight: true}
	for _, column := range m.Columns {
		values := table.Numbers[column.Name]
		switch {
		case o.Design && column.Role == Measurement:
			values = missing(len(table.Person))
		case values == nil: // to be drawn
			values = make([]float64, len(table.Person))
		case column.Role == Measurement && !slices.ContainsFunc(values, IsFinite):
			p.warn("the column %q has no values, so it is skipped", column.Name)
		case taken[column.Name]:
			values = slices.Clone(values) // each role treats missing values in its own way
		}
		p.columns, taken[column.Name] = append(p.columns, values), true
	}
	if m.Factor == nil {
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
	p.findLast()
	if !o.Design && p.Observed() == 0 {
		return nil, &io.Error{File: p.File, Cause: "there is not one measurement to use", Hint: "check the missing-value codes, the controls and the weights"}
	}
	return p, p.checkCovariates(o.Design)
}

func missing(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// abbreviate lists names, leaving out the middle of a long list.
func abbreviate(names []string) string {
	const shown = 10
	if len(names) > shown+2 {
		return strings.Join(names[:shown], ", ") + ", …, " + names[len(names)-1]
	}
	return strings.Join(names, ", ")
}

// arrangeGrid gives every person every period of a factor model.
func (p *Panel) arrangeGrid() error {
	table, periods, people := p.source, len(p.model.Steps), len(p.IDs)
	if len(table.Periods) < periods {
		return &io.Error{File: p.File,
			Cause: fmt.Sprintf("the model has %d periods, but the data have %d: %s", periods, len(table.Periods), abbreviate(table.Periods)),
			Hint:  "if nobody attended a wave, list every period's label in the model file, as in data: {periods: [8, 10, 12]}"}
	}
	if len(table.Periods) > periods {
		p.warn("the model has %d periods, so the data's later ones are left out: %s", periods, abbreviate(table.Periods[periods:]))
	}
	if cells := people * periods; cells > largeGrid && cells > cellsPerRow*len(table.Person) {
		return &io.Error{File: p.File,
			Cause: fmt.Sprintf("%d people by %d periods is a grid of %d cells for only %d rows, past the limit of %d cells a row",
				people, periods, cells, len(table.Person), cellsPerRow),
			Hint: "check that the id and period columns are the right ones"}
	}
	p.starts, p.rows = make([]int, people+1), slices.Repeat([]int32{-1}, people*periods)
	for i := range p.starts {
		p.starts[i] = i * periods
	}
	for row, person := range table.Person {
		if t := int(table.Period[row]); t < periods {
			p.rows[int(person)*periods+t] = int32(row)
		}
	}
	return nil
}

// arrangeSeries makes each row a step, in order of period within its series.
func (p *Panel) arrangeSeries() {
	table := p.source
	p.starts, p.rows = make([]int, max(len(p.IDs), 1)+1), make([]int32, len(table.Person))
	for _, series := range table.Person {
		p.starts[series+1]++
	}
	for i := range p.Series() {
		p.starts[i+1] += p.starts[i]
	}
	next := slices.Clone(p.starts)
	for row, series := range table.Person {
		p.rows[next[series]] = int32(row)
		next[series]++
	}
	for i := range p.Series() {
		slices.SortFunc(p.rows[p.starts[i]:p.starts[i+1]], func(a, b int32) int { return cmp.Compare(table.Period[a], table.Period[b]) })
	}
	if !p.transitionReadsData() && !p.evenlySpaced() {
		p.warn("the periods are unevenly spaced, but each row is one step: add empty rows for the gaps, or let the transition read a column of time steps")
	}
}

func (p *Panel) transitionReadsData() bool {
	s := NewScope(p.model.Params)
	step := p.model.Step(1)
	s.Evaluate(step.Transition, s.G.Symbols(len(p.model.States)))
	step.Shock.entries(s)
	return len(s.Cells) > 0
}

// evenlySpaced reports whether each series steps by the same gap throughout.
func (p *Panel) evenlySpaced() bool {
	even, values := p.source.EvenlySpaced(), p.source.PeriodValues
	gap := func(series, t int) float64 {
		from, to := p.periodOf(series, t-1), p.periodOf(series, t)
		if even {
			return float64(to - from)
		}
		return values[to] - values[from]
	}
	first := math.NaN()
	for series := range p.Series() {
		for t := 1; t < p.Len(series); t++ {
			if math.IsNaN(first) {
				first = gap(series, t)
			}
			if differ(gap(series, t), first) {
				return false
			}
		}
	}
	return true
}

func (p *Panel) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, p.File+": "+fmt.Sprintf(format, args...))
}

func (p *Panel) fail(series, t int, column, hint, format string, args ...any) error {
	cause := fmt.Sprintf(format, args...) + " (" + p.Place(series, t) + ")"
	return &io.Error{File: p.File, Line: p.Line(series, t), Column: column, Cause: cause, Hint: hint}
}

// perSeries returns the one value that each series has in a column. A series without rows has 0.
func (p *Panel) perSeries(name, what string, value func(row int32) float64) ([]float64, error) {
	values := make([]float64, p.Series())
	for series := range values {
		seen := false
		for t, row := range p.rows[p.starts[series]:p.starts[series+1]] {
			if row < 0 {
				continue
			}
			switch x := value(row); {
			case math.IsNaN(x):
				return nil, p.fail(series, t, name, "give it in every row", "the %s is missing", what)
			case x < 0:
				return nil, p.fail(series, t, name, "use zero to leave a person out", "the %s %v is negative", what, x)
			case seen && x != values[series]:
				return nil, p.fail(series, t, name, "give each person one "+what, "the %s varies within a person", what)
			default:
				values[series], seen = x, true
			}
		}
	}
	return values, nil
}

func (p *Panel) readWeights(name string) (err error) {
	if column := p.source.Numbers[name]; name != "" {
		p.Weights, err = p.perSeries(name, "weight", func(row int32) float64 { return column[row] })
	}
	return err
}

// readClusters numbers the clusters in order of series, whatever the order of the file's rows.
func (p *Panel) readClusters(name string) error {
	if name == "" {
		return nil
	}
	column := p.source.Labels[name].Codes
	codes, err := p.perSeries(name, "cluster", func(row int32) float64 {
		if column[row] < 0 {
			return math.NaN()
		}
		return float64(column[row])
	})
	if err != nil {
		return err
	}
	numbers, seen := map[float64]int{}, []float64(nil)
	for _, code := range codes {
		p.Clusters = append(p.Clusters, int32(slotOf(code, numbers, &seen)))
	}
	if len(seen) < 2 {
		return &io.Error{File: p.File, Column: name, Cause: "there is only one cluster", Hint: "clustering needs several, and works well with 30 or more"}
	}
	return nil
}

// dropUncontrolled blanks the measurements of rows that lack a control.
func (p *Panel) dropUncontrolled() {
	if p.model.Factor == nil || len(p.model.Factor.Controls) == 0 {
		return
	}
	var culprits []string
	rows, values, periods := 0, 0, len(p.model.Steps)
	for cell, row := range p.rows {
		for _, control := range p.model.Factor.Controls {
			if row < 0 || !math.IsNaN(p.columns[control][row]) {
				continue
			}
			before := values
			for _, equation := range p.model.Steps[cell%periods].Equations {
				if y := &p.columns[equation.Column][row]; !math.IsNaN(*y) {
					*y = math.NaN()
					values++
				}
			}
			if name := p.model.Columns[control].Name; values > before {
				if rows++; !slices.Contains(culprits, name) {
					culprits = append(culprits, name)
				}
			}
		}
	}
	if rows > 0 {
		p.warn("a control (%s) is missing in %d rows, so their %d measurements are left out", abbreviate(culprits), rows, values)
	}
}

// checkCovariates refuses a missing value that the likelihood, or a simulation of the system form, needs.
func (p *Panel) checkCovariates(design bool) error {
	m := p.model
	for c, column := range m.Columns {
		if column.Role != Driver && column.Role != Regressor {
			continue
		}
		first := 0
		if column.Role == Driver && m.Factor == nil && !m.startReads(c) {
			first = 1
		}
		for series, last := range p.Last {
			end := int(last)
			if design && m.Factor == nil {
				end = p.Len(series)
			} else if m.Factor == nil {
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

// startReads reports whether the first state depends on a column.
func (m *Model) startReads(column int) bool {
	s := NewScope(m.Params)
	s.Evaluate(m.Components[0].Mean, nil)
	m.Components[0].Spread.entries(s)
	return m.Stationary || slices.Contains(s.Cells, Cell{Column: column})
}
