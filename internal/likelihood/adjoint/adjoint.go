// Package adjoint compiles a Trace phase into a forward program, which keeps a tape, and the backward program that differentiates it.
package adjoint

import (
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// The memory banks of a phase's programs.
const (
	DataBank       = model.DataBank + iota
	StateBank      // the opening state
	NextBank       // the closing state
	TapeBank       // costly values, which the forward program saves for the backward one
	LoglikBank     // forward, the sum so far; backward, its adjoint
	DerivativeBank // backward, the closing state's adjoint; for a tangent, the opening state's derivative
	ResultBank     // the same for the other state
	SumsBank       // the adjoints of the values that lanes share
)

// Programs is a compiled phase. Phases that trace alike share one.
type Programs struct {
	In, Out, Tape, Sums int // slots
	Compile             func()
	Forward, Backward   *kernel.Program
	// Pullback takes the sums, in bank 0, to the derivatives of the parameters, in bank 1.
	Pullback *kernel.Program
	// Tangent is forward with derivatives along a direction, which follows the parameters.
	Tangent func() *kernel.Program
}

// Trace is a phase as a graph.
type Trace struct {
	*model.Scope
	State, Next []graph.Num
	Loglik      graph.Num
}

func (p Trace) outputs() []graph.Num { return append(slices.Clone(p.Next), p.Loglik) }

// Cache finds the Programs for a trace. The zero value is ready.
type Cache struct {
	mutex    sync.Mutex
	programs map[cacheKey]*Programs
}

type cacheKey struct {
	fingerprint string
	target      kernel.Target
}

// Get traces a phase, and returns its Programs, to be compiled before use, and what it reads.
func (c *Cache) Get(trace func() Trace, target kernel.Target) (*Programs, *model.Reads) {
	p := trace()
	key := cacheKey{p.G.Fingerprint(p.outputs()), target}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.programs == nil {
		c.programs = map[cacheKey]*Programs{}
	}
	if c.programs[key] == nil {
		s := &Programs{In: len(p.State), Out: len(p.Next)}
		s.Compile = sync.OnceFunc(func() { s.differentiate(p, target) })
		s.Tangent = sync.OnceValue(func() *kernel.Program { return compileTangent(trace(), target) })
		c.programs[key] = s
	}
	return c.programs[key], p.Reads
}

func (s *Programs) differentiate(p Trace, target kernel.Target) {
	g, params, outputs := p.G, p.Params(), p.outputs()
	forwardNodes := g.Len()
	shared := g.Shared(outputs)
	seeds := append(g.Inputs(DerivativeBank, 0, s.Out), g.Input(LoglikBank, 0))
	adjoints := g.Gradient(outputs, seeds, slices.Concat(p.State, shared))

	saved := g.Costly(adjoints, forwardNodes)
	replay := graph.Replay{Forward: forwardNodes, Saved: make(map[graph.Num]graph.Num, len(saved))}
	for slot, value := range saved {
		replay.Saved[value] = g.Input(TapeBank, slot)
	}
	s.Tape, s.Sums = len(saved), len(shared)
	s.Forward = kernel.Compile(g, slices.Concat(
		kernel.Store(NextBank, 0, p.Next), kernel.Store(TapeBank, 0, saved), kernel.Accumulate(LoglikBank, []graph.Num{p.Loglik}),
	), graph.Replay{}, target)
	s.Backward = kernel.Compile(g, slices.Concat(
		kernel.Store(ResultBank, 0, adjoints[:s.In]), kernel.Accumulate(SumsBank, adjoints[s.In:]),
	), replay, target)
	s.Pullback = kernel.Compile(g, kernel.Store(1, 0, g.Gradient(shared, g.Inputs(0, 0, s.Sums), params)), graph.Replay{}, target)
}

func compileTangent(p Trace, target kernel.Target) *kernel.Program {
	g, params := p.G, p.Params()
	direction := g.Inputs(DerivativeBank, 0, len(p.State))
	for i := range params {
		direction = append(direction, g.Param(len(params)+i))
	}
	derivatives := g.Tangent(p.outputs(), slices.Concat(p.State, params), direction)
	return kernel.Compile(g, slices.Concat(
		kernel.Store(NextBank, 0, p.Next), kernel.Store(ResultBank, 0, derivatives[:len(p.Next)]),
		kernel.Accumulate(LoglikBank, derivatives[len(p.Next):]),
	), graph.Replay{}, target)
}
