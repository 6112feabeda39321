package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/numbers"
)

// Curve is what a factor's equation gives as one input varies, the others stay at their medians, and control functions at zero.
type Curve struct {
	Stage
	Factor                       int // position among the states
	Input                        string
	Median                       float64
	X, Y, StdError, Lower, Upper []float64
}

const (
	curvePoints = 25
	rangeDraws  = 20_000 // enough to place an axis
)

// extent is where an input lies during a stage.
type extent struct{ low, median, high float64 }

// curves returns them by factor, stage and input.
func (p *population) curves() (curves []Curve) {
	for latent := range p.Model.Shown() {
		for _, stage := range p.Stages(p.form, p.group, latent, func(t int) []int { return curveRows(p.form, t, latent) }) {
			curves = append(curves, p.stageCurves(stage, latent)...)
		}
	}
	return curves
}

// curveRows returns the rows that shape an equation: its own, and those of the anchoring around it.
func curveRows(form *factor.Form, t, latent int) []int {
	law := form.Law(t, latent)
	rows := slices.Clone(law.Rows)
	anchored := func(t, i int) {
		if anchor := form.Anchor(t, i); anchor != nil {
			rows = append(rows, anchor.Loading(i), anchor.Intercept)
		}
	}
	if form.Endogenous[latent] {
		anchored(t, latent)
	} else {
		anchored(t+1, latent)
	}
	for _, input := range law.Function.Inputs {
		anchored(t, input)
	}
	return rows
}

// extent returns the middle 95% of an input in the periods from..to−1, or its whole range if that is a single value.
func (p *population) extent(input, from, to int) extent {
	if states := len(p.Model.States); input >= states {
		input = states + p.form.Observed[input-states]
	}
	key := [3]int{input, from, to}
	if e, found := p.extents[key]; found {
		return e
	}
	var pooled []float64
	for t := from; t < to; t++ {
		pooled = append(pooled, Thin(p.sample.of(variable{t, input}), rangeDraws)...)
	}
	o := numbers.Sorted(pooled)
	e := extent{o.Quantile(0.025, numbers.Nearest), o.Quantile(0.5, numbers.Nearest), o.Quantile(0.975, numbers.Nearest)}
	if e.low == e.high {
		e.low, e.high = o.Quantile(0, numbers.Nearest), o.Quantile(1, numbers.Nearest)
	}
	p.extents[key] = e
	return e
}

func (p *population) stageCurves(stage Stage, latent int) (curves []Curve) {
	names, inputs := p.form.InputNames(), p.form.Law(stage.From, latent).Function.Inputs
	x, extents := make([]float64, len(names)), make([]extent, len(names))
	for _, i := range inputs {
		if p.form.IsLag(latent, i) {
			names[i], extents[i] = names[i]+" (lag)", p.extent(i, stage.From-1, stage.To-1)
		} else {
			extents[i] = p.extent(i, stage.From, stage.To)
		}
		if x[i] = extents[i].median; math.IsNaN(x[i]) {
			return nil
		}
	}
	next := p.compileEstimate(p.Model, len(x), func(s *model.Scope, x []graph.Num) graph.Num {
		return p.form.Next(s, stage.From, latent, func(i int) graph.Num {
			if !slices.Contains(inputs, i) {
				return s.G.Const(0)
			}
			return x[i]
		})
	})
	for _, input := range inputs {
		e := extents[input]
		c := Curve{Stage: stage, Factor: latent, Input: names[input], Median: e.median, X: slices.Compact(grid(e.low, e.high, curvePoints))}
		for _, x[input] = range c.X {
			y := next.at(x)
			c.Y, c.StdError, c.Lower, c.Upper = append(c.Y, y.Value), append(c.StdError, y.StdError), append(c.Lower, y.Lower), append(c.Upper, y.Upper)
		}
		x[input], curves = e.median, append(curves, c)
	}
	return curves
}
