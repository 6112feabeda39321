package kernel

import (
	"math"
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel/schedule"
)

// The interpreter takes this many vectors through each instruction, to spread the cost of dispatch.
const batchVectors = 16

type (
	lanes    = [Lanes]float64
	register = [batchVectors]lanes
	laneLoop func(result []lanes, a, b, c *register, x float64)
)

type step struct {
	schedule.Instruction // over registers; graph.Input loads from home
	home                 schedule.Home
	loop                 laneLoop
	sharedAt             int32 // of the operand that the loop takes as a number
}

type interpreter struct {
	steps     []step
	registers int
}

func newInterpreter(s *schedule.Schedule) *interpreter {
	after, _ := s.NextUses()
	var pool schedule.Pool
	var steps []step
	assigned, held := make([]int32, len(s.Homes)), make([]bool, len(s.Homes))
	for i, in := range s.Body {
		next := step{Instruction: schedule.Instruction{Op: in.Op}, home: s.Homes[in.Result]}
		args := in.Operands()
		variant := 0
		for k, value := range args {
			// An operand that all lanes share needs no register, which saves a load in each lane.
			if h := s.Homes[value]; h.Valid && h.Bank == schedule.SharedBank && s.Width > 1 && len(args) > 1 && variant == 0 {
				variant, next.sharedAt = k+1, h.Offset
				continue
			}
			if !held[value] {
				assigned[value], held[value] = pool.Take(), true
				steps = append(steps, step{Instruction: schedule.Instruction{Op: graph.Input, Result: assigned[value]}, home: s.Homes[value]})
			}
			next.Args[k] = assigned[value]
		}
		for k, value := range args {
			if after[i][k] == schedule.Never && held[value] {
				pool.Release(assigned[value])
				held[value] = false
			}
		}
		if in.Op > 0 {
			next.Result, next.loop = pool.Take(), laneLoops[in.Op][variant]
			assigned[in.Result], held[in.Result] = next.Result, true
		}
		steps = append(steps, next)
	}
	return &interpreter{steps, int(pool.Size)}
}

// locate returns the bank of a home, and the home's position there for one of n vectors.
func locate(h schedule.Home, shared []float64, banks []Bank, vector, n int) (bank Bank, at int) {
	if h.Bank == schedule.SharedBank {
		return Bank{Data: shared}, int(h.Offset)
	}
	bank = banks[h.Bank]
	return bank, bank.start(n) + vector*bank.Stride + int(h.Offset)
}

func (p *interpreter) runScalar(w *Workspace, shared []float64, n int, banks []Bank) {
	r := w.reserve(p.registers)
	for v := range n {
		for i := range p.steps {
			s := &p.steps[i]
			if s.Op > graph.Input {
				r[s.Result] = graph.Apply(s.Op, r[s.Args[0]], r[s.Args[1]], r[s.Args[2]])
				continue
			}
			switch bank, at := locate(s.home, shared, banks, v, n); s.Op {
			case graph.Input:
				r[s.Result] = bank.Data[at]
			case schedule.Store:
				bank.Data[at] = r[s.Args[0]]
			default:
				bank.Data[at] += r[s.Args[0]]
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
				s.loop(r[s.Result][:vectors], &r[s.Args[0]], &r[s.Args[1]], &r[s.Args[2]], shared[s.sharedAt])
				continue
			}
			moved := &r[s.Args[0]]
			if s.Op == graph.Input {
				moved = &r[s.Result]
			}
			bank, at := locate(s.home, shared, banks, first, n)
			s.transfer(moved[:vectors], bank.Data, at, bank.Stride)
		}
	}
}

// transfer loads a register from memory, stores it or adds it.
func (s *step) transfer(vectors []lanes, memory []float64, at, stride int) {
	for v := range vectors {
		switch r := &vectors[v]; {
		case s.home.Broadcast:
			x := memory[at]
			r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7] = x, x, x, x, x, x, x, x
		case s.Op == graph.Input:
			*r = lanes(memory[at:])
		case s.Op == schedule.Store:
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
