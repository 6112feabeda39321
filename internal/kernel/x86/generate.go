// Package x86 writes a schedule as x86-64 code, for AVX2 or AVX-512.
package x86

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel/regalloc"
	"github.com/kfest/kfest/internal/kernel/schedule"
)

// What the general registers hold. The frame is at rdi and the count in r15; rbp and r14 stay Go's.
var bankRegisters = [...]byte{rax, rbx, rcx, rdx, rsi, r8, r9, r10, schedule.SharedBank: r11, schedule.SpillBank: r13}

// codes has the opcode of each binary or fused primitive, and the predicate of each comparison.
var codes = [...]byte{
	graph.Add: 0x58, graph.Mul: 0x59, graph.Sub: 0x5C, graph.Min: 0x5D, graph.Div: 0x5E, graph.Max: 0x5F,
	graph.And: 0x54, graph.AndNot: 0x55, graph.Or: 0x56, graph.Xor: 0x57,
	graph.Equal: 0x00, graph.Less: 0x11, graph.LessEq: 0x12,
	// The 132 form of each; 213 is 0x10 further and 231 is 0x20.
	graph.MulAdd: 0x98, graph.MulSub: 0x9A, graph.NegMulAdd: 0x9C,
}

// generator chooses the instructions for a body.
type generator struct {
	*regalloc.Allocator
	encoder
}

// Generate returns the code for registers of so many lanes: 8 (AVX-512), 4 (AVX2) or 1.
func Generate(s *schedule.Schedule, lanes int) schedule.Code {
	registers := 16
	if lanes == 8 {
		registers = 32
	}
	g := &generator{encoder: encoder{size: int32(8 * lanes), code: make([]byte, 0, 12*len(s.Body)+256)}}
	g.Allocator = regalloc.New(s, g, registers, lanes)
	for b, register := range bankRegisters {
		if b < len(s.Extents) || b >= schedule.SharedBank {
			g.fromFrame(movq, register, schedule.BanksAt+8*b)
		}
	}
	g.fromFrame(movq, r15, schedule.CountAt)
	start := len(g.code)
	spill := g.WriteBody()
	for b := range s.Extents {
		g.fromFrame(addq, bankRegisters[b], schedule.StridesAt+8*b)
	}
	g.closeLoop(start)
	passes := s.Width / lanes
	return schedule.Code{Bytes: g.code, Spill: spill, Instructions: passes * g.instructions, Passes: passes}
}

func memory(h schedule.Home) operand {
	return operand{memory: true, broadcast: h.Broadcast, register: bankRegisters[h.Bank], offset: 8 * h.Offset}
}

// where returns the value's register, or else its place in memory.
func (g *generator) where(value int32) operand {
	if r, held := g.Held(value); held {
		return operand{register: r}
	}
	return memory(g.Home(value))
}

func (g *generator) inMemory(value int32) bool {
	_, held := g.Held(value)
	return !held
}

// Load is part of regalloc.Processor.
func (g *generator) Load(to byte, from schedule.Home) { g.load(to, memory(from)) }

// Store is part of regalloc.Processor.
func (g *generator) Store(to schedule.Home, from byte) {
	g.vector(g.sized(vmovupdStore), from, 0, memory(to))
}

// Compute is part of regalloc.Processor.
func (g *generator) Compute(in *schedule.Instruction) byte {
	a, b := in.Args[0], in.Args[1]
	switch in.Op {
	case schedule.Accumulate:
		source := g.Fetch(a)
		sum, home := g.Destination(a), g.Home(in.Result)
		g.vector(g.sized(vaddpd), sum, source, memory(home))
		g.Store(home, sum)
		return sum
	case graph.Sqrt, graph.Round, graph.ShiftLeft, graph.ShiftRight:
		return g.unary(in.Op, a)
	case graph.MulAdd, graph.MulSub, graph.NegMulAdd:
		return g.fused(in)
	case graph.Select:
		return g.blend(in)
	}
	return g.binary(in.Op, a, b)
}

