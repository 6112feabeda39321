package kernel

import (
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
)

// frame is what machine code is called with.
type frame struct {
	banks   [MaxBanks + 1]unsafe.Pointer
	strides [MaxBanks]int
	spill   unsafe.Pointer
	count   int
	// laneOffset is where, in bytes, the lanes of this pass start within a slot.
	laneOffset int
}

var (
	arithmeticCodes = map[graph.Op]byte{
		graph.Add: 0x58, graph.Mul: 0x59, graph.Sub: 0x5C, graph.Min: 0x5D, graph.Div: 0x5E, graph.Max: 0x5F,
	}
	bitwiseCodes = map[graph.Op]byte{graph.And: 0x54, graph.AndNot: 0x55, graph.Or: 0x56, graph.Xor: 0x57}
	predicates   = map[graph.Op]byte{graph.Equal: 0x00, graph.Less: 0x11, graph.LessEq: 0x12}
	// The 132 form of each; 213 is 0x10 further and 231 is 0x20.
	fusedCodes = map[graph.Op]byte{graph.MulAdd: 0x98, graph.MulSub: 0x9A, graph.NegMulAdd: 0x9C}
)

// generator chooses the x86-64 instructions for a body.
type generator struct {
	*allocator
	position int32
}

// generateX86 returns a function that runs the body frame.count times, and the
// size of its spill area in numbers.
func generateX86(s *schedule, size int32) (code []byte, spill int) {
	after, first := s.nextUses()
	g := generator{allocator: newAllocator(s.homes, first, size)}
	g.code = make([]byte, 0, 10*len(s.body)+256)
	var f frame
	for b, register := range bankRegisters {
		if b < len(s.extents) || b == sharedBank {
			g.fromFrame(movq, register, unsafe.Offsetof(f.banks)+8*uintptr(b))
			if size == 32 && !s.broadcasts[b] {
				g.fromFrame(addq, register, unsafe.Offsetof(f.laneOffset))
			}
		}
	}
	g.fromFrame(movq, spillRegister, unsafe.Offsetof(f.spill))
	g.fromFrame(movq, countRegister, unsafe.Offsetof(f.count))
	start := len(g.code)
	for i, in := range s.body {
		g.position, g.pinned = int32(i), 0
		args := in.args[:in.arity()]
		for k, value := range args {
			g.next[value] = after[i][k]
			if g.register[value] != none {
				g.inRegister(value)
			}
		}
		result := g.instruction(in)
		for _, value := range args {
			g.retire(value)
		}
		if in.op > 0 {
			g.bind(in.result, result)
		}
	}
	for b := range s.extents {
		g.fromFrame(addq, bankRegisters[b], unsafe.Offsetof(f.strides)+8*uintptr(b))
	}
	g.closeLoop(start)
	return g.code, int(g.spills.count * size / 8)
}

// instruction writes one instruction and returns the register of its result.
func (g *generator) instruction(in instruction) (result byte) {
	a, b := in.args[0], in.args[1]
	switch in.op {
	case opStore:
		g.store(g.where(in.result), g.inRegister(a))
	case opAccumulate:
		source := g.inRegister(a)
		sum := g.destination(a)
		g.vector(g.sized(vaddpd), sum, source, g.where(in.result))
		g.store(g.where(in.result), sum)
	case graph.Sqrt, graph.Round, graph.ShiftLeft, graph.ShiftRight:
		return g.unary(in.op, a)
	case graph.MulAdd, graph.MulSub, graph.NegMulAdd:
		return g.fused(in)
	case graph.Select:
		return g.blend(in)
	default:
		return g.binary(in.op, a, b)
	}
	return 0
}

// destination returns the register of a dying operand, or else a vacant one.
func (g *generator) destination(operands ...int32) byte {
	for _, value := range operands {
		if g.dying(value) {
			return byte(g.register[value])
		}
	}
	return g.vacant()
}

