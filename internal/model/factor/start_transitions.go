package factor

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/numbers"
)

func (g *guess) inputs(t, factor int) (inputs []*latent) {
	for _, i := range g.form.Law(t, factor).Function.Inputs {
		inputs = append(inputs, g.latents[g.form.readAt(t, factor, i)][i])
	}
	return inputs
}

// scaleFromTransition uses that a constant factor keeps its scale, and that a CES's slopes sum to one.
func (g *guess) scaleFromTransition(t, factor int) bool {
	from := t - g.form.lead(factor)
	if g.form.Law(from, factor) == nil || g.form.Anchor(t, factor) != nil {
		return false
	}
	x, inputs := g.latents[t][factor], g.inputs(from, factor)
	switch family := g.form.Law(from, factor).Function.Family; {
	case len(x.indicators) == 0:
		return false
	case family == Unchanged:
		x.setScale(math.Copysign(inputs[0].sd, g.correlate(x, inputs[0])))
		return true
	case family == CES:
		b, residual := g.regressOn(x, inputs, numbers.Missing(len(inputs)))
		sum := 0.0
		for k, input := range inputs {
			sum += b[k] / input.sd
		}
		if residual < 0.95 && sum != 0 {
			x.setScale(1 / sum)
			return true
		}
	}
	return false
}

// anchoredScale returns the standard deviation of an input as the transition sees it, with the anchor's sign.
func (g *guess) anchoredScale(t, i int) float64 {
	scale, _ := g.form.AnchorPair(g.values, t, i)
	return scale * g.latents[t][i].sd
}

// linearized regresses a factor on its inputs. It returns the slopes between anchored factors, and the shock.
func (g *guess) linearized(t, factor int) (slopes []float64, shock float64) {
	transition := g.form.Law(t, factor)
	f, next := transition.Function, g.latents[t+g.form.lead(factor)][factor]
	known := numbers.Missing(len(f.Inputs))
	for k, i := range f.Inputs {
		if f.Family == CES || f.Family == Polynomial && len(f.Monomials) == len(f.Inputs)+1 {
			known[k] = g.known[transition.Rows[k]] * g.anchoredScale(g.form.readAt(t, factor, i), i) / g.anchoredScale(t+g.form.lead(factor), factor)
		}
	}
	slopes, residual := g.regressOn(next, g.inputs(t, factor), known)
	for k, i := range f.Inputs {
		slopes[k] *= g.anchoredScale(t+g.form.lead(factor), factor) / g.anchoredScale(g.form.readAt(t, factor, i), i)
	}
	return slopes, next.sd * math.Sqrt(residual)
}

// setSlopes starts a transition as the linear regression that its form allows.
func (g *guess) setSlopes(t, factor int, transition *Transition) {
	f := transition.Function
	slopes, shock := g.linearized(t, factor)
	switch f.Family {
	case Polynomial:
		for k, monomial := range f.Monomials {
			if k < len(slopes) {
				g.set(transition.Rows[k], slopes[k])
			} else if monomial[0] != One {
				g.set(transition.Rows[k], 0)
			}
		}
	case CES:
		for k, slope := range slopes {
			g.set(transition.Rows[k], max(slope, 0.03))
		}
		// A little curvature, because at exactly none some scales and locations drop out.
		g.set(transition.Rows[len(slopes)], -0.1/math.Abs(g.anchoredScale(t+g.form.lead(factor), factor)))
	case Formula:
		shock = max(shock, 0.8*g.latents[t+g.form.lead(factor)][factor].sd) // the declared starts may fit poorly
		for _, row := range transition.Rows {
			g.set(row, math.NaN())
		}
	}
	g.set(transition.Shock, shock)
	for _, kappa := range transition.Kappas {
		g.set(kappa.Row, 0)
	}
}

// anchoredMean returns the mean of an input as the transition sees it.
func (g *guess) anchoredMean(t, i int) float64 {
	scale, offset := g.form.AnchorPair(g.values, t, i)
	return scale*g.latents[t][i].mean + offset
}

// setGeneralCES matches tfp·ln Σγᵢe^{σᵢxᵢ} to the regression at the means, where
// its slopes are tfp·σᵢ·shareᵢ. The sign of tfp is that of the curvature.
func (g *guess) setGeneralCES(t, factor int) {
	transition := g.form.Law(t, factor)
	inputs := transition.Function.Inputs
	n, scale := len(inputs), math.Abs(g.anchoredScale(t+g.form.lead(factor), factor))
	slopes, _ := g.linearized(t, factor)
	shares := make([]float64, n)
	for k, i := range inputs {
		shares[k] = max(math.Abs(slopes[k]*g.anchoredScale(g.form.readAt(t, factor, i), i))/scale, 0.05)
	}
	floats.Scale(1/floats.Sum(shares), shares)
	tfp := g.known[transition.Rows[2*n]]
	if math.IsNaN(tfp) || tfp == 0 {
		tfp = 2 * scale
	}
	g.set(transition.Rows[2*n], tfp)
	for k, i := range inputs {
		g.set(transition.Rows[n+k], slopes[k]/(tfp*shares[k]))
		exponent := g.anchoredMean(t+g.form.lead(factor), factor)/tfp - g.values[transition.Rows[n+k]]*g.anchoredMean(t, i)
		g.set(transition.Rows[k], shares[k]*math.Exp(max(-200, min(200, exponent))))
	}
}

// predictMean returns a factor's transition at the means of its inputs, with what has no value yet as zero.
func (g *guess) predictMean(t, factor int) float64 {
	means, values := make([]float64, len(g.latents[t])), make([]float64, len(g.values))
	for _, i := range g.form.Law(t, factor).Function.Inputs {
		means[i] = g.latents[g.form.readAt(t, factor, i)][i].mean
	}
	for row, x := range g.values {
		if !math.IsNaN(x) {
			values[row] = x
		}
	}
	if g.advance[t] == nil {
		g.advance[t] = g.form.CompileTransitions(t)
	}
	return g.advance[t].At(values).Run(nil, 0, 0, means)[factor]
}