// lastOperand leaves a value in memory unless it is soon needed again, or the
// instruction cannot read it there.
func (g *generator) lastOperand(value int32, hasScalarForm bool) operand {
	const soon = 12
	if g.inMemory(value) && g.Wait(value) > soon {
		if home := g.Home(value); g.size == 64 || g.size == 32 && !home.Broadcast || g.size == 8 && hasScalarForm {
			return memory(home)
		}
	}
	return operand{register: g.Fetch(value)}
}

func (g *generator) unary(op graph.Op, a int32) byte {
	const toNearest, left, right, mantissaBits = 8, 6, 2, 52
	source := operand{register: g.Fetch(a)}
	result := g.Destination(a)
	switch {
	case op == graph.Round:
		g.vector(vroundpd, result, 0, source)
		g.immediate(toNearest)
	case op == graph.ShiftLeft:
		g.vector(vpshiftq, left, result, source)
		g.immediate(mantissaBits)
	case op == graph.ShiftRight:
		g.vector(vpshiftq, right, result, source)
		g.immediate(mantissaBits)
	case g.size == 8:
		g.vector(g.sized(vsqrtpd), result, source.register, source)
	default:
		g.vector(vsqrtpd, result, 0, source)
	}
	return result
}

func (g *generator) binary(op graph.Op, a, b int32) byte {
	if op.Commutes() && g.inMemory(a) {
		a, b = b, a
	}
	isBitwise := op == graph.And || op == graph.AndNot || op == graph.Or || op == graph.Xor
	first := g.Fetch(a)
	second := g.lastOperand(b, !isBitwise)
	result := g.Destination(a, b)
	compares := op == graph.Less || op == graph.LessEq || op == graph.Equal
	switch {
	case isBitwise:
		g.vector(opcode{map0F, prefix66, codes[op], false}, result, first, second)
	case compares && g.size == 64:
		const k1 = 1
		g.vector(vcmppd, k1, first, second)
		g.immediate(codes[op])
		g.vector(vpmovm2q, result, 0, operand{register: k1})
	case compares:
		g.vector(g.sized(vcmppd), result, first, second)
		g.immediate(codes[op])
	default:
		g.vector(g.sized(opcode{map0F, prefix66, codes[op], false}), result, first, second)
	}
	return result
}

// destructive places three operands for an instruction that overwrites its
// first. It returns which operand went to each of the three places.
func (g *generator) destructive(args *[3]int32) (order [3]int, result, second byte, third operand) {
	rank := func(k int) int {
		switch {
		case g.Dying(args[k]):
			return 2
		case g.inMemory(args[k]):
			return 1
		}
		return 0
	}
	order = [3]int{2, 0, 1}
	for i := 1; i < 3; i++ {
		if rank(order[i]) > rank(order[0]) {
			order[0], order[i] = order[i], order[0]
		}
	}
	if g.inMemory(args[order[1]]) {
		order[1], order[2] = order[2], order[1]
	}
	second = g.Fetch(args[order[1]])
	third = g.lastOperand(args[order[2]], true)
	overwritten := args[order[0]]
	if result = g.Destination(overwritten); !g.Dying(overwritten) {
		g.load(result, g.where(overwritten))
	}
	return order, result, second, third
}

func (g *generator) fused(in *schedule.Instruction) byte {
	const addend = 2
	order, result, second, third := g.destructive(&in.Args)
	code := codes[in.Op]
	switch addend {
	case order[2]:
		code += 0x10
	case order[0]:
		code += 0x20
	}
	g.vector(g.sized(opcode{map0F38, prefix66, code, true}), result, second, third)
	return result
}

func (g *generator) blend(in *schedule.Instruction) byte {
	if g.size == 64 {
		order, result, second, third := g.destructive(&in.Args)
		// The immediate is the truth table, from those of the three places.
		var table [3]byte
		table[order[0]], table[order[1]], table[order[2]] = 0xF0, 0xCC, 0xAA
		g.vector(vpternlogq, result, second, third)
		g.immediate(table[0]&table[1] | table[2]&^table[0])
		return result
	}
	mask, otherwise := g.Fetch(in.Args[0]), g.Fetch(in.Args[2])
	chosen := g.lastOperand(in.Args[1], false)
	result := g.Destination(in.Args[:]...)
	g.vector(vblendvpd, result, otherwise, chosen)
	g.immediate(mask << 4)
	return result
}
