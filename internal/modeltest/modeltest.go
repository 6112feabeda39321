// Package modeltest makes models and data for tests and benchmarks.
package modeltest

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/simulate"
)

// T is what testing.T, testing.B and rapid.T have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Machine is the best back end on two threads.
func Machine() kernel.Machine { return kernel.Machine{Backend: kernel.Best(), Threads: 2} }

// Check ends the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Parse reads a model that must be valid.
func Parse(t T, text string) *model.Model {
	t.Helper()
	m, err := modelfile.Parse("model.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return m
}

// Row returns the position of a row, written as in a table: "loadings,0,read,skill".
func Row(t T, m *model.Model, key string) int {
	t.Helper()
	row := slices.IndexFunc(m.Params.Rows, func(r params.Row) bool { return r.String() == key })
	if row < 0 {
		t.Fatalf("no row %s", key)
	}
	return row
}

// Table is a data file that a test can edit.
type Table struct {
	Header []string
	Rows   [][]string
}

// Simulate draws a table, with standard normal covariates.
func Simulate(t T, m *model.Model, values []float64, series, steps int, seed uint64) *Table {
	t.Helper()
	design := simulate.Design{Model: m, Series: series, Steps: steps}
	for _, name := range m.Covariates() {
		draw, err := simulate.ParseDraw(name+"=normal(0,1)", false)
		Check(t, err)
		design.Draws = append(design.Draws, draw)
	}
	simulation, err := simulate.New(m, kernel.Best()).Run(design.Panel(seed), simulate.Scenario{Values: values, Seed: seed})
	Check(t, err)
	var text bytes.Buffer
	Check(t, simulation.Write(&text, io.CSV, panel.Options{}))
	table := &Table{}
	for line := range strings.Lines(text.String()) {
		table.Rows = append(table.Rows, strings.Split(strings.TrimSpace(line), ","))
	}
	table.Header, table.Rows = table.Rows[0], table.Rows[1:]
	return table
}

// Change replaces each number of a column, which it adds if need be. NaN is a missing value.
func (d *Table) Change(name string, change func(row int, x float64) float64) *Table {
	if !slices.Contains(d.Header, name) {
		d.Header = append(d.Header, name)
		for i := range d.Rows {
			d.Rows[i] = append(d.Rows[i], "")
		}
	}
	column := slices.Index(d.Header, name)
	for i, row := range d.Rows {
		x, err := strconv.ParseFloat(row[column], 64)
		if err != nil {
			x = math.NaN()
		}
		if x, row[column] = change(i, x), ""; !math.IsNaN(x) {
			row[column] = strconv.FormatFloat(x, 'g', -1, 64)
		}
	}
	return d
}

// Blank makes a random share of the model's measurements missing.
func (d *Table) Blank(m *model.Model, share float64, random *rand.Rand) *Table {
	for _, column := range m.Columns {
		if column.Role == panel.Measurement {
			d.Change(column.Name, func(_ int, x float64) float64 {
				if random.Float64() < share {
					return math.NaN()
				}
				return x
			})
		}
	}
	return d
}

// Clone returns a copy to edit.
func (d *Table) Clone() *Table {
	clone := &Table{Header: slices.Clone(d.Header)}
	for _, row := range d.Rows {
		clone.Rows = append(clone.Rows, slices.Clone(row))
	}
	return clone
}

// CSV returns the file.
func (d *Table) CSV() string {
	var text strings.Builder
	for _, row := range append([][]string{d.Header}, d.Rows...) {
		text.WriteString(strings.Join(row, ",") + "\n")
	}
	return text.String()
}

// Read binds the text of a data file to a model.
func Read(t T, m *model.Model, text string, options panel.Options) *panel.Panel {
	t.Helper()
	panel, err := m.ReadData(io.Source{Path: "-", Stdin: strings.NewReader(text)}, options)
	Check(t, err)
	return panel
}

// Panel binds the table to a model.
func (d *Table) Panel(t T, m *model.Model) *panel.Panel {
	t.Helper()
	return Read(t, m, d.CSV(), panel.Options{})
}
