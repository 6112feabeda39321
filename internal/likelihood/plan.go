package likelihood

import (
	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// instance is a compiled phase in one place of the model.
type instance struct {
	*adjoint.Programs
	*model.Reads
	index  int // in the plan
	times  int
	sumsAt int // where its sums begin among the plan's
}

// plan is the compiled filter of a model.
type plan struct {
	instances      []*instance
	starts         [][]*instance // by component
	steps, diffuse []*instance   // by kind of step; diffuse is nil without diffuse states
	sums           int           // slots, over all instances
	largestState   int
	proper         int // the size of a state without diffuse rows
}

// compile traces every phase, and compiles each distinct one once.
func (d *dataset) compile(exact bool, machine kernel.Machine) *plan {
	m := d.model
	p := &plan{starts: make([][]*instance, len(m.Components)), proper: filter.StateSize(len(m.States), 0)}
	var traces []func() adjoint.Trace
	add := func(ph filter.Phase, times int, cells []panel.Cell, final bool) *instance {
		traces = append(traces, func() adjoint.Trace {
			t := d.newTracer(cells)
			t.Exact, t.Differentiated = exact, true
			state := t.G.Inputs(adjoint.StateBank, 0, ph.Size)
			next := ph.Trace(t, state)
			if final {
				next = nil
			}
			return adjoint.Trace{Scope: t.Scope, State: state, Next: next, Loglik: t.Result()}
		})
		p.instances = append(p.instances, &instance{index: len(p.instances), times: times})
		return p.instances[len(p.instances)-1]
	}
	for k := range p.starts {
		for _, ph := range filter.StartPhases(m, k) {
			p.starts[k] = append(p.starts[k], add(ph.Phase, ph.Times, d.startCells, false))
		}
	}
	for kind, cells := range d.stepCells {
		p.steps = append(p.steps, add(filter.StepPhase(m, kind, 0), 1, cells, m.Grid && kind == len(m.Steps)-1))
		if m.Diffuse != nil {
			p.diffuse = append(p.diffuse, add(filter.StepPhase(m, kind, filter.DiffuseRows(m)), 1, cells, false))
		}
	}
	machine.Each(len(p.instances), func(_, i int) {
		p.instances[i].Programs, p.instances[i].Reads = d.phases.Get(traces[i], kernel.Target{Backend: machine.Backend, Width: d.width})
	})
	var distinct []*adjoint.Programs
	seen := map[*adjoint.Programs]bool{}
	for _, u := range p.instances {
		if !seen[u.Programs] {
			distinct, seen[u.Programs] = append(distinct, u.Programs), true
		}
	}
	machine.Each(len(distinct), func(_, i int) { distinct[i].Compile() })
	for _, u := range p.instances {
		u.sumsAt, p.sums = p.sums, p.sums+u.Sums
		p.largestState = max(p.largestState, u.Out)
	}
	return p
}

// prepare binds parameter values to one program of each instance, reusing tables.
func (p *plan) prepare(tables [][]float64, values []float64, program func(*instance) *kernel.Program) [][]float64 {
	if len(tables) == 0 {
		tables = make([][]float64, len(p.instances))
	}
	var params []float64
	for i, u := range p.instances {
		params = u.Gather(values, params)
		tables[i] = program(u).Prepare(params, tables[i])
	}
	return tables
}
