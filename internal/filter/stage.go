package filter

import (
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// The memory banks of a stage's programs.
const (
	dataBank       = model.DataBank + iota
	stateBank      // the opening state
	nextBank       // the closing state
	tapeBank       // costly values, which the forward program saves for the backward one
	loglikBank     // forward, the sum so far; backward, its adjoint
	derivativeBank // backward, the closing state's adjoint; for a tangent, the opening state's derivative
	resultBank     // the same for the other state
	sumsBank       // the adjoints of the values that lanes share
)

// stage is a compiled phase. Phases that trace alike share one.
type stage struct {
	in, out, tape, sums int // slots
	compile             func()
	forward, backward   *kernel.Program
	// pullback takes the sums, in bank 0, to the derivatives of the parameters, in bank 1.
	pullback *kernel.Program
	// tangent is forward with derivatives along a direction, which follows the parameters.
	tangent func() *kernel.Program
}

// traced is a phase as a graph.
type traced struct {
	*model.Scope
	state, next vector
	loglik      graph.Num
}

func (p traced) outputs() vector { return append(slices.Clone(p.next), p.loglik) }

// stageCache finds the stage for a trace.
type stageCache struct {
	mutex  sync.Mutex
	stages map[stageKey]*stage
}

type stageKey struct {
	fingerprint string
	target      kernel.Target
}

// get traces a phase, and returns its stage, to be compiled before use, and what it reads.
func (c *stageCache) get(trace func() traced, target kernel.Target) (*stage, *model.Reads) {
	p := trace()
	key := stageKey{p.G.Fingerprint(p.outputs()), target}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.stages[key] == nil {
		s := &stage{in: len(p.state), out: len(p.next)}
		s.compile = sync.OnceFunc(func() { s.differentiate(p, target) })
		s.tangent = sync.OnceValue(func() *kernel.Program { return compileTangent(trace(), target) })
		c.stages[key] = s
	}
	return c.stages[key], p.Reads
}

func (s *stage) differentiate(p traced, target kernel.Target) {
	g, params, outputs := p.G, p.Params(), p.outputs()
	forwardNodes := g.Len()
	shared := g.Shared(outputs)
	seeds := append(g.Inputs(derivativeBank, 0, s.out), g.Input(loglikBank, 0))
	adjoints := g.Gradient(outputs, seeds, slices.Concat(p.state, shared))

	saved := g.Costly(adjoints, forwardNodes)
	replay := graph.Replay{Forward: forwardNodes, Saved: make(map[graph.Num]graph.Num, len(saved))}
	for slot, value := range saved {
		replay.Saved[value] = g.Input(tapeBank, slot)
	}
	s.tape, s.sums = len(saved), len(shared)
	s.forward = kernel.Compile(g, slices.Concat(
		kernel.Store(nextBank, 0, p.next), kernel.Store(tapeBank, 0, saved), kernel.Accumulate(loglikBank, vector{p.loglik}),
	), graph.Replay{}, target)
	s.backward = kernel.Compile(g, slices.Concat(
		kernel.Store(resultBank, 0, adjoints[:s.in]), kernel.Accumulate(sumsBank, adjoints[s.in:]),
	), replay, target)
	s.pullback = kernel.Compile(g, kernel.Store(1, 0, g.Gradient(shared, g.Inputs(0, 0, s.sums), params)), graph.Replay{}, target)
}

func compileTangent(p traced, target kernel.Target) *kernel.Program {
	g, params := p.G, p.Params()
	direction := g.Inputs(derivativeBank, 0, len(p.state))
	for i := range params {
		direction = append(direction, g.Param(len(params)+i))
	}
	derivatives := g.Tangent(p.outputs(), slices.Concat(p.state, params), direction)
	return kernel.Compile(g, slices.Concat(
		kernel.Store(nextBank, 0, p.next), kernel.Store(resultBank, 0, derivatives[:len(p.next)]),
		kernel.Accumulate(loglikBank, derivatives[len(p.next):]),
	), graph.Replay{}, target)
}
