package paper

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/report/analysis"
)

// Source is what the tables of estimates are made from.
type Source struct {
	analysis.Fit
	*analysis.Findings
	Table []inference.Estimate // by row, and then the derived ones
	Noun  string               // what the data call a period
}

// Estimates returns tables that hold every row of a fit. What has no table of its own is listed by its category.
func Estimates(source Source) (tables []Table) {
	rows := len(source.Model.Params.Rows)
	g := grouping{Source: source, shown: make([]bool, rows)}
	all := []Table{g.list("Derived quantities", g.Table[rows:])}
	if g.Form != nil {
		all = slices.Concat(g.transitions(), all, g.measurements(), g.byGroup(grouping.initial))
		if all = append(all, g.others()...); g.Replicates != nil {
			all = append(all, g.intervals())
		}
	} else {
		all = append(g.others(), all...)
	}
	for _, table := range all {
		if len(table.Rows) > 0 {
			tables = append(tables, table.split()...)
		}
	}
	return tables
}

// grouping arranges the estimates of one group.
type grouping struct {
	Source
	group  int
	shown  []bool // by row
	varies *bool  // the table in the making has a row that differs by group
}

// use returns the group's version of a row, and notes that it has its place.
func (g grouping) use(row int) int {
	table := g.Model.Params
	*g.varies = *g.varies || table.Variants(row) != nil
	row = table.InGroup(row, g.group)
	g.shown[row] = true
	return row
}

func (g grouping) cell(row int) Cell { return estimateCell(g.Table[g.use(row)]) }

// byGroup returns a table once if the groups share all its rows, and else for each of them.
func (g grouping) byGroup(build func(grouping) Table) (tables []Table) {
	g.varies = new(bool)
	if shared := build(g); !*g.varies {
		return []Table{shared}
	}
	for group, name := range g.Model.Params.Groups.Names {
		g.group = group
		table := build(g)
		table.Title += ", group " + name
		tables = append(tables, table)
	}
	return tables
}

var titles = map[string]string{
	params.Declared: "Parameters", params.Cutpoints: "Cutpoints", params.Dispersions: "Dispersions",
	params.ShockCorrs: "Correlations of the shocks", params.MeasurementCorrs: "Correlations of the measurement errors",
	params.MeasurementSDs: "Error SDs", params.InitialControls: "Slopes of the first means on the initial controls",
}

// others lists the rows that no table has so far.
func (g grouping) others() (tables []Table) {
	var categories []string
	byCategory := map[string][]inference.Estimate{}
	for row, shown := range g.shown {
		if e := g.Table[row]; !shown {
			if byCategory[e.Category] == nil {
				categories = append(categories, e.Category)
			}
			byCategory[e.Category] = append(byCategory[e.Category], e)
		}
	}
	for _, category := range categories {
		tables = append(tables, g.list(cmp.Or(titles[category], category), byCategory[category]))
	}
	return tables
}

// intervals lists a bootstrap's, for which the other tables have no room.
func (g grouping) intervals() Table {
	estimates := slices.DeleteFunc(slices.Clone(g.Table), func(e inference.Estimate) bool { return math.IsNaN(e.StdError) || e.Status == inference.Tied })
	slices.SortStableFunc(estimates, func(a, b inference.Estimate) int {
		rank := func(e inference.Estimate) int {
			return -slices.Index([]string{params.DerivedCategory, params.Kappas, params.Transitions}, e.Category)
		}
		return rank(a) - rank(b)
	})
	table := g.list("Bootstrap intervals", estimates)
	table.Note = "From the 2.5th to the 97.5th percentile of the replicates."
	return table
}

// list gives each estimate a line with its interval, under those parts of their keys that tell something.
func (g grouping) list(title string, estimates []inference.Estimate) Table {
	t := Table{Title: title, Columns: []string{"estimate"}}
	some := func(has func(inference.Estimate) bool) bool { return slices.ContainsFunc(estimates, has) }
	var stubs []func(inference.Estimate) string
	stub := func(heading string, needed bool, of func(inference.Estimate) string) {
		if needed {
			t.Stubs, stubs = append(t.Stubs, heading), append(stubs, of)
		}
	}
	stub("category", some(func(e inference.Estimate) bool { return e.Category != estimates[0].Category }), func(e inference.Estimate) string { return e.Category })
	stub("name", true, func(e inference.Estimate) string {
		if e.Name2 == params.NoName {
			return e.Name1
		}
		return e.Name1 + ", " + e.Name2
	})
	stub(g.Noun, some(func(e inference.Estimate) bool { return e.Period > 0 }), func(e inference.Estimate) string {
		if e.Period < len(g.Periods) {
			return g.Periods[e.Period]
		}
		return strconv.Itoa(e.Period)
	})
	stub("group", some(func(e inference.Estimate) bool { return e.Group != "" }), func(e inference.Estimate) string { return e.Group })
	if some(func(e inference.Estimate) bool { return !math.IsNaN(e.StdError) }) {
		t.Columns = append(t.Columns, "lower 95%", "upper 95%")
	}
	for _, e := range estimates {
		row := Row{Cells: make([]Cell, len(t.Columns))}
		for _, of := range stubs {
			row.Stubs = append(row.Stubs, of(e))
		}
		if row.Cells[0] = estimateCell(e); !math.IsNaN(e.StdError) {
			row.Cells[1].Value, row.Cells[2].Value = Rounded(e.Lower, e.StdError), Rounded(e.Upper, e.StdError)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
