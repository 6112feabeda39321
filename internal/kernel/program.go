// Package kernel runs a symbolic computation over many lanes, as x86-64 vector
// code or in portable Go. All back ends give the same bits.
//
//	g := graph.New()
//	y := g.Param(0).Exp().Mul(g.Input(0, 0))          // y = eᵇ·x
//	p := kernel.Compile(g, []kernel.Output{{Value: y, Bank: 1}}, graph.Replay{},
//		kernel.Target{Backend: kernel.Best(), Width: kernel.Lanes})
//	shared := p.Prepare([]float64{b}, nil)            // eᵇ, computed once
//	p.Run(new(kernel.Workspace), shared, 100,         // 100 vectors of 8 lanes
//		kernel.Bank{Data: xs, Stride: kernel.Lanes},
//		kernel.Bank{Data: ys, Stride: kernel.Lanes})
//
// A bank is an array of slots, and a slot holds one number for each lane.
package kernel

import (
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
)

const (
	// Lanes is the width of a vector on every back end, so that sums round alike.
	Lanes = 8
	// MaxBanks is the number of memory banks that a program can use.
	MaxBanks = 8
)

// Target says what to compile for.
type Target struct {
	Backend Backend
	Width   int // Lanes, or 1 for a single series
}

// Output stores a value in a slot, which the program must not also read.
type Output struct {
	Value      graph.Num
	Bank, Slot int
	Add        bool // add to the slot; with a stride of zero this sums over the vectors
}

// Store returns outputs that put the values in consecutive slots of a bank.
func Store(bank, first int, values []graph.Num) []Output {
	outputs := make([]Output, len(values))
	for i, value := range values {
		outputs[i] = Output{Value: value, Bank: bank, Slot: first + i}
	}
	return outputs
}

// Accumulate returns outputs that add the values to the first slots of a bank.
func Accumulate(bank int, values []graph.Num) []Output {
	outputs := Store(bank, 0, values)
	for i := range outputs {
		outputs[i].Add = true
	}
	return outputs
}

// Bank is the memory behind one bank. Each vector lies Stride numbers after the
// last. A negative stride takes the same vectors from the last to the first.
type Bank struct {
	Data   []float64
	Stride int
}

// start returns the position of the first of n vectors.
func (b Bank) start(n int) int { return max(-b.Stride, 0) * (n - 1) }

// Workspace is the scratch memory of one goroutine. The zero value is ready.
type Workspace struct {
	scratch []float64
}

func (w *Workspace) reserve(n int) []float64 {
	if len(w.scratch) <= n {
		w.scratch = Floats(n + 1)
	}
	return w.scratch
}

// Floats returns n zeros that start on a cache line.
func Floats(n int) []float64 {
	x := make([]float64, n+Lanes)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % (8 * Lanes) / 8)
	return x[skip : skip+n]
}

// Program is a compiled computation. It is safe for concurrent use.
type Program struct {
	schedule
	target   Target
	native   *machineCode
	portable *interpreter
}

// Compile returns the program that writes the outputs. Where the system refuses
// executable memory, the program is portable.
func Compile(g *graph.Graph, outputs []Output, replay graph.Replay, target Target) *Program {
	values := make([]graph.Num, len(outputs))
	for i, output := range outputs {
		values[i] = output.Value
	}
	p := &Program{schedule: newSchedule(g.Lower(values, replay), outputs, target.Width), target: target}
	if target.Backend != Portable {
		p.native = assemble(&p.schedule, target)
	}
	if p.native == nil {
		p.target.Backend = Portable
		p.portable = newInterpreter(&p.schedule, target.Width)
	}
	p.body, p.homes = nil, nil
	return p
}

// Backend returns the back end that runs the program.
func (p *Program) Backend() Backend { return p.target.Backend }

// Prepare computes all that depends on the parameters alone, reusing shared if it can.
func (p *Program) Prepare(params, shared []float64) []float64 {
	if len(shared) != len(p.constants) {
		shared = append([]float64(nil), p.constants...)
	}
	for _, in := range p.prologue {
		if in.op == graph.Param {
			shared[in.result] = params[in.args[0]]
		} else {
			shared[in.result] = graph.Apply(in.op, shared[in.args[0]], shared[in.args[1]], shared[in.args[2]])
		}
	}
	return shared
}

// Run computes n vectors. With a width of one they run in turn, so each may read
// the outputs of the last; wider ones must be independent.
func (p *Program) Run(w *Workspace, shared []float64, n int, banks ...Bank) {
	if n <= 0 {
		return
	}
	// Machine code checks no bounds, so they are all checked here.
	_ = shared[len(p.constants)-1]
	for b, extent := range p.extents {
		if extent > 0 {
			_ = banks[b].Data[max(banks[b].Stride, -banks[b].Stride)*(n-1)+extent-1]
		}
	}
	switch {
	case p.native != nil:
		p.native.run(w, shared, n, banks[:len(p.extents)])
	case p.target.Width == 1:
		p.portable.runScalar(w, shared, n, banks)
	default:
		p.portable.runVectors(w, shared, n, banks)
	}
}
