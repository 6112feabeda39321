// Package arm64 writes a schedule as arm64 code. A NEON register has two lanes,
// so the body runs four times for each vector.
package arm64

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel/regalloc"
	"github.com/kfest/kfest/internal/kernel/schedule"
)

const (
	vectorRegisters = 32
	registerLanes   = 2
)

// Layout returns the layout that Generate needs. A shared number is there once
// for each lane of a register, so that a plain load broadcasts it.
func Layout(width int) schedule.Layout {
	return schedule.Layout{Width: width, Copies: min(width, registerLanes)}
}

// generator chooses the instructions for a body.
type generator struct {
	*regalloc.Allocator
	encoder
	windows [len(windowRegisters)]window
}

// Generate returns the code for a schedule that has this package's Layout.
func Generate(s *schedule.Schedule) schedule.Code {
	lanes := min(s.Width, registerLanes)
	passes := s.Width / lanes
	g := &generator{encoder: encoder{scalar: lanes == 1, code: make([]byte, 0, 12*len(s.Body)+512)}}
	g.Allocator = regalloc.New(s, g, vectorRegisters, lanes)
	fromFrame := func(to byte, offset int) { g.immediate(ldrX, to, frameRegister, uint32(offset/8)) }
	moveLanes := func(op uint32, by int) {
		for b, extent := range s.Extents {
			if extent > 0 && !s.Broadcasts[b] {
				g.immediate(op, bankRegister(b), bankRegister(b), uint32(8*by))
			}
		}
	}

	for b := range schedule.SpillBank + 1 {
		if b >= schedule.SharedBank || b < len(s.Extents) && s.Extents[b] > 0 {
			fromFrame(bankRegister(b), schedule.BanksAt+8*b)
		}
	}
	fromFrame(countRegister, schedule.CountAt)
	eachVector := len(g.code)
	if passes > 1 {
		g.word(movz | uint32(passes)<<5 | passRegister)
	}
	eachPass := len(g.code)
	spill := g.WriteBody()
	instructions := passes * (len(g.code) - eachPass) / 4
	if passes > 1 {
		moveLanes(addImmediate, lanes)
		g.repeat(passRegister, eachPass)
		moveLanes(subImmediate, s.Width)
	}
	for b, extent := range s.Extents {
		if extent > 0 {
			fromFrame(scratchRegister, schedule.StridesAt+8*b)
			g.registers(addRegister, bankRegister(b), bankRegister(b), scratchRegister)
		}
	}
	g.repeat(countRegister, eachVector)
	g.word(ret)
	return schedule.Code{Bytes: g.code, Spill: spill, Instructions: instructions, Passes: 1}
}

// Compute is part of regalloc.Processor.
func (g *generator) Compute(in *schedule.Instruction) byte {
	a, b, c := in.Args[0], in.Args[1], in.Args[2]
	switch in.Op {
	case schedule.Accumulate:
		x := g.Fetch(a)
		sum, home := g.Vacant(), g.Home(in.Result)
		g.Load(sum, home)
		g.compute(fadd, sum, x, sum)
		g.Store(home, sum)
		return sum
	case graph.Sqrt, graph.Round, graph.ShiftLeft, graph.ShiftRight:
		x := g.Fetch(a)
		result := g.Destination(a)
		g.compute(opcodes[in.Op], result, x, 0)
		return result
	case graph.Min, graph.Max:
		return g.extreme(in.Op, a, b)
	case graph.MulAdd, graph.MulSub, graph.NegMulAdd:
		return g.fused(in.Op, a, b, c)
	case graph.Select:
		return g.choose(a, b, c)
	case graph.Less, graph.LessEq, graph.AndNot:
		a, b = b, a
	}
	x, y := g.Fetch(a), g.Fetch(b)
	result := g.Destination(a, b)
	g.compute(opcodes[in.Op], result, x, y)
	return result
}

// extreme compares and selects, because fmin and fmax treat NaN and zeros otherwise than graph.Apply.
func (g *generator) extreme(op graph.Op, a, b int32) byte {
	x, y := g.Fetch(a), g.Fetch(b)
	result := g.Vacant()
	if op == graph.Min {
		g.compute(fcmgt, result, y, x)
	} else {
		g.compute(fcmgt, result, x, y)
	}
	g.compute(bsl, result, x, y)
	return result
}

// writable returns a register with the value in it that the current instruction may overwrite.
func (g *generator) writable(value int32) byte {
	from, held := g.Held(value)
	result := g.Destination(value)
	if !held {
		g.Load(result, g.Home(value))
	} else if result != from {
		g.move(result, from)
	}
	return result
}

func (g *generator) fused(op graph.Op, a, b, c int32) (result byte) {
	x, y := g.Fetch(a), g.Fetch(b)
	if g.scalar {
		addend := g.Fetch(c)
		result = g.Destination(c, a, b)
		g.registers(opcodes[op].scalar|uint32(addend)<<10, result, x, y)
		return result
	}
	if op == graph.MulSub {
		addend := g.Fetch(c)
		if result = addend; !g.Dying(c) || c == a || c == b {
			result = g.Vacant()
		}
		g.compute(fneg, result, addend, 0)
	} else {
		result = g.writable(c)
	}
	g.compute(opcodes[op], result, x, y)
	return result
}

// choose overwrites whichever operand it can without a copy.
func (g *generator) choose(mask, chosen, otherwise int32) byte {
	free := func(value int32) bool {
		_, held := g.Held(value)
		return !held || g.Dying(value)
	}
	op, overwritten, n, m := bsl, mask, chosen, otherwise
	switch {
	case g.Dying(mask):
	case free(otherwise):
		op, overwritten, n, m = bit, otherwise, chosen, mask
	case free(chosen):
		op, overwritten, n, m = bif, chosen, otherwise, mask
	}
	x, y := g.Fetch(n), g.Fetch(m)
	result := g.writable(overwritten)
	g.compute(op, result, x, y)
	return result
}
