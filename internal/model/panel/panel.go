package panel

import (
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io"
)

// Panel is data bound to a schema: series of steps, with the model's Columns.
type Panel struct {
	File     string
	IDs      []string  // nil for a single series without an id column
	Last     []int32   // by series: its last step with a measurement, or −1
	Weights  []float64 // by series; nil if all are 1
	Clusters []int32   // by series, counting from 0; nil if there are none
	Warnings []string

	schema   *Schema
	source   *io.Panel   // for labels and lines
	starts   []int       // where each series begins in rows, and where the last ends
	rows     []int32     // by series and step: the row in columns, or −1
	columns  [][]float64 // by the model's column
	standIns [][]float64 // like columns, without gaps; nil unless a regressor has some
	personal [][]float64 // by the model's column and series; nil unless the role has one value for each person
	clock    string      // the period column's name, if its numbers rise evenly
}

// Series returns the number of people or series.
func (p *Panel) Series() int { return len(p.starts) - 1 }

// Len returns the number of steps of a series.
func (p *Panel) Len(series int) int { return p.starts[series+1] - p.starts[series] }

// Longest returns the number of steps of the longest series.
func (p *Panel) Longest() (steps int) {
	for series := range p.Series() {
		steps = max(steps, p.Len(series))
	}
	return steps
}

// Observed returns the number of series that have a measurement and some weight.
func (p *Panel) Observed() (n int) {
	for series := range p.Last {
		if p.Counts(series) {
			n++
		}
	}
	return n
}

// Counts reports whether a series adds to the likelihood.
func (p *Panel) Counts(series int) bool { return p.Last[series] >= 0 && p.Weight(series) > 0 }

// Weight returns the sampling weight of a series.
func (p *Panel) Weight(series int) float64 {
	if p.Weights == nil {
		return 1
	}
	return p.Weights[series]
}

// Value returns the data as they are, and NaN if the value or its row is missing.
// An Initial or Group column has the person's one value in every step.
func (p *Panel) Value(column, series, t int) float64 {
	if values := p.personal[column]; values != nil {
		return values[series]
	}
	return p.cell(column, series, t)
}

func (p *Panel) cell(column, series, t int) float64 {
	if at := p.starts[series] + t; at < p.starts[series+1] && p.rows[at] >= 0 {
		return p.columns[column][p.rows[at]]
	}
	return math.NaN()
}

func (p *Panel) rowsOf(series int) []int32 { return p.rows[p.starts[series]:p.starts[series+1]] }

// Read returns a cell for step t. Only a measurement is ever NaN: another
// missing value is the last known one, so that masked lanes stay finite and
// predictions can go on past the data. The period column itself keeps counting.
func (p *Panel) Read(cell Cell, series, t int) float64 {
	t -= cell.Lag
	x := p.Value(cell.Column, series, t)
	if !math.IsNaN(x) || p.schema.Columns[cell.Column].Role == Measurement {
		return x
	}
	if last := p.Len(series) - 1; t > last && p.isClock(cell.Column) {
		return p.Value(cell.Column, series, last) + float64(t-last)*(p.source.PeriodValues[1]-p.source.PeriodValues[0])
	}
	if p.standIns != nil && p.standIns[cell.Column] != nil && t < p.Len(series) {
		if x = p.standIns[cell.Column][p.rowsOf(series)[t]]; !math.IsNaN(x) {
			return x
		}
	}
	for s := min(t, p.Len(series)) - 1; s >= 0; s-- {
		if x = p.Value(cell.Column, series, s); !math.IsNaN(x) {
			return x
		}
	}
	return 0
}

func (p *Panel) isClock(column int) bool { return p.schema.Columns[column].Name == p.clock }

// ID returns the label of a series, which is empty for a single one.
func (p *Panel) ID(series int) string {
	if p.IDs == nil {
		return ""
	}
	return p.IDs[series]
}

func (p *Panel) periodOf(series, t int) int {
	if p.schema.Grid || p.source.Period == nil {
		return t
	}
	return int(p.source.Period[p.rows[p.starts[series]+t]])
}

// Period returns the data's own label for a step.
func (p *Panel) Period(series, t int) string {
	if period := p.periodOf(series, t); period < len(p.source.Periods) {
		return p.source.Periods[period]
	}
	return strconv.Itoa(t)
}

// PeriodsAfter returns n labels that continue those of a series.
func (p *Panel) PeriodsAfter(series, n int) []string {
	if n == 0 {
		return nil
	}
	return p.source.NextPeriods(p.periodOf(series, p.Len(series)-1), n)
}

// Place describes a step in the data's own labels.
func (p *Panel) Place(series, t int) string {
	place := "step " + strconv.Itoa(t)
	if t < p.Len(series) {
		place = "period " + p.Period(series, t)
	}
	if p.IDs != nil {
		place = "id " + p.IDs[series] + ", " + place
	}
	return place
}

// Line returns the line of the file that holds a step, or 0.
func (p *Panel) Line(series, t int) int {
	if t >= p.Len(series) || p.source.Person == nil || p.rows[p.starts[series]+t] < 0 {
		return 0
	}
	return p.source.Line(int(p.rows[p.starts[series]+t]))
}

// Measured reports whether a step has any measurement.
func (p *Panel) Measured(series, t int) bool {
	measures := p.schema.Measures[p.schema.Kind(t)]
	for j := range measures {
		if p.hasDatum(&measures[j], series, t) {
			return true
		}
	}
	return false
}

// hasDatum reports whether a measure has a value or an interval.
func (p *Panel) hasDatum(measure *Measure, series, t int) bool {
	return !math.IsNaN(p.cell(measure.Column, series, t)) ||
		measure.Extra != nil && slices.ContainsFunc(measure.ends(), func(c int) bool { return !math.IsNaN(p.cell(c, series, t)) })
}

// MeasuredSteps returns how many steps of a series have a measurement.
func (p *Panel) MeasuredSteps(series int) (steps int) {
	for t := range int(p.Last[series]) + 1 {
		if p.Measured(series, t) {
			steps++
		}
	}
	return steps
}

// FindLast sets Last from the measurements.
func (p *Panel) FindLast() {
	p.Last = make([]int32, p.Series())
	for series := range p.Last {
		t := p.Len(series) - 1
		for t >= 0 && !p.Measured(series, t) {
			t--
		}
		p.Last[series] = int32(t)
	}
}

// Column returns all the values of a column, in no particular order. They must not be changed.
func (p *Panel) Column(column int) []float64 {
	if values := p.personal[column]; values != nil {
		return values
	}
	return p.columns[column]
}

// Offset returns the number of steps in all the series before this one.
func (p *Panel) Offset(series int) int { return p.starts[series] }
