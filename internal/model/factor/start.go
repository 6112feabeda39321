package factor

import (
	"cmp"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// guess builds a factor model's start from moments. It works in standard
// deviations and converts at the end, so the data's units do not matter.
type guess struct {
	*moments
	*model.Model
	form    *Form
	known   []float64
	values  []float64
	latents [][]*latent // by period: the states, then the observed factors
	advance map[int]*model.Routine
}

// momentStarts returns start values from the data's moments, for a model without groups or definitions.
func (f *Form) momentStarts(r model.StartRequest) [][]float64 {
	g := &guess{moments: newMoments(f, r), Model: f.model, form: f, known: slices.Clone(r.Known), values: slices.Clone(r.Known), advance: map[int]*model.Routine{}}
	g.findLatents()
	g.calibrate()
	g.findScales()
	g.setMeasures()
	f.eachLaw(g.setSlopes)
	g.setCorrelations()
	g.conformSoFar()
	g.setLevels()
	g.finish()
	return g.mixtures()
}

// set gives a row a value, unless the model or the user has. A given standard
// deviation or weight of zero, which nothing could move, becomes a share of it.
func (g *guess) set(row int, value float64) {
	if row < 0 {
		return
	}
	r := g.Params.Rows[row]
	if math.IsNaN(g.known[row]) {
		g.values[row] = value
	} else if !r.Fixed && g.known[row] == 0 && r.Lower == 0 {
		g.values[row] = 0.01 * value
	}
}

// conformSoFar applies ties and bounds to the rows that have a value, so that levels can be fitted to them.
func (g *guess) conformSoFar() {
	conformed := slices.Clone(g.values)
	params.Conform(g.Params, conformed)
	for _, class := range g.Params.Classes() {
		if !math.IsNaN(params.Average(g.values, class)) {
			for _, row := range class {
				g.values[row] = conformed[row]
			}
		}
	}
}

func (g *guess) loadingRow(v, factor int) int {
	return g.variables[v].measure.Loading(factor)
}

// indicators returns a factor's own measures, or if they do not set its scale, shared ones too.
func (g *guess) indicators(t, factor int) []int {
	var own, shared []int
	for _, v := range g.measures[t] {
		measure := g.variables[v].measure
		switch {
		case !g.variables[v].usable || !slices.Contains(measure.Factors, factor) || g.known[g.loadingRow(v, factor)] == 0:
		case len(measure.Factors) == 1:
			own = append(own, v)
		default:
			shared = append(shared, v)
		}
	}
	scaled := func(v int) bool { return !math.IsNaN(g.known[g.loadingRow(v, factor)]) }
	if len(own) == 0 || !slices.ContainsFunc(own, scaled) && slices.ContainsFunc(shared, scaled) {
		return append(own, shared...)
	}
	return own
}

// isExact reports whether a variable measures one factor without error.
func (g *guess) isExact(v int) bool {
	measure := g.variables[v].measure
	return len(measure.Factors) == 1 && measure.SD >= 0 && g.Params.Rows[measure.SD].Fixed && g.known[measure.SD] == 0
}

func (g *guess) findLatents() {
	g.latents = make([][]*latent, len(g.Steps))
	for t := range g.latents {
		for factor := range g.States {
			x := &latent{indicators: g.indicators(t, factor), mean: math.NaN(), sd: math.NaN()}
			if factor >= len(g.Shown()) {
				x.mean, x.sd = 0, 1
			}
			if x.like = x; len(x.indicators) > 0 {
				g.fitLoadings(x, t)
			}
			if len(x.indicators) == 1 && g.isExact(x.indicators[0]) {
				x.loadings[0] = 1
			}
			g.latents[t] = append(g.latents[t], x)
		}
		for _, v := range g.observed[t] {
			g.latents[t] = append(g.latents[t], exactly(v, g.variables[v]))
		}
	}
	for t := range g.latents {
		for factor, x := range g.latents[t][:len(g.States)] {
			if near := g.nearest(t, factor, func(y *latent) bool { return len(y.indicators) > 0 }); near != nil {
				x.like = near
			}
		}
	}
}

// nearest returns a factor in the latest period up to t that qualifies, or else in the first after it.
func (g *guess) nearest(t, factor int, qualifies func(*latent) bool) *latent {
	for i := range g.latents {
		s := i
		if i <= t {
			s = t - i
		}
		if x := g.latents[s][factor]; qualifies(x) {
			return x
		}
	}
	return nil
}

// explain returns a measure's standardised loadings, and the share of its variance that they leave.
func (g *guess) explain(i int) (loadings []float64, noise float64) {
	v := g.variables[i]
	var factors []*latent
	for _, factor := range v.measure.Factors {
		factors = append(factors, g.latents[v.period][factor])
	}
	if j := slices.Index(factors[0].indicators, i); len(factors) == 1 && j >= 0 {
		loadings, noise = factors[0].loadings[j:j+1], 1-factors[0].loadings[j]*factors[0].loadings[j]
	} else {
		loadings, noise = g.regressOn(exactly(i, v), factors, numbers.Missing(len(factors)))
	}
	return loadings, noise
}

// setMeasures sets the slopes, loadings and noise of every measure.
func (g *guess) setMeasures() {
	for _, v := range g.variables {
		for c := 0; v.measure != nil && c < len(v.slopes); c++ {
			g.set(v.measure.Slopes[c], v.slopes[c])
		}
	}
	for i, v := range g.variables {
		if v.measure == nil || !v.usable {
			continue
		}
		loadings, noise := g.explain(i)
		for k, row := range v.measure.Loadings {
			g.set(row, loadings[k]*v.sd/g.latents[v.period][v.measure.Factors[k]].sd)
		}
		g.set(v.measure.SD, cmp.Or(v.noise, v.sd*math.Sqrt(noise)))
	}
	g.conformSoFar()
	for _, v := range g.variables {
		if v.measure != nil && !v.usable {
			for _, row := range append([]int{v.measure.SD}, v.measure.Loadings...) {
				g.borrow(row, 1)
			}
		}
	}
}

// borrow gives a row that the data say nothing of its value in the nearest period that has one.
func (g *guess) borrow(row int, fallback float64) {
	if row < 0 {
		return
	}
	key := g.Params.Rows[row].Key
	for i := range 2 * len(g.Steps) {
		key.Period = g.Params.Rows[row].Period + (i+1)/2*(1-2*(i%2))
		if other, found := g.Params.Find(key); found && !math.IsNaN(g.values[other]) {
			fallback = g.values[other]
			break
		}
	}
	g.set(row, fallback)
}

// regressOn returns standardised coefficients, and a residual variance that is clearly positive.
func (g *guess) regressOn(y *latent, x []*latent, known []float64) ([]float64, float64) {
	const floor = 0.05
	b, residual := solveRegression(known, floor,
		func(i, j int) float64 { return g.correlate(x[i], x[j]) },
		func(i int) float64 { return g.correlate(x[i], y) })
	return b, max(residual, 1-mostReliable*mostReliable)
}
