package compare

import (
	stdio "io"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io"
)

// Column is a number for each fit, which is NaN where a fit has none.
type Column struct {
	Name     string // in a table for programs
	Title    string // in one for people
	Decimals int    // likewise
	Of       func(Row) float64
}

func (c *Comparison) any(holds func(Row) bool) bool { return slices.ContainsFunc(c.Rows, holds) }

func (c *Comparison) scalesTests() bool {
	return c.any(func(r Row) bool { return r.Test != nil && r.Test.Scaled })
}

func (c *Comparison) scalesIndices() bool {
	return c.any(func(r Row) bool { return r.Saturated != nil && r.Saturated.Scaling != 1 })
}

func ofTest(number func(*Test) float64) func(Row) float64 {
	return func(r Row) float64 {
		if r.Test == nil {
			return math.NaN()
		}
		return number(r.Test)
	}
}

// Columns returns those that every comparison has, and then those that this one calls for.
func (c *Comparison) Columns() []Column {
	columns := []Column{
		{"loglik", "log-likelihood", 3, func(r Row) float64 { return r.Loglik }},
		{"n_free", "free parameters", 0, func(r Row) float64 { return float64(r.Parameters) }},
		{"aic", "AIC", 2, func(r Row) float64 { return r.AIC }},
		{"bic", "BIC", 2, func(r Row) float64 { return r.BIC }},
		{"lr", "likelihood ratio", 3, ofTest(func(t *Test) float64 { return t.Statistic })},
		{"lr_df", "its degrees of freedom", 0, ofTest(func(t *Test) float64 { return float64(t.DF) })},
		{"lr_p_value", "its p-value", 4, ofTest(func(t *Test) float64 { return t.PValue })},
	}
	if c.Rows[0].Saturated != nil {
		columns = append(columns,
			Column{"chisq", "chi-square", 3, func(r Row) float64 { return r.Saturated.ChiSquare }},
			Column{"df", "its degrees of freedom", 0, func(r Row) float64 { return float64(r.Saturated.DF) }},
			Column{"p_value", "its p-value", 4, func(r Row) float64 { return r.Saturated.PValue }},
			Column{"cfi", "CFI", 3, func(r Row) float64 { return r.Saturated.CFI }},
			Column{"tli", "TLI", 3, func(r Row) float64 { return r.Saturated.TLI }},
			Column{"rmsea", "RMSEA", 3, func(r Row) float64 { return r.Saturated.RMSEA }})
	}
	if c.scalesTests() {
		columns = append(columns, Column{"lr_scaling", "ratio scaled by", 3, ofTest(func(t *Test) float64 { return t.Scaling })})
	}
	if c.scalesIndices() {
		columns = append(columns, Column{"chisq_scaling", "chi-square scaled by", 3, func(r Row) float64 { return r.Saturated.Scaling }})
	}
	if c.any(func(r Row) bool { return r.Draws > 0 }) {
		columns = append(columns, Column{"lr_simulation_error", "simulation error of the ratio", 3, ofTest(func(t *Test) float64 { return t.SimulationError })})
	}
	return columns
}

// Write writes a row for each fit.
func (c *Comparison) Write(to stdio.Writer, format io.Format) error {
	columns, header := c.Columns(), []string{"fit"}
	for _, column := range columns {
		header = append(header, column.Name)
	}
	w := io.NewWriter(to, format, header...)
	for _, row := range c.Rows {
		w.Text(row.Name)
		for _, column := range columns {
			if x := column.Of(row); math.IsInf(x, 0) {
				w.Number(math.NaN())
			} else {
				w.Number(x)
			}
		}
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}