// lastOperand leaves a value in memory unless it is soon needed again, or the
// instruction cannot read it there.
func (g *generator) lastOperand(value int32, hasScalarForm bool) operand {
	const soon = 12
	place := g.where(value)
	readable := g.size == 64 || g.size == 32 && !place.broadcast || g.size == 8 && hasScalarForm
	if place.memory && readable && g.next[value]-g.position > soon {
		return place
	}
	return operand{register: g.inRegister(value)}
}

func (g *generator) unary(op graph.Op, a int32) byte {
	const toNearest, left, right, mantissaBits = 8, 6, 2, 52
	source := operand{register: g.inRegister(a)}
	result := g.destination(a)
	switch {
	case op == graph.Round:
		g.vector(vroundpd, result, 0, source, toNearest)
	case op == graph.ShiftLeft:
		g.vector(vpshiftq, left, result, source, mantissaBits)
	case op == graph.ShiftRight:
		g.vector(vpshiftq, right, result, source, mantissaBits)
	case g.size == 8:
		g.vector(g.sized(vsqrtpd), result, source.register, source)
	default:
		g.vector(vsqrtpd, result, 0, source)
	}
	return result
}

func (g *generator) binary(op graph.Op, a, b int32) byte {
	if op.Commutes() && g.register[a] == none {
		a, b = b, a
	}
	bitwise, isBitwise := bitwiseCodes[op]
	first := g.inRegister(a)
	second := g.lastOperand(b, !isBitwise)
	result := g.destination(a, b)
	predicate, compares := predicates[op]
	switch {
	case isBitwise:
		g.vector(opcode{map0F, prefix66, bitwise, false}, result, first, second)
	case compares && g.size == 64:
		const k1 = 1
		g.vector(vcmppd, k1, first, second, predicate)
		g.vector(vpmovm2q, result, 0, operand{register: k1})
	case compares:
		g.vector(g.sized(vcmppd), result, first, second, predicate)
	default:
		g.vector(g.sized(opcode{map0F, prefix66, arithmeticCodes[op], false}), result, first, second)
	}
	return result
}

// destructive places three operands for an instruction that overwrites its
// first. It returns which operand went to each of the three places.
func (g *generator) destructive(args [3]int32) (order [3]int, result, second byte, third operand) {
	rank := func(k int) int {
		switch {
		case g.dying(args[k]):
			return 2
		case g.register[args[k]] == none:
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
	if g.register[args[order[1]]] == none {
		order[1], order[2] = order[2], order[1]
	}
	second = g.inRegister(args[order[1]])
	third = g.lastOperand(args[order[2]], true)
	overwritten := args[order[0]]
	if result = g.destination(overwritten); !g.dying(overwritten) {
		g.load(result, g.where(overwritten))
	}
	return order, result, second, third
}

func (g *generator) fused(in instruction) byte {
	const addend = 2
	order, result, second, third := g.destructive(in.args)
	code := fusedCodes[in.op]
	switch addend {
	case order[2]:
		code += 0x10
	case order[0]:
		code += 0x20
	}
	g.vector(g.sized(opcode{map0F38, prefix66, code, true}), result, second, third)
	return result
}

func (g *generator) blend(in instruction) byte {
	if g.size == 64 {
		order, result, second, third := g.destructive(in.args)
		// The immediate is the truth table, from those of the three places.
		var table [3]byte
		table[order[0]], table[order[1]], table[order[2]] = 0xF0, 0xCC, 0xAA
		g.vector(vpternlogq, result, second, third, table[0]&table[1]|table[2]&^table[0])
		return result
	}
	mask, otherwise := g.inRegister(in.args[0]), g.inRegister(in.args[2])
	chosen := g.lastOperand(in.args[1], false)
	result := g.destination(in.args[:]...)
	g.vector(vblendvpd, result, otherwise, chosen, mask<<4)
	return result
}
