package factor

import (
	"math"

	"github.com/kfest/kfest/internal/numbers"
)

// setCorrelations starts those of errors at zero, and those of shocks at the correlations
// of the regressions' residuals, shrunk until their matrix is well inside the possible.
func (g *guess) setCorrelations() {
	const leastPivot, shrink, attempts = 0.3, 0.8, 30
	for _, block := range g.form.errors {
		for _, pair := range block.pairs {
			g.set(pair.row, 0)
		}
	}
	for _, block := range g.form.shocks {
		residuals := make([]residual, len(block.members))
		for i, m := range block.members {
			residuals[i] = g.residual(m.period, m.index)
		}
		for attempt, share := 0, 1.0; attempt < attempts; attempt, share = attempt+1, share*shrink {
			for _, pair := range block.pairs {
				g.set(pair.row, share*g.correlateResiduals(residuals[pair.i], residuals[pair.j]))
			}
			if _, least := block.rootAt(func(k int) float64 { return g.values[block.pairs[k].row] }); least > leastPivot {
				break
			}
		}
	}
}

// residual is a weighted sum of standardised latent variables, of unit variance.
type residual struct {
	of      []*latent
	weights []float64
}

// residual returns what a regression on its inputs leaves of a factor.
func (g *guess) residual(t, factor int) residual {
	inputs, next := g.inputs(t, factor), g.latents[t+g.form.lead(factor)][factor]
	slopes, variance := g.regressOn(next, inputs, numbers.Missing(len(inputs)))
	r := residual{append(inputs, next), append(slopes, -1)}
	for k := range r.weights {
		r.weights[k] /= math.Sqrt(variance)
	}
	return r
}

func (g *guess) correlateResiduals(a, b residual) (correlation float64) {
	for i, x := range a.of {
		for j, y := range b.of {
			r := 1.0
			if x != y {
				r = g.correlate(x, y)
			}
			correlation += a.weights[i] * b.weights[j] * r
		}
	}
	return correlation
}
