package likelihood

import (
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
)

// longestRun is the number of steps that a single series takes in one call of the kernel.
const longestRun = 512

// call is one call of the kernel: an instance over a block's vectors, or along steps of a single series.
type call struct {
	*instance
	n, step int
	along   bool
	data    kernel.Bank
	// Where the forward pass left the opening states and the tape.
	stateAt, stateStride, tapeAt int
}

// route yields the calls of a block for one component. After each it asks
// whether the state still has diffuse rows. Without runs, every call is one step.
func (d *dataset) route(p *plan, b *block, component int, runs bool, visit func(call), stillDiffuse func() bool) {
	data := b.data
	bank := func(u *instance) kernel.Bank { return kernel.Bank{Data: data, Stride: len(u.Cells) * d.width} }
	for _, u := range p.starts[component] {
		for range u.times {
			visit(call{instance: u, n: b.vectors, data: bank(u)})
		}
	}
	data = data[len(d.startCells)*d.width*b.vectors:]
	diffuse, regular := p.diffuse != nil, false
	for t := 0; t < b.steps; {
		l := call{instance: p.steps[d.model.Kind(t)], n: b.vectors, step: t}
		steps := 1
		if diffuse {
			l.instance = p.diffuse[d.model.Kind(t)]
		} else if runs && regular && d.width == 1 {
			steps = min(longestRun, b.steps-t)
			l.n, l.along = steps, true
		}
		l.data = bank(l.instance)
		visit(l)
		data, t = data[l.n*l.data.Stride:], t+steps
		regular, diffuse = !diffuse, diffuse && stillDiffuse()
	}
}

// sweep runs blocks forward and back. Each thread has one.
type sweep struct {
	*dataset
	*bound
	work         kernel.Workspace
	states, tape []float64
	stateEnd     int
	tapeEnd      int
	calls        [][]call    // by component
	logliks      [][]float64 // by component and lane; then their adjoints
	adjoints     [2][]float64
	run          []float64 // the adjoints along a run
	sums         []float64
	_            [128]byte // keeps the next thread's sweep off these cache lines
}

// forward runs each component's filter, and keeps what backward needs if
// asked to. It returns the closing states, and the size of each.
func (s *sweep) forward(b *block, keep bool) (states []float64, size int) {
	s.stateEnd, s.tapeEnd = 0, 0
	for k := range s.logliks {
		s.logliks[k], s.calls[k] = adjoint.Zeroed(s.logliks[k], b.vectors*s.width), s.calls[k][:0]
		at, stride := s.stateEnd, 0
		s.route(s.plan, b, k, true, func(l call) {
			if !keep {
				at, s.stateEnd, s.tapeEnd = 0, copy(s.states, s.states[at:s.stateEnd]), 0
			}
			l.stateAt, l.stateStride, l.tapeAt = at, stride, s.tapeEnd
			next, laneStride := s.stateEnd, s.width
			stride = l.Out * s.width
			s.stateEnd, s.tapeEnd = s.stateEnd+l.n*stride, s.tapeEnd+l.n*l.Tape*s.width
			if at = next; l.along {
				at, laneStride = s.stateEnd-stride, 0
			}
			s.states, s.tape = adjoint.Grown(s.states, s.stateEnd), adjoint.Grown(s.tape, s.tapeEnd)
			l.Forward.Run(&s.work, s.forwardTables[l.index], l.n, l.data,
				kernel.Bank{Data: s.states[l.stateAt:], Stride: l.stateStride},
				kernel.Bank{Data: s.states[next:], Stride: stride},
				kernel.Bank{Data: s.tape[l.tapeAt:], Stride: l.Tape * s.width},
				kernel.Bank{Data: s.logliks[k], Stride: laneStride})
			if keep {
				s.calls[k] = append(s.calls[k], l)
			}
		}, func() bool { return filter.HasDiffuseRows(s.states[at:s.stateEnd], stride, s.plan.proper*s.width) })
		states, size = s.states[at:s.stateEnd], stride
	}
	return states, size
}

// backward takes the adjoints in logliks back through the block, and adds those
// of the shared values to the sums, which lie sumsStride apart for each vector.
func (s *sweep) backward(b *block, sumsStride int) {
	size := s.plan.largestState * s.width
	for k, calls := range s.calls {
		// Diffuse rows that later steps no longer read keep this adjoint of zero.
		s.adjoints[0], s.adjoints[1] = adjoint.Zeroed(s.adjoints[0], b.vectors*size), adjoint.Zeroed(s.adjoints[1], b.vectors*size)
		for _, l := range slices.Backward(calls) {
			banks := [...]kernel.Bank{
				adjoint.DataBank:       l.data,
				adjoint.StateBank:      {Data: s.states[l.stateAt:], Stride: l.stateStride},
				adjoint.TapeBank:       {Data: s.tape[l.tapeAt:], Stride: l.Tape * s.width},
				adjoint.LoglikBank:     {Data: s.logliks[k], Stride: s.width},
				adjoint.DerivativeBank: {Data: s.adjoints[0], Stride: size},
				adjoint.ResultBank:     {Data: s.adjoints[1], Stride: size},
				adjoint.SumsBank:       {Data: s.sums[l.sumsAt*s.width:], Stride: sumsStride},
			}
			if l.along {
				s.backwardAlong(l, banks[:])
			} else {
				l.Backward.Run(&s.work, s.backwardTables[l.index], l.n, banks[:]...)
			}
			s.adjoints[0], s.adjoints[1] = s.adjoints[1], s.adjoints[0]
		}
	}
}

// backwardAlong runs the steps of a single series from the last, each reading the adjoint that the one after it wrote.
func (s *sweep) backwardAlong(l call, banks []kernel.Bank) {
	s.run = adjoint.Grown(s.run, (l.n+1)*l.In)
	copy(s.run[l.n*l.In:], s.adjoints[0][:l.In])
	banks[adjoint.DerivativeBank] = kernel.Bank{Data: s.run[l.In:], Stride: l.In}
	banks[adjoint.ResultBank] = kernel.Bank{Data: s.run, Stride: l.In}
	banks[adjoint.LoglikBank].Stride, banks[adjoint.SumsBank].Stride = 0, 0
	for i := range banks {
		banks[i].Stride = -banks[i].Stride
	}
	l.Backward.Run(&s.work, s.backwardTables[l.index], l.n, banks...)
	copy(s.adjoints[1], s.run[:l.In])
}
