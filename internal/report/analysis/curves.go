package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/numbers"
)

// Curve is a factor's expected next value as one input varies and the others stay at their medians.
type Curve struct {
	Stage
	Factor, Input  int // positions in the model's InputNames
	Median         float64
	X, Y, StdError []float64
}

const (
	curvePoints = 25
	rangeDraws  = 20_000 // enough to place an axis
)

// extent is where an input lies during a stage.
type extent struct{ low, median, high float64 }

// curves returns them by factor, stage and input.
func (p *population) curves() (curves []Curve) {
	m, extents := p.Model, map[Stage][]extent{}
	for latent := range m.States {
		if len(m.Steps) == 1 || factor.Of(m).Transitions[0][latent].Function.Family == factor.Unchanged {
			continue
		}
		for _, stage := range Stages(m, func(t int) []int { return curveRows(factor.Of(m), t, latent) }) {
			if extents[stage] == nil {
				extents[stage] = p.extents(stage)
			}
			curves = append(curves, p.stageCurves(stage, latent, extents[stage])...)
		}
	}
	return curves
}

// curveRows returns the rows that shape a transition: its own, and those of the anchoring around it.
func curveRows(form *factor.Form, t, latent int) []int {
	growth := form.Transitions[t][latent]
	rows, anchors := slices.Clone(growth.Rows), []*factor.Measure{form.Anchor(t+1, latent)}
	for _, input := range growth.Function.Inputs {
		anchors = append(anchors, form.Anchor(t, input))
	}
	for _, anchor := range anchors {
		if anchor != nil {
			rows = append(rows, anchor.Loadings[0], anchor.Intercept)
		}
	}
	return rows
}

// extents returns the middle 95% of each input, or its whole range if that is a single value.
func (p *population) extents(stage Stage) (extents []extent) {
	for input := range factor.Of(p.Model).InputNames() {
		var pooled []float64
		for t := stage.From; t < stage.To; t++ {
			pooled = append(pooled, Thin(p.sample.of(variable{t, input}), rangeDraws)...)
		}
		o := numbers.Sorted(pooled)
		e := extent{o.Quantile(0.025, numbers.Nearest), o.Quantile(0.5, numbers.Nearest), o.Quantile(0.975, numbers.Nearest)}
		if e.low == e.high {
			e.low, e.high = o.Quantile(0, numbers.Nearest), o.Quantile(1, numbers.Nearest)
		}
		extents = append(extents, e)
	}
	return extents
}

func (p *population) stageCurves(stage Stage, latent int, extents []extent) (curves []Curve) {
	m := p.Model
	var rows []int
	call := m.Compile(p.Machine.Backend, len(extents), func(s *model.Scope, x []graph.Num) []graph.Num {
		y := []graph.Num{transition(m, stage.From, latent)(s, x)}
		rows = s.Rows
		return append(y, s.G.Gradient(y, []graph.Num{s.G.Const(1)}, s.Params())...)
	}).At(p.Values)
	inputs, gradient := factor.Of(m).Transitions[stage.From][latent].Function.Inputs, map[int]float64{}
	if slices.ContainsFunc(inputs, func(i int) bool { return math.IsNaN(extents[i].median) }) {
		return nil
	}
	x := make([]float64, len(extents))
	for i, e := range extents {
		x[i] = e.median
	}
	for _, input := range inputs {
		e := extents[input]
		c := Curve{Stage: stage, Factor: latent, Input: input, Median: e.median, X: slices.Compact(grid(e.low, e.high, curvePoints))}
		for _, x[input] = range c.X {
			results := call.Run(nil, 0, 0, x)
			for k, row := range rows {
				gradient[row] = results[1+k]
			}
			c.Y, c.StdError = append(c.Y, known(results[0])), append(c.StdError, known(p.StdError(gradient)))
		}
		x[input], curves = e.median, append(curves, c)
	}
	return curves
}
