package paper

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/report/analysis"
)

// grouping arranges the estimates of a fit.
type grouping struct {
	*model.Model
	estimates []inference.Estimate // by row, and then the derived ones
	noun      string               // what the data call a period
	periods   []string
}

// Estimates returns tables that hold every row of a fit. The factor form
// needs the name of the data's period column, and the periods' labels.
func Estimates(r *inference.Result, noun string, periods []string) (tables []Table) {
	g := grouping{r.Model, r.Estimates(), noun, periods}
	rows := len(g.Params.Rows)
	derived := g.list("Derived quantities", g.estimates[rows:])
	all := []Table{g.list("Parameters", g.estimates[:rows]), derived}
	if g.Grid {
		all = slices.Concat(g.transitions(), []Table{derived}, g.measurements(), []Table{g.initial()})
	}
	for _, table := range all {
		if len(table.Rows) > 0 {
			tables = append(tables, table.split()...)
		}
	}
	return tables
}

func (g grouping) cell(row int) Cell { return estimateCell(g.estimates[row]) }

// list gives each estimate a line with its interval.
func (g grouping) list(title string, estimates []inference.Estimate) Table {
	t := Table{Title: title, Stubs: []string{"name"}, Columns: []string{"estimate"}}
	dated := g.Grid && slices.ContainsFunc(estimates, func(e inference.Estimate) bool { return e.Period > 0 })
	intervals := slices.ContainsFunc(estimates, func(e inference.Estimate) bool { return !math.IsNaN(e.StdError) })
	if dated {
		t.Stubs = append(t.Stubs, g.noun)
	}
	if intervals {
		t.Columns = append(t.Columns, "lower 95%", "upper 95%")
	}
	for _, e := range estimates {
		row := Row{Stubs: []string{e.Name1}, Cells: make([]Cell, len(t.Columns))}
		if row.Cells[0] = estimateCell(e); !math.IsNaN(e.StdError) {
			row.Cells[1].Value, row.Cells[2].Value = Rounded(e.Lower, e.StdError), Rounded(e.Upper, e.StdError)
		}
		if dated {
			row.Stubs = append(row.Stubs, g.periods[e.Period])
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// transitions has a table for each factor that changes, with a column for each stage.
func (g grouping) transitions() (tables []Table) {
	for latent := 0; len(g.Steps) > 1 && latent < len(g.States); latent++ {
		function := factor.Of(g.Model).Transitions[0][latent].Function
		if function.Family == factor.Unchanged {
			continue
		}
		rowsOf := func(t int) []int {
			growth := factor.Of(g.Model).Transitions[t][latent]
			return append(slices.Clone(growth.Rows), growth.Shock)
		}
		table := Table{Title: "Transition of " + g.States[latent], Note: "Function: " + function.Name + ".", Stubs: []string{"parameter"}}
		for _, name := range function.Parameters {
			table.Rows = append(table.Rows, Row{Stubs: []string{name}})
		}
		table.Rows = append(table.Rows, Row{Stubs: []string{"shock SD"}, Apart: true})
		for _, stage := range analysis.Stages(g.Model, rowsOf) {
			table.Columns = append(table.Columns, g.noun+" "+stage.Label(g.periods))
			for k, row := range rowsOf(stage.From) {
				table.Rows[k].Cells = append(table.Rows[k].Cells, g.cell(row))
			}
		}
		tables = append(tables, table)
	}
	return tables
}

// measurements has a table for the measures of each factor, and one for its anchoring.
// A measure of several factors stands with the first.
func (g grouping) measurements() (tables []Table) {
	for _, anchor := range []bool{false, true} {
		for latent, name := range g.States {
			title := "Measures of " + name
			if anchor {
				title = "Anchoring of " + name
			}
			tables = append(tables, g.equations(title, func(m factor.Measure) bool { return m.Anchor == anchor && m.Factors[0] == latent }))
		}
	}
	return tables
}

func (g grouping) equations(title string, belongs func(factor.Measure) bool) Table {
	var factors []int
	for _, measure := range slices.Concat(factor.Of(g.Model).Measures...) {
		if belongs(measure) {
			factors = append(factors, measure.Factors...)
		}
	}
	slices.Sort(factors)
	factors = slices.Compact(factors)
	table := Table{Title: title, Stubs: []string{g.noun, "measure"}}
	for _, latent := range factors {
		heading := "loading"
		if len(factors) > 1 {
			heading += " on " + g.States[latent]
		}
		table.Columns = append(table.Columns, heading)
	}
	table.Columns = append(table.Columns, "error SD", "intercept")
	for _, column := range factor.Of(g.Model).Controls {
		table.Columns = append(table.Columns, g.Columns[column].Name)
	}
	for t, measures := range factor.Of(g.Model).Measures {
		first := len(table.Rows)
		for _, measure := range measures {
			if !belongs(measure) {
				continue
			}
			row := Row{Stubs: []string{g.periods[t], measure.Name}, Cells: make([]Cell, len(factors)), Apart: len(table.Rows) == first}
			for k, latent := range measure.Factors {
				row.Cells[slices.Index(factors, latent)] = g.cell(measure.Loadings[k])
			}
			for _, at := range append([]int{measure.SD, measure.Intercept}, measure.Slopes...) {
				row.Cells = append(row.Cells, g.cell(at))
			}
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

// initial has a column for each component of the mixture.
func (g grouping) initial() Table {
	table := Table{Title: fmt.Sprintf("Distribution of the factors at %s %s", g.noun, g.periods[0]), Stubs: []string{"parameter", "of"},
		Note: "The covariance is the lower Cholesky factor times its transpose."}
	add := func(kind, name string, apart bool, rowOf func(factor.Component) int) {
		row := Row{Stubs: []string{kind, name}, Apart: apart}
		for _, component := range factor.Of(g.Model).Mixture {
			row.Cells = append(row.Cells, g.cell(rowOf(component)))
		}
		table.Rows = append(table.Rows, row)
	}
	if table.Columns = []string{"estimate"}; len(factor.Of(g.Model).Mixture) > 1 {
		table.Columns = nil
		for k := range factor.Of(g.Model).Mixture {
			table.Columns = append(table.Columns, "component "+strconv.Itoa(k))
		}
		add("weight", "", false, func(c factor.Component) int { return c.Weight })
	}
	for i, name := range g.States {
		add("mean", name, i == 0, func(c factor.Component) int { return c.Means[i] })
	}
	for i, name := range g.States {
		for j, other := range g.States[:i+1] {
			add("Cholesky", name+", "+other, i == 0, func(c factor.Component) int { return c.Cholesky[i][j] })
		}
	}
	return table
}
