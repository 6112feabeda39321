package filter

import (
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// use is a stage in one place of the model.
type use struct {
	*stage
	*model.Reads
	index  int // in the plan
	times  int
	sumsAt int // where its sums begin among the plan's
}

// plan is the compiled filter of a model.
type plan struct {
	uses           []*use
	starts         [][]*use // by component
	steps, diffuse []*use   // by kind of step; diffuse is nil without diffuse states
	sums           int      // slots, over all uses
	largestState   int
	proper         int // the size of a state without flat rows
}

// compile traces every phase, and compiles each distinct one once.
func (d *dataset) compile(exact bool, machine kernel.Machine) *plan {
	m := d.model
	p := &plan{starts: make([][]*use, len(m.Components)), proper: stateSize(len(m.States), 0)}
	var traces []func() traced
	add := func(ph phase, times int, cells []model.Cell, final bool) *use {
		traces = append(traces, func() traced {
			t := d.newTracer(cells)
			t.exact, t.differentiated = exact, true
			state := t.G.Inputs(stateBank, 0, ph.size)
			next := ph.trace(t, state)
			if final {
				next = nil
			}
			return traced{t.Scope, state, next, t.result()}
		})
		p.uses = append(p.uses, &use{index: len(p.uses), times: times})
		return p.uses[len(p.uses)-1]
	}
	for k := range p.starts {
		for _, ph := range startPhases(m, k) {
			p.starts[k] = append(p.starts[k], add(ph.phase, ph.times, d.startCells, false))
		}
	}
	for kind, cells := range d.stepCells {
		p.steps = append(p.steps, add(stepPhase(m, kind, 0), 1, cells, m.Factor != nil && kind == len(m.Steps)-1))
		if m.Diffuse != nil {
			p.diffuse = append(p.diffuse, add(stepPhase(m, kind, flatRows(m)), 1, cells, false))
		}
	}
	machine.Each(len(p.uses), func(_, i int) {
		p.uses[i].stage, p.uses[i].Reads = d.cache.get(traces[i], kernel.Target{Backend: machine.Backend, Width: d.width})
	})
	var distinct []*stage
	seen := map[*stage]bool{}
	for _, u := range p.uses {
		if !seen[u.stage] {
			distinct, seen[u.stage] = append(distinct, u.stage), true
		}
	}
	machine.Each(len(distinct), func(_, i int) { distinct[i].compile() })
	for _, u := range p.uses {
		u.sumsAt, p.sums = p.sums, p.sums+u.sums
		p.largestState = max(p.largestState, u.out)
	}
	return p
}

// prepare binds parameter values to one program of each use, reusing tables.
func (p *plan) prepare(tables [][]float64, values []float64, program func(*use) *kernel.Program) [][]float64 {
	if len(tables) == 0 {
		tables = make([][]float64, len(p.uses))
	}
	var params []float64
	for i, u := range p.uses {
		params = u.Gather(values, params)
		tables[i] = program(u).Prepare(params, tables[i])
	}
	return tables
}
