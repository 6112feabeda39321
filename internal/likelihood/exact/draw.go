package exact

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
)

// advance draws x = m + Sᵀu. The log weight gains −½|u|²; the rest of the
// proposal's density is in the guide's shared part and in the points.
func (p proposal) advance(g *graph.Graph, m, normals vector) (x vector, logWeight graph.Num) {
	x, squares := m, g.Const(0)
	for i, row := range p.root {
		u := p.offset[i].Add(g.Dot(p.spread[i], normals)).Sub(g.Dot(p.gain[i], m))
		if x = plus(x, u, row); i < len(p.root)-p.diffuse {
			squares = squares.Add(u.Square())
		}
	}
	return x, squares.Scale(-0.5)
}

// draw takes a state through the step's true transitions, and weighs it by the true density of the step's data.
func (p *period) draw(c coefficients, x, normals vector) (next vector, logWeight graph.Num) {
	g := p.G
	logWeight = g.Const(0)
	for k, transition := range p.Transitions {
		var gain graph.Num
		x, gain = c.proposals[k].advance(g, p.Evaluate(transition.Means, x), normals)
		logWeight, normals = logWeight.Add(gain), normals[len(c.proposals[k].root):]
	}
	var residuals vector
	for _, row := range c.rows {
		residuals = append(residuals, row[p.n].Sub(g.Dot(x, row)))
	}
	if c.whitener != nil {
		var raw matrix
		for _, y := range p.continuous {
			raw = append(raw, vector{y.observed.Keep(p.Data(y.Column, 0).Sub(model.Gated(y.Mean, y.observed)(p.Scope, x)))})
		}
		residuals = graph.Column(c.whitener.solve(raw), 0)
	}
	logWeight = logWeight.Sub(g.Dot(residuals, residuals).Scale(0.5))
	for _, y := range p.others {
		logWeight = logWeight.Add(p.logDensity(y, x))
	}
	return x, logWeight
}

// The banks of a sampler's programs. The data and the coefficients are the same for all draws.
const (
	pathBank        = model.DataBank + 1 + iota // the opening state, and then the step's standard normals
	coefficientBank                             // from the guide
	tapeBank                                    // costly values, for the backward program
	weightBank                                  // forward, the log weight so far; backward, the weight
	nextBank                                    // forward, the closing state; backward, its adjoint
	adjointBank                                 // of the opening state
	sumsBank                                    // the adjoints of the coefficients, and then of what depends on parameters alone
)

// sampler is the compiled draw of one step, for eight lanes, with a vector for each draw.
type sampler struct {
	tape, coefficients, shared  int // slots
	forward, backward, pullback *kernel.Program
}

// drawTrace is a draw as a graph.
type drawTrace struct {
	*model.Scope
	state, coefficients, next vector
	logWeight                 graph.Num
}

func (t drawTrace) outputs() vector { return append(slices.Clone(t.next), t.logWeight) }

func (t drawTrace) compile(target kernel.Target) *sampler {
	g, outputs, n := t.G, t.outputs(), len(t.state)
	forwardNodes, shared := g.Len(), g.Shared(outputs)
	seeds := append(g.Inputs(nextBank, 0, len(t.next)), g.Input(weightBank, 0))
	adjoints := g.Gradient(outputs, seeds, slices.Concat(t.state, t.coefficients, shared))
	saved, replay := adjoint.Tape(g, adjoints, forwardNodes, tapeBank)
	return &sampler{
		tape: len(saved), coefficients: len(t.coefficients), shared: len(shared),
		forward: kernel.Compile(g, slices.Concat(
			kernel.Store(nextBank, 0, t.next), kernel.Store(tapeBank, 0, saved), kernel.Accumulate(weightBank, vector{t.logWeight}),
		), graph.Replay{}, target),
		backward: kernel.Compile(g, slices.Concat(kernel.Store(adjointBank, 0, adjoints[:n]), kernel.Accumulate(sumsBank, adjoints[n:])), replay, target),
		pullback: adjoint.Pullback(g, shared, t.Params(), target),
	}
}
