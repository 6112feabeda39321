package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
)

// scaleFrom sets a factor's scale by the strongest indicator whose loading has a value.
func (g *guess) scaleFrom(x *latent, factor int, loading func(row int) float64) bool {
	best := -1
	for j, v := range x.indicators {
		if value := loading(g.loadingRow(v, factor)); !math.IsNaN(value) && value != 0 &&
			(best < 0 || math.Abs(x.loadings[j]) > math.Abs(x.loadings[best])) {
			best = j
		}
	}
	if best >= 0 {
		v := x.indicators[best]
		x.setScale(math.Copysign(max(math.Abs(x.loadings[best]), 0.1), x.loadings[best]) * g.variables[v].sd / loading(g.loadingRow(v, factor)))
	}
	return best >= 0
}

// findScales goes by normalisations, then ties, then transitions that keep the
// scale, and last by taking a measure to load as it does in other periods.
func (g *guess) findScales() {
	tied, named := map[int]float64{}, map[params.Key]float64{}
	timeless := func(row int) params.Key {
		key := g.Params.Rows[row].Key
		key.Period = 0
		return key
	}
	note := func(x *latent, factor int) {
		for j, v := range x.indicators {
			row, loading := g.loadingRow(v, factor), x.loadings[j]*g.variables[v].sd/x.sd
			tied[g.Params.Rows[row].Class], named[timeless(row)] = loading, loading
		}
	}
	for t := range g.latents {
		for factor, x := range g.latents[t][:len(g.States)] {
			if g.scaleFrom(x, factor, func(row int) float64 { return g.known[row] }) {
				note(x, factor)
			}
		}
	}
	for t := range g.latents {
		for _, factor := range g.form.inTurn() {
			x := g.latents[t][factor]
			switch {
			case !math.IsNaN(x.sd):
				continue
			case g.scaleFrom(x, factor, func(row int) float64 { return tied[g.Params.Rows[row].Class] }):
			case g.scaleFromTransition(t, factor):
			case g.scaleFrom(x, factor, func(row int) float64 { return named[timeless(row)] }):
			default:
				x.sd = g.fallbackScale(t, factor)
			}
			note(x, factor)
		}
	}
}

func (g *guess) fallbackScale(t, factor int) float64 {
	if k := slices.Index(g.form.Initial, factor); t == 0 && k >= 0 && g.known[g.form.Mixture[0].Cholesky[k][k]] > 0 {
		return g.known[g.form.Mixture[0].Cholesky[k][k]]
	}
	if near := g.nearest(t, factor, func(y *latent) bool { return y.sd > 0 }); near != nil {
		return near.sd
	}
	return 1
}
