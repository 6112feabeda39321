package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/kernel"
)

// longestRun is the number of steps that a single series takes in one call of the kernel.
const longestRun = 512

// leg is one call of the kernel: a use over a block's vectors, or along steps of a single series.
type leg struct {
	*use
	n, step int
	along   bool
	data    kernel.Bank
	// Where the forward pass left the opening states and the tape.
	stateAt, stateStride, tapeAt int
}

// route yields the legs of a block for one component. After each it asks
// whether the state still has flat rows. Without runs, every leg is one step.
func (d *dataset) route(p *plan, b *block, component int, runs bool, visit func(leg), stillFlat func() bool) {
	data := b.data
	bank := func(u *use) kernel.Bank { return kernel.Bank{Data: data, Stride: len(u.Cells) * d.width} }
	for _, u := range p.starts[component] {
		for range u.times {
			visit(leg{use: u, n: b.vectors, data: bank(u)})
		}
	}
	data = data[len(d.startCells)*d.width*b.vectors:]
	flat, regular := p.diffuse != nil, false
	for t := 0; t < b.steps; {
		l := leg{use: p.steps[d.model.Kind(t)], n: b.vectors, step: t}
		steps := 1
		if flat {
			l.use = p.diffuse[d.model.Kind(t)]
		} else if runs && regular && d.width == 1 {
			steps = min(longestRun, b.steps-t)
			l.n, l.along = steps, true
		}
		l.data = bank(l.use)
		visit(l)
		data, t = data[l.n*l.data.Stride:], t+steps
		regular, flat = !flat, flat && stillFlat()
	}
}

// hasFlatRows reports whether any of the states has an entry beyond the proper part.
func hasFlatRows(states []float64, size, proper int) bool {
	for state := range slices.Chunk(states, size) {
		if slices.ContainsFunc(state[proper:], func(x float64) bool { return x != 0 }) {
			return true
		}
	}
	return false
}

// sweep runs blocks forward and back. Each thread has one.
type sweep struct {
	*dataset
	*bound
	work         kernel.Workspace
	states, tape []float64
	stateEnd     int
	tapeEnd      int
	legs         [][]leg     // by component
	logliks      [][]float64 // by component and lane; then their adjoints
	adjoints     [2][]float64
	run          []float64 // the adjoints along a run
	sums         []float64
	_            [128]byte // keeps the next thread's sweep off these cache lines
}

// grown returns x with its contents, and room for n numbers.
func grown(x []float64, n int) []float64 {
	if n <= len(x) {
		return x
	}
	larger := kernel.Floats(max(n, 2*len(x)))
	copy(larger, x)
	return larger
}

// zeroed returns n zeros, in x if it has room.
func zeroed(x []float64, n int) []float64 {
	if cap(x) < n {
		return kernel.Floats(n)
	}
	clear(x[:n])
	return x[:n]
}

// forward runs each component's filter, and keeps what backward needs if
// asked to. It returns the closing states, and the size of each.
func (s *sweep) forward(b *block, keep bool) (states []float64, size int) {
	s.stateEnd, s.tapeEnd = 0, 0
	for k := range s.logliks {
		s.logliks[k], s.legs[k] = zeroed(s.logliks[k], b.vectors*s.width), s.legs[k][:0]
		at, stride := s.stateEnd, 0
		s.route(s.plan, b, k, true, func(l leg) {
			if !keep {
				at, s.stateEnd, s.tapeEnd = 0, copy(s.states, s.states[at:s.stateEnd]), 0
			}
			l.stateAt, l.stateStride, l.tapeAt = at, stride, s.tapeEnd
			next, laneStride := s.stateEnd, s.width
			stride = l.out * s.width
			s.stateEnd, s.tapeEnd = s.stateEnd+l.n*stride, s.tapeEnd+l.n*l.tape*s.width
			if at = next; l.along {
				at, laneStride = s.stateEnd-stride, 0
			}
			s.states, s.tape = grown(s.states, s.stateEnd), grown(s.tape, s.tapeEnd)
			l.forward.Run(&s.work, s.forwardTables[l.index], l.n, l.data,
				kernel.Bank{Data: s.states[l.stateAt:], Stride: l.stateStride},
				kernel.Bank{Data: s.states[next:], Stride: stride},
				kernel.Bank{Data: s.tape[l.tapeAt:], Stride: l.tape * s.width},
				kernel.Bank{Data: s.logliks[k], Stride: laneStride})
			if keep {
				s.legs[k] = append(s.legs[k], l)
			}
		}, func() bool { return hasFlatRows(s.states[at:s.stateEnd], stride, s.plan.proper*s.width) })
		states, size = s.states[at:s.stateEnd], stride
	}
	return states, size
}

// backward takes the adjoints in logliks back through the block, and adds those
// of the shared values to the sums, which lie sumsStride apart for each vector.
func (s *sweep) backward(b *block, sumsStride int) {
	size := s.plan.largestState * s.width
	for k, legs := range s.legs {
		// Flat rows that later steps no longer read keep this adjoint of zero.
		s.adjoints[0], s.adjoints[1] = zeroed(s.adjoints[0], b.vectors*size), zeroed(s.adjoints[1], b.vectors*size)
		for _, l := range slices.Backward(legs) {
			banks := [...]kernel.Bank{
				dataBank:       l.data,
				stateBank:      {Data: s.states[l.stateAt:], Stride: l.stateStride},
				tapeBank:       {Data: s.tape[l.tapeAt:], Stride: l.tape * s.width},
				loglikBank:     {Data: s.logliks[k], Stride: s.width},
				derivativeBank: {Data: s.adjoints[0], Stride: size},
				resultBank:     {Data: s.adjoints[1], Stride: size},
				sumsBank:       {Data: s.sums[l.sumsAt*s.width:], Stride: sumsStride},
			}
			if l.along {
				s.backwardAlong(l, banks[:])
			} else {
				l.backward.Run(&s.work, s.backwardTables[l.index], l.n, banks[:]...)
			}
			s.adjoints[0], s.adjoints[1] = s.adjoints[1], s.adjoints[0]
		}
	}
}

// backwardAlong runs the steps of a single series from the last, each reading the adjoint that the one after it wrote.
func (s *sweep) backwardAlong(l leg, banks []kernel.Bank) {
	s.run = grown(s.run, (l.n+1)*l.in)
	copy(s.run[l.n*l.in:], s.adjoints[0][:l.in])
	banks[derivativeBank] = kernel.Bank{Data: s.run[l.in:], Stride: l.in}
	banks[resultBank] = kernel.Bank{Data: s.run, Stride: l.in}
	banks[loglikBank].Stride, banks[sumsBank].Stride = 0, 0
	for i := range banks {
		banks[i].Stride = -banks[i].Stride
	}
	l.backward.Run(&s.work, s.backwardTables[l.index], l.n, banks...)
	copy(s.adjoints[1], s.run[:l.in])
}
