package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// setLevels finds each factor's mean, and from those the intercepts and the transitions' constants.
func (g *guess) setLevels() {
	tied := map[int]float64{} // by class: the first value that one of its rows got
	earlier := func(row int) float64 {
		if value, found := tied[g.Params.Rows[row].Class]; found {
			return value
		}
		return g.known[row]
	}
	for t := range g.latents {
		for factor, x := range g.latents[t][:len(g.Shown())] {
			x.mean = g.meanFrom(x, factor, func(row int) float64 { return g.known[row] })
		}
	}
	for t := range g.latents {
		for _, factor := range g.form.inTurn() {
			x := g.latents[t][factor]
			if anchor := g.form.Anchor(t, factor); anchor != nil {
				g.borrow(anchor.Intercept, g.anchorIntercept(factor))
			}
			if math.IsNaN(x.mean) {
				x.mean = g.meanFrom(x, factor, earlier)
			}
			if math.IsNaN(x.mean) {
				x.mean = g.impliedMean(t, factor, earlier)
			}
		}
		rows := g.setIntercepts(t)
		for factor := range g.Shown() {
			if from := t - g.form.lead(factor); g.form.Law(from, factor) != nil {
				rows = append(rows, g.setConstant(from, factor)...)
			}
		}
		for _, row := range rows {
			if math.IsNaN(earlier(row)) {
				tied[g.Params.Rows[row].Class] = g.values[row]
			}
		}
	}
}

// level returns a measure's mean less what the controls add to it.
func (g *guess) level(v variable) float64 {
	level := v.mean
	for c, row := range v.measure.Slopes {
		level -= g.values[row] * v.controlMeans[c]
	}
	return level
}

// meanFrom returns the mean that an indicator with an intercept implies, or NaN.
func (g *guess) meanFrom(x *latent, factor int, intercept func(row int) float64) float64 {
	mean, strongest := math.NaN(), 0.0
	for j, i := range x.indicators {
		v := g.variables[i]
		implied := (g.level(v) - intercept(v.measure.Intercept)) / g.values[g.loadingRow(i, factor)]
		if numbers.IsFinite(implied) && math.Abs(x.loadings[j]) > strongest {
			mean, strongest = implied, math.Abs(x.loadings[j])
		}
	}
	return mean
}

// anchorIntercept returns that of the first period in which a factor's outcome is observed.
func (g *guess) anchorIntercept(factor int) float64 {
	for _, v := range g.variables {
		if v.usable && v.measure != nil && v.measure.Anchor && slices.Contains(v.measure.Factors, factor) {
			if mean := g.latents[v.period][factor].mean; !math.IsNaN(mean) {
				return g.level(v) - g.values[v.measure.Loading(factor)]*mean
			}
			return g.level(v)
		}
	}
	return 0
}

// impliedMean returns the mean of a factor that no intercept locates.
func (g *guess) impliedMean(t, factor int, earlier func(row int) float64) float64 {
	mean, from := math.NaN(), t-g.form.lead(factor)
	if from < 0 {
		var rows []int
		for _, component := range g.form.Mixture {
			rows = append(rows, component.Means[slices.Index(g.form.Initial, factor)])
		}
		mean = params.Average(g.known, rows)
	} else if transition := g.form.Law(from, factor); transition != nil && transition.Function.Family != GeneralCES {
		if row := transition.Constant(); row < 0 {
			mean = g.predictMean(from, factor)
		} else if !math.IsNaN(earlier(row)) {
			g.set(row, earlier(row))
			mean = g.predictMean(from, factor)
		}
	}
	if numbers.IsFinite(mean) {
		return mean
	}
	if near := g.nearest(t, factor, func(y *latent) bool { return !math.IsNaN(y.mean) }); near != nil {
		return near.mean
	}
	return 0
}

// setIntercepts returns the rows that it has fitted to the data.
func (g *guess) setIntercepts(t int) (rows []int) {
	for _, i := range g.measures[t] {
		v := g.variables[i]
		if !v.usable {
			continue
		}
		intercept := g.level(v)
		for k, factor := range v.measure.Factors {
			intercept -= g.values[v.measure.Loadings[k]] * g.latents[t][factor].mean
		}
		g.set(v.measure.Intercept, intercept)
		rows = append(rows, v.measure.Intercept)
	}
	return rows
}

// setConstant makes a transition carry the means of its inputs to that of its factor, and returns the row that does it.
func (g *guess) setConstant(t, factor int) []int {
	transition, into := g.form.Law(t, factor), t+g.form.lead(factor)
	if transition.Function.Family == GeneralCES {
		g.setGeneralCES(t, factor)
	}
	row := transition.Constant()
	if row >= 0 {
		g.set(row, 0)
	}
	gap := g.latents[into][factor].mean - g.predictMean(t, factor)
	if row >= 0 && math.IsNaN(g.known[row]) {
		scale, _ := g.form.AnchorPair(g.values, into, factor)
		g.set(row, gap*scale)
		return []int{row}
	}
	if numbers.IsFinite(gap) {
		g.set(transition.Shock, math.Hypot(g.values[transition.Shock], gap))
	}
	return nil
}

// finish gives the intercepts of measures without data a value.
func (g *guess) finish() {
	for _, v := range g.variables {
		if v.measure != nil && !v.usable && (!v.measure.Anchor || g.isTied(v.measure.Intercept)) {
			g.set(v.measure.Intercept, math.NaN())
		}
	}
	g.conformSoFar()
	for _, v := range g.variables {
		if v.measure != nil && !v.usable {
			g.borrow(v.measure.Intercept, v.mean)
		}
	}
}

func (g *guess) isTied(row int) bool {
	for other, r := range g.Params.Rows {
		if other != row && r.Class == g.Params.Rows[row].Class {
			return true
		}
	}
	return false
}
