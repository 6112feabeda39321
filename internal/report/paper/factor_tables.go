package paper

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/params"
)

// transitions has a table for each factor that changes, with a column for each stage.
func (g grouping) transitions() (tables []Table) {
	for latent := range g.Model.Shown() {
		tables = append(tables, g.byGroup(func(g grouping) Table { return g.transition(latent) })...)
	}
	return tables
}

func (g grouping) transition(latent int) Table {
	rowsOf := func(t int) (rows []int) {
		law := g.Form.Law(t, latent)
		rows = slices.Clone(law.Rows)
		for _, kappa := range law.Kappas {
			rows = append(rows, kappa.Row)
		}
		return append(rows, law.Shock)
	}
	for t := range g.Model.Steps {
		for k := 0; g.Form.Law(t, latent) != nil && k < len(rowsOf(t)); k++ {
			g.use(rowsOf(t)[k]) // a stage's first period stands for the others
		}
	}
	table := Table{Title: "Transition of " + g.Model.States[latent], Stubs: []string{"parameter"}}
	stages := g.Stages(g.Form, g.group, latent, rowsOf)
	if len(stages) == 0 {
		return table
	}
	// An endogenous factor has no lags in the first period, so the last stage has all the names.
	last := stages[len(stages)-1]
	table.Note = "Function: " + g.Form.Law(last.From, latent).Function.Name + "."
	if last.Within {
		table.Title = "Equation of " + g.Model.States[latent]
		table.Note += " It is set within each period; an endogenous factor among its inputs is that of the period before."
	}
	var names []string
	for _, row := range rowsOf(last.From) {
		name := g.termName(row)
		names, table.Rows = append(names, name), append(table.Rows, Row{Stubs: []string{name}, Cells: make([]Cell, len(stages)), Apart: name == shockName})
	}
	for k, stage := range stages {
		table.Columns = append(table.Columns, g.Noun+" "+stage.Label(g.Periods))
		for _, row := range rowsOf(stage.From) {
			table.Rows[slices.Index(names, g.termName(row))].Cells[k] = g.cell(row)
		}
	}
	return table
}

const shockName = "shock SD"

func (g grouping) termName(row int) string {
	switch key := g.Model.Params.Rows[row].Key; key.Category {
	case params.ShockSDs:
		return shockName
	case params.Kappas:
		return "kappa: " + key.Name2
	default:
		return key.Name2
	}
}

// measurements has a table for the measures of each factor, and one for its anchoring.
// A measure of several factors stands with the first.
func (g grouping) measurements() (tables []Table) {
	for _, anchor := range []bool{false, true} {
		for latent, name := range g.Model.Shown() {
			title := "Measures of " + name
			if anchor {
				title = "Anchoring of " + name
			}
			tables = append(tables, g.byGroup(func(g grouping) Table {
				return g.equations(title, func(m factor.Measure) bool { return m.Anchor == anchor && m.Factors[0] == latent })
			})...)
		}
	}
	return tables
}

func (g grouping) equations(title string, belongs func(factor.Measure) bool) Table {
	var factors []int
	var families []string
	for _, measure := range slices.Concat(g.Form.Measures...) {
		if !belongs(measure) {
			continue
		}
		factors = append(factors, measure.Factors...)
		if text := measure.Name + " is " + measure.Family.Name(); measure.Family != family.Gaussian && !slices.Contains(families, text) {
			families = append(families, text)
		}
	}
	slices.Sort(factors)
	factors = slices.Compact(factors)
	table := Table{Title: title, Stubs: []string{g.Noun, "measure"}}
	if families != nil {
		table.Note = "Coefficients are those of the index: " + strings.Join(families, ", ") + "."
	}
	for _, latent := range factors {
		heading := "loading"
		if len(factors) > 1 {
			heading += " on " + g.Model.States[latent]
		}
		table.Columns = append(table.Columns, heading)
	}
	table.Columns = append(table.Columns, "error SD", "intercept")
	for _, column := range g.Form.Controls {
		table.Columns = append(table.Columns, g.Model.Columns[column].Name)
	}
	for t, measures := range g.Form.Measures {
		first := len(table.Rows)
		for _, measure := range measures {
			if !belongs(measure) {
				continue
			}
			row := Row{Stubs: []string{g.Periods[t], measure.Name}, Cells: make([]Cell, len(table.Columns)), Apart: len(table.Rows) == first}
			for k, latent := range measure.Factors {
				row.Cells[slices.Index(factors, latent)] = g.cell(measure.Loadings[k])
			}
			for k, at := range append([]int{measure.SD, measure.Intercept}, measure.Slopes...) {
				if at >= 0 {
					row.Cells[len(factors)+k] = g.cell(at)
				}
			}
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

// initial has a column for each component of the mixture, and one for them all.
func (g grouping) initial() Table {
	mixture := g.Form.Mixture
	table := Table{Title: fmt.Sprintf("Distribution of the factors at %s %s", g.Noun, g.Periods[0]), Stubs: []string{"parameter", "of"}, Columns: []string{"estimate"},
		Note: "The covariance is the lower Cholesky factor times its transpose; the SDs and correlations follow from that."}
	if len(g.Form.InitialControls) > 0 {
		table.Note += " They are given the initial controls, and the means are where those are zero."
	}
	add := func(kind, name string, apart bool, rowOf func(factor.Component) int) {
		row := Row{Stubs: []string{kind, name}, Cells: make([]Cell, len(table.Columns)), Apart: apart}
		for k, component := range mixture {
			row.Cells[k] = g.cell(rowOf(component))
		}
		table.Rows = append(table.Rows, row)
	}
	if g.use(mixture[0].Weight); len(mixture) > 1 {
		table.Columns = nil
		for k := range mixture {
			table.Columns = append(table.Columns, "component "+strconv.Itoa(k))
		}
		table.Columns = append(table.Columns, "mixture")
		add("weight", "", false, func(c factor.Component) int { return c.Weight })
	}
	names := g.Model.States
	for i, latent := range g.Form.Initial {
		add("mean", names[latent], i == 0, func(c factor.Component) int { return c.Means[i] })
	}
	for k, moment := range g.FirstMoments(g.Form, g.group) {
		if moment.Component == 0 {
			row := Row{Stubs: []string{"SD", names[moment.Factor]}, Apart: k == 0}
			if moment.Factor != moment.Other {
				row.Stubs = []string{"correlation", names[moment.Factor] + ", " + names[moment.Other]}
			}
			table.Rows = append(table.Rows, row)
		}
		last := &table.Rows[len(table.Rows)-1]
		last.Cells = append(last.Cells, estimateCell(moment.Estimate))
	}
	for i, latent := range g.Form.Initial {
		for j, other := range g.Form.Initial[:i+1] {
			add("Cholesky", names[latent]+", "+names[other], i == 0, func(c factor.Component) int { return c.Cholesky[i][j] })
		}
	}
	return table
}
