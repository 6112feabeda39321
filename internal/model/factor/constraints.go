package factor

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// constrain applies the form's own constraints, which hold in each group, and then the file's list.
func (r *reader) constrain(shocks []link) {
	for factor, spec := range r.factors {
		r.normalize(factor, spec.Get("normalizations").Only(model.Keys["normalizations"]...))
	}
	r.fixIncomplete()
	r.fixAnchors()
	r.tieStages(shocks)
	r.readGroups()
	r.table.Constrain(r.root.Get("constraints"))
	r.floorDeviations()
	r.table.Finish(r.root.Get("constraints"))
}

// normalize fixes a factor's loadings and intercepts, from a map for each period or one for all.
func (r *reader) normalize(factor int, normalizations yamlfile.Node) {
	for _, kind := range model.Keys["normalizations"] {
		maps := normalizations.Get(kind)
		used := map[string]bool{}
		var known []string
		for t, fixed := range r.byPeriod(maps, maps.IsList()) {
			if maps.IsList() {
				used, known = map[string]bool{}, nil
			}
			for _, measure := range r.form.Measures[t] {
				k := slices.Index(measure.Factors, factor)
				if k < 0 {
					continue
				}
				if !slices.Contains(known, measure.Name) {
					known = append(known, measure.Name)
				}
				if value := fixed.Get(measure.Name); value.Present() {
					used[measure.Name] = true
					r.fixNormalization(value, kind, measure, k)
				}
			}
			for _, entry := range fixed.Entries() {
				if !used[entry.Name] && (maps.IsList() || t == r.periods-1) {
					entry.Value.Required("{" + entry.Name + ": 1}")
					entry.Key.Fail(mistake.Suggest(entry.Name, known), "%q does not measure %s here", entry.Name, r.States[factor])
				}
			}
		}
	}
}

func (r *reader) fixNormalization(value yamlfile.Node, kind string, measure Measure, k int) {
	if kind == "intercepts" {
		r.table.Fix(value, measure.Intercept, value.Number())
	} else {
		r.table.Fix(value, measure.Loadings[k], value.Number())
	}
}

// fixIncomplete makes each incomplete factor equal to its column.
func (r *reader) fixIncomplete() {
	at := r.root.Get("incomplete_factors")
	for _, measure := range slices.Concat(r.form.Measures...) {
		if !measure.Anchor && r.isIncomplete(measure.Factors[0]) {
			r.table.Fix(at, measure.Loadings[0], 1)
			for _, row := range append([]int{measure.Intercept, measure.SD}, measure.Slopes...) {
				r.table.Fix(at, row, 0)
			}
		}
	}
}

// tieStages ties the rows of the same name among the equations of each stage. The last period's belong to the last stage.
func (r *reader) tieStages(shocks []link) {
	stagemap := r.root.Get("stagemap")
	stages := stagemap.Items()
	if stagemap.Present() && len(stages) != r.periods-1 {
		stagemap.Fail("give a stage to every period but the last", "there are %d stages for %d transitions", len(stages), r.periods-1)
	}
	if len(stages) == 0 {
		return
	}
	first := map[params.Key]int{}
	tie := func(rows ...int) {
		for _, row := range rows {
			key := r.table.Rows[row].Key
			stage := stages[min(key.Period, len(stages)-1)]
			key.Period = stage.Int(0, model.MaxPeriods)
			if _, seen := first[key]; !seen {
				first[key] = row
			}
			r.table.Tie(stage, []int{first[key], row})
		}
	}
	r.form.eachLaw(func(_, _ int, law *Transition) {
		tie(law.Shock)
		tie(law.Rows...)
		for _, kappa := range law.Kappas {
			tie(kappa.Row)
		}
	})
	for _, l := range shocks {
		tie(l.pair.row)
	}
}

// readGroups gives each group its own version of the rows that vary.
func (r *reader) readGroups() {
	groups := r.root.Get("groups").Only(model.Keys["groups"]...)
	if !groups.Present() {
		return
	}
	name, values := groups.Get("column").Required("column: school"), groups.Get("values").Required("values: [control, treated]")
	if n := len(values.Names()); n < 2 || n > params.MaxGroups {
		values.Fail("list each group's label, as the data have it", "a model has from 2 to the limit of %d groups, not %d", params.MaxGroups, n)
	}
	column := r.AddColumn(name.Text(), panel.Group, name.Line)
	r.Columns[column].Levels = values.Names()
	selectors := groups.Get("vary").Required("vary: [{category: initial_states}]").OneOrMore()
	for _, selector := range selectors {
		r.noteFixedVariants(selector)
	}
	r.table.Vary(values.Names(), column, selectors)
}

// noteFixedVariants warns of a selector, or a name1 in it, whose rows cannot differ by group because the form fixes them all.
func (r *reader) noteFixedVariants(selector yamlfile.Node) {
	rows, named := r.table.SelectRows(selector), selector.Get("name1").Present()
	name := func(row int) string {
		if named {
			return r.table.Rows[row].Name1
		}
		return ""
	}
	free := map[string]bool{}
	for _, row := range rows {
		free[name(row)] = free[name(row)] || !r.table.Leader(row).Fixed
	}
	if k := slices.IndexFunc(rows, func(row int) bool { return !free[name(row)] }); k >= 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%s:%d: groups.vary selects %s, which is fixed and so stays the same in every group; to let it differ, normalise another row",
			r.File, selector.Line, r.table.Rows[rows[k]].Key))
	}
}

// floorDeviations applies robust_bounds to the standard deviations that are not fixed.
func (r *reader) floorDeviations() {
	const defaultDistance = 0.001
	options := r.root.Get("estimation_options")
	robust, distance := options.Get("robust_bounds"), options.Get("bounds_distance")
	floor := distance.NumberOr(defaultDistance)
	if floor < 0 {
		distance.Fail("the default is 0.001", "a floor on standard deviations cannot be negative")
	}
	if robust.Present() && !robust.Bool() || !robust.Present() && !distance.Present() {
		return
	}
	for row := range r.table.Rows {
		if category := r.table.Rows[row].Category; r.table.Rows[row].Lower >= 0 && !r.table.Leader(row).Fixed &&
			(category == params.MeasurementSDs || category == params.ShockSDs || category == params.InitialCholcovs) {
			r.table.Bound(options, row, floor, math.Inf(1))
		}
	}
}
