package model

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// Routine is a traced computation, compiled to run on ordinary numbers one step at a time.
type Routine struct {
	program *kernel.Program
	reads   *Reads
	Results int
}

const argumentBank, resultBank = DataBank + 1, DataBank + 2

// Compile traces a function of n arguments.
func (m *Model) Compile(backend kernel.Backend, n int, trace func(s *Scope, x []graph.Num) []graph.Num) *Routine {
	s := NewScope(m.Params)
	results := trace(s, s.G.Inputs(argumentBank, 0, n))
	program := kernel.Compile(s.G, kernel.Store(resultBank, 0, results), graph.Replay{}, kernel.Target{Backend: backend, Width: 1})
	return &Routine{program, s.Reads, len(results)}
}

// Cells returns the data that the routine reads.
func (r *Routine) Cells() []panel.Cell { return r.reads.Cells }

// ReadsData reports whether the results can change from row to row of the data.
func (r *Routine) ReadsData() bool { return len(r.reads.Cells) > 0 }

// Call is a routine at given parameter values, for use by one goroutine.
type Call struct {
	*Routine
	shared, data, results []float64
	work                  kernel.Workspace
}

// At binds the value of every row.
func (r *Routine) At(values []float64) *Call {
	return &Call{
		Routine: r, shared: r.program.Prepare(r.reads.Gather(values, nil), nil),
		data: make([]float64, len(r.reads.Cells)), results: make([]float64, r.Results),
	}
}

// Run returns the results for step t of a series; the next Run overwrites them.
// The panel may be nil if the routine reads no data.
func (c *Call) Run(p *panel.Panel, series, t int, x []float64) []float64 {
	for i, cell := range c.reads.Cells {
		c.data[i] = p.Read(cell, series, t)
	}
	return c.run(x)
}

func (c *Call) run(x []float64) []float64 {
	c.program.Run(&c.work, c.shared, 1, kernel.Bank{Data: c.data}, kernel.Bank{Data: x}, kernel.Bank{Data: c.results})
	return c.results
}
