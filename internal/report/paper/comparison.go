package paper

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/inference/compare"
	"github.com/kfest/kfest/internal/model/params"
)

// Comparison returns fits side by side, a column for each, and the note that goes with them.
// A row that is fixed, or tied to an earlier one, in every fit that has it is left out.
func Comparison(c *compare.Comparison) (tables []Table, note string) {
	t := Table{Title: "Fits side by side", Stubs: []string{"parameter"}}
	var kinds []string
	for _, fit := range c.Rows {
		t.Columns, kinds = append(t.Columns, fit.Name), append(kinds, string(fit.Errors))
		if fit.Cluster != "" {
			kinds[len(kinds)-1] += ", clustered by " + fit.Cluster
		}
	}
	t.Rows = sideBySide(c.Rows)
	size := compare.Column{Title: "sample size", Of: func(r compare.Row) float64 { return float64(r.Size) }}
	for i, column := range append([]compare.Column{size}, c.Columns()...) {
		row, filled := Row{Stubs: []string{column.Title}, Cells: make([]Cell, len(c.Rows)), Apart: i == 0}, false
		for k, fit := range c.Rows {
			if x := column.Of(fit); !math.IsNaN(x) {
				row.Cells[k].Value, filled = Fixed(x, column.Decimals), true
			}
		}
		if filled {
			t.Rows = append(t.Rows, row)
		}
	}
	note = "Standard errors (" + strings.Join(slices.Compact(kinds), "; ") + ") are in parentheses."
	if len(c.Rows) > 1 {
		note += " Each likelihood ratio is against the fit before, and assumes that the models are nested."
	}
	for _, caution := range slices.Concat(c.Problems, c.Warnings) {
		note += " Caution: " + strings.ReplaceAll(caution, "χ²", "chi-square") + "."
	}
	return t.split(), note
}

// sideBySide has a line for each estimate, in the order of the fits' own tables, by category.
func sideBySide(fits []compare.Row) (rows []Row) {
	var keys []params.Key
	var categories []string
	cells, estimated, dated := map[params.Key][]Cell{}, map[params.Key]bool{}, false
	for k, fit := range fits {
		for _, e := range fit.Estimates() {
			if cells[e.Key] == nil {
				keys, cells[e.Key] = append(keys, e.Key), make([]Cell, len(fits))
			}
			if !slices.Contains(categories, e.Category) {
				categories = append(categories, e.Category)
			}
			cells[e.Key][k], dated = estimateCell(e), dated || e.Period > 0
			estimated[e.Key] = estimated[e.Key] || e.Status != inference.Fixed && e.Status != inference.Tied
		}
	}
	slices.SortStableFunc(keys, func(a, b params.Key) int {
		if a.Category == b.Category {
			return a.Period - b.Period
		}
		return slices.Index(categories, a.Category) - slices.Index(categories, b.Category)
	})
	keys = slices.DeleteFunc(keys, func(key params.Key) bool { return !estimated[key] })
	for i, key := range keys {
		words := []string{key.Category, key.Name1, key.Name2, key.Group}
		if dated {
			words = append(words, "t = "+strconv.Itoa(key.Period))
		}
		name := strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "" || word == params.NoName }), ", ")
		rows = append(rows, Row{Stubs: []string{name}, Cells: cells[key], Apart: i > 0 && keys[i-1].Category != key.Category})
	}
	return rows
}
