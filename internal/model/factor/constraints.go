package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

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

func (r *reader) fixAnchors() {
	anchoring := r.root.Get("anchoring")
	fixUnless := func(key string, value float64, rows ...int) {
		if free := anchoring.Get(key); !free.Bool() {
			for _, row := range rows {
				r.table.Fix(free, row, value)
			}
		}
	}
	for _, measure := range slices.Concat(r.form.Measures...) {
		if measure.Anchor {
			fixUnless("free_loadings", 1, measure.Loadings...)
			fixUnless("free_constant", 0, measure.Intercept)
			fixUnless("free_controls", 0, measure.Slopes...)
		}
	}
}

func (r *reader) tieStages() {
	stagemap := r.root.Get("stagemap")
	if stagemap.Present() && len(stagemap.Items()) != r.periods-1 {
		stagemap.Fail("give a stage to every period but the last", "there are %d stages for %d transitions", len(stagemap.Items()), r.periods-1)
	}
	first := map[int]int{}
	for t, item := range stagemap.Items() {
		stage := item.Int(0, model.MaxPeriods)
		if _, seen := first[stage]; !seen {
			first[stage] = t
		}
		for factor, transition := range r.form.Transitions[t] {
			lead := r.form.Transitions[first[stage]][factor]
			r.table.Tie(item, []int{lead.Shock, transition.Shock})
			for k, row := range transition.Rows {
				r.table.Tie(item, []int{lead.Rows[k], row})
			}
		}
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
