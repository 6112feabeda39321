package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
)

// cesPatch gives a general CES, τ·ln Σγᵢe^{σᵢxᵢ}, coordinates of its own. In γ, σ and
// τ the likelihood is a curved ridge, and τ can change sign only through ∞. What
// the data tell is the function near the inputs' means μ, where input i has the
// share sᵢ of the sum: its level L, its slopes bᵢ = τσᵢsᵢ and its bends kᵢ = 1/(τsᵢ).
// The parameters are γ, σ and τ, and the shape is k, b and L.
type cesPatch struct {
	patch
	means []float64 // μ
	// least keeps the bends from zero, where τ is infinite and the function loses its digits.
	least float64
}

// cesPatches returns one for each general CES whose parameters are free of constraints other than stages.
func (o *objective) cesPatches(values []float64, held map[int]bool) (patches []*cesPatch) {
	form := o.Model().Factor
	if form == nil {
		return nil
	}
	var means [][]float64
	for t, growths := range form.Growth {
		for _, growth := range growths {
			if growth.Function.Family != model.GeneralCES || len(growth.Function.Inputs) < 2 {
				continue
			}
			p := &cesPatch{least: 1e-4 / values[growth.Shock]}
			if p.form, p.classes = p, o.freeClasses(growth, held); p.classes == nil {
				continue
			}
			if means == nil {
				means = o.inputMeans(values)
			}
			for _, i := range growth.Function.Inputs {
				scale, offset := form.AnchorPair(values, t, i)
				p.means = append(p.means, scale*means[t][i]+offset)
			}
			if p.shape = p.shapeOf(values); model.AllFinite(p.shape) {
				patches = append(patches, p)
			}
		}
	}
	return patches
}

// freeClasses returns the class of each of a transition's rows, if each leads its own and has no bound but a weight's.
func (o *objective) freeClasses(growth model.Growth, held map[int]bool) (classes [][]int) {
	for k, row := range growth.Rows {
		r := o.params.Rows[row]
		lower := math.Inf(-1)
		if k < len(growth.Function.Inputs) {
			lower = 0
		}
		if r.Fixed || held[row] || r.Class != row || r.Lower != lower || !math.IsInf(r.Upper, 1) {
			return nil
		}
		class := o.classOf(row)
		if k > 0 && !slices.EqualFunc(class, classes[0], func(a, b int) bool { return a == b+k }) {
			return nil
		}
		classes = append(classes, class)
	}
	return classes
}

// inputMeans returns, roughly, the mean of every latent and observed factor in each period but the last.
func (o *objective) inputMeans(values []float64) [][]float64 {
	m, panel := o.Model(), o.Panel()
	if o.advance == nil {
		for t := range m.Factor.Growth {
			o.advance = append(o.advance, m.CompileGrowth(t))
		}
	}
	latent := make([]float64, len(m.States))
	for _, component := range m.Factor.Mixture {
		for i, row := range component.Means {
			latent[i] += values[component.Weight] * values[row]
		}
	}
	means := make([][]float64, len(o.advance))
	for t, advance := range o.advance {
		means[t] = slices.Clone(latent)
		for _, column := range m.Factor.Observed {
			mean, count := 0.0, 0.0
			for series := range panel.Series() {
				if x := panel.Value(column, series, t); !math.IsNaN(x) {
					count++
					mean += (x - mean) / count
				}
			}
			means[t] = append(means[t], mean)
		}
		latent = advance.At(values).Run(nil, 0, 0, means[t])
	}
	return means
}

func (p *cesPatch) shapeOf(values []float64) []float64 {
	n := len(p.means)
	value := func(k int) float64 { return values[p.classes[k][0]] }
	shape, logs, tau := make([]float64, 2*n+1), make([]float64, n), value(2*n)
	for i, mean := range p.means {
		logs[i] = math.Log(value(i)) + value(n+i)*mean
	}
	total := floats.LogSumExp(logs)
	for i := range logs {
		share := math.Exp(logs[i] - total)
		shape[i], shape[n+i] = 1/(tau*share), tau*value(n+i)*share
	}
	shape[2*n] = tau * total
	return shape
}

func (p *cesPatch) parameters(shape []float64) []float64 {
	n := len(p.means)
	theta, tau := make([]float64, 2*n+1), 0.0
	for _, bend := range shape[:n] {
		tau += 1 / bend
	}
	for i, mean := range p.means {
		theta[n+i] = shape[n+i] * shape[i]
		theta[i] = math.Exp(shape[2*n]/tau-theta[n+i]*mean) / (shape[i] * tau)
	}
	theta[2*n] = tau
	return theta
}

func (p *cesPatch) pull(shape, g []float64) []float64 {
	n, theta := len(p.means), p.parameters(shape)
	pulled, tau, byLogs := make([]float64, len(g)), theta[2*n], floats.Dot(g[:n], theta[:n])
	byTau := g[2*n] - byLogs*(1+shape[2*n]/tau)/tau
	for i, mean := range p.means {
		bend, bySigma := shape[i], g[n+i]-g[i]*theta[i]*mean
		pulled[i], pulled[n+i] = bySigma*shape[n+i]-(byTau/bend+g[i]*theta[i])/bend, bySigma*bend
	}
	pulled[2*n] = byLogs / tau
	return pulled
}

func (p *cesPatch) turn(shape []float64, k int) (distance float64, even bool) {
	if k >= len(p.means) {
		return math.Inf(1), false
	}
	return shape[k] - math.Copysign(min(p.least, 0.999*math.Abs(shape[k])), shape[k]), false
}
