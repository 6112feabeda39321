package kernel

import (
	"math"
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
)

// The interpreter takes this many vectors through each instruction, to spread the cost of dispatch.
const batchVectors = 16

type (
	lanes    = [Lanes]float64
	register = [batchVectors]lanes
	laneLoop func(result []lanes, a, b, c *register, x float64)
)

type step struct {
	instruction // over registers; graph.Input loads from home
	home        home
	loop        laneLoop
	sharedAt    int32 // of the operand that the loop takes as a number
}

type interpreter struct {
	steps     []step
	registers int
}

func newInterpreter(s *schedule, width int) *interpreter {
	after, _ := s.nextUses()
	var pool slots
	var steps []step
	assigned, held := make([]int32, len(s.homes)), make([]bool, len(s.homes))
	for i, in := range s.body {
		next := step{instruction: instruction{op: in.op}, home: s.homes[in.result]}
		args := in.args[:in.arity()]
		variant := 0
		for k, value := range args {
			// An operand that all lanes share needs no register, which saves a load in each lane.
			if h := s.homes[value]; h.valid && h.bank == sharedBank && width > 1 && len(args) > 1 && variant == 0 {
				variant, next.sharedAt = k+1, h.offset
				continue
			}
			if !held[value] {
				assigned[value], held[value] = pool.take(), true
				steps = append(steps, step{instruction: instruction{op: graph.Input, result: assigned[value]}, home: s.homes[value]})
			}
			next.args[k] = assigned[value]
		}
		for k, value := range args {
			if after[i][k] == never && held[value] {
				pool.release(assigned[value])
				held[value] = false
			}
		}
		if in.op > 0 {
			next.result, next.loop = pool.take(), laneLoops[in.op][variant]
			assigned[in.result], held[in.result] = next.result, true
		}
		steps = append(steps, next)
	}
	return &interpreter{steps, int(pool.count)}
}

// locate returns the bank of a home, and the home's position there for one of n vectors.
func (h home) locate(shared []float64, banks []Bank, vector, n int) (bank Bank, at int) {
	if h.bank == sharedBank {
		return Bank{Data: shared}, int(h.offset)
	}
	bank = banks[h.bank]
	return bank, bank.start(n) + vector*bank.Stride + int(h.offset)
}

func (p *interpreter) runScalar(w *Workspace, shared []float64, n int, banks []Bank) {
	r := w.reserve(p.registers)
	for v := range n {
		for i := range p.steps {
			s := &p.steps[i]
			if s.op > graph.Input {
				r[s.result] = graph.Apply(s.op, r[s.args[0]], r[s.args[1]], r[s.args[2]])
				continue
			}
			switch bank, at := s.home.locate(shared, banks, v, n); s.op {
			case graph.Input:
				r[s.result] = bank.Data[at]
			case opStore:
				bank.Data[at] = r[s.args[0]]
			default:
				bank.Data[at] += r[s.args[0]]
			}
		}
	}
}

func (p *interpreter) runVectors(w *Workspace, shared []float64, n int, banks []Bank) {
	scratch := w.reserve(p.registers * batchVectors * Lanes)
	r := unsafe.Slice((*register)(unsafe.Pointer(&scratch[0])), p.registers)
	for first := 0; first < n; first += batchVectors {
		vectors := min(batchVectors, n-first)
		for i := range p.steps {
			s := &p.steps[i]
			if s.loop != nil {
				s.loop(r[s.result][:vectors], &r[s.args[0]], &r[s.args[1]], &r[s.args[2]], shared[s.sharedAt])
				continue
			}
			moved := &r[s.args[0]]
			if s.op == graph.Input {
				moved = &r[s.result]
			}
			bank, at := s.home.locate(shared, banks, first, n)
			s.transfer(moved[:vectors], bank.Data, at, bank.Stride)
		}
	}
}

// transfer loads a register from memory, stores it or adds it.
func (s *step) transfer(vectors []lanes, memory []float64, at, stride int) {
	for v := range vectors {
		switch r := &vectors[v]; {
		case s.home.broadcast:
			x := memory[at]
			r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7] = x, x, x, x, x, x, x, x
		case s.op == graph.Input:
			*r = lanes(memory[at:])
		case s.op == opStore:
			*(*lanes)(memory[at:]) = *r
		default:
			m := (*lanes)(memory[at:])
			m[0], m[1], m[2], m[3] = m[0]+r[0], m[1]+r[1], m[2]+r[2], m[3]+r[3]
			m[4], m[5], m[6], m[7] = m[4]+r[4], m[5]+r[5], m[6]+r[6], m[7]+r[7]
		}
		at += stride
	}
}

//go:generate go run portable_generate.go

func asBits(x *lanes) *[Lanes]uint64 { return (*[Lanes]uint64)(unsafe.Pointer(x)) }

// choose selects between integers, which compiles to a move without a branch.
func choose(first bool, a, b float64) float64 {
	chosen, bitsOfA := math.Float64bits(b), math.Float64bits(a)
	if first {
		chosen = bitsOfA
	}
	return math.Float64frombits(chosen)
}
