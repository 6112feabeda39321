// Package kernel runs a symbolic computation over many lanes, as x86-64 or arm64
// vector code or in portable Go. All back ends give the same bits.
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
//
// Package schedule orders a program, regalloc gives its values registers, and
// x86 and arm64 write the instructions. Package dense builds on Strips and Product.
package kernel

import (
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel/arm64"
	"github.com/kfest/kfest/internal/kernel/schedule"
)

const (
	// Lanes is the width of a vector on every back end, so that sums round alike.
	Lanes = schedule.Lanes
	// MaxBanks is the number of memory banks that a program can use.
	MaxBanks = schedule.MaxBanks
)

// Target says what to compile for.
type Target struct {
	Backend Backend
	Width   int // Lanes, or 1 for a single series
}

func (t Target) layout() schedule.Layout {
	if t.Backend == NEON {
		return arm64.Layout(t.Width)
	}
	return schedule.Layout{Width: t.Width, Copies: 1}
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
	schedule *schedule.Schedule
	target   Target
	native   *machineCode
	portable *interpreter
}

// Compile returns the program that writes the outputs. Where the system refuses
// executable memory, the program is portable.
func Compile(g *graph.Graph, outputs []Output, replay graph.Replay, target Target) *Program {
	p := &Program{schedule: newSchedule(g, outputs, replay, target), target: target}
	if target.Backend != Portable {
		p.native = assemble(p.schedule, target.Backend)
	}
	if p.native == nil {
		p.target.Backend = Portable
		p.portable = newInterpreter(p.schedule)
	}
	p.schedule.Body, p.schedule.Homes = nil, nil
	return p
}

func newSchedule(g *graph.Graph, outputs []Output, replay graph.Replay, target Target) *schedule.Schedule {
	values, writes := make([]graph.Num, len(outputs)), make([]schedule.Output, len(outputs))
	for i, output := range outputs {
		values[i], writes[i] = output.Value, schedule.Output{Op: schedule.Store, Bank: output.Bank, Slot: output.Slot}
		if output.Add {
			writes[i].Op = schedule.Accumulate
		}
	}
	return schedule.New(g.Lower(values, replay), writes, target.layout())
}

// Backend returns the back end that runs the program.
func (p *Program) Backend() Backend { return p.target.Backend }

// Prepare computes all that depends on the parameters alone, reusing shared if it can.
func (p *Program) Prepare(params, shared []float64) []float64 {
	if len(shared) != len(p.schedule.Constants) {
		shared = append([]float64(nil), p.schedule.Constants...)
	}
	last := int32(p.schedule.Copies - 1) // there are one or two
	for i := range p.schedule.Prologue {
		var x float64
		in := &p.schedule.Prologue[i]
		if in.Op == graph.Param {
			x = params[in.Args[0]]
		} else {
			x = graph.Apply(in.Op, shared[in.Args[0]], shared[in.Args[1]], shared[in.Args[2]])
		}
		shared[in.Result], shared[in.Result+last] = x, x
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
	_ = shared[len(p.schedule.Constants)-1]
	for b, extent := range p.schedule.Extents {
		if extent > 0 {
			_ = banks[b].Data[max(banks[b].Stride, -banks[b].Stride)*(n-1)+extent-1]
		}
	}
	switch {
	case p.native != nil:
		p.native.run(w, shared, n, banks, p.schedule.Extents)
	case p.target.Width == 1:
		p.portable.runScalar(w, shared, n, banks)
	default:
		p.portable.runVectors(w, shared, n, banks)
	}
}
