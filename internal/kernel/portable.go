package kernel

import (
	"math"
	"unsafe"

	"github.com/kfest/kfest/internal/graph"
)

// The interpreter takes this many vectors through each instruction, to spread the cost of dispatch.
const (
	batchVectors = 8
	batchLanes   = batchVectors * Lanes
)

type step struct {
	instruction // over registers; graph.Input loads from home
	home        home
}

type interpreter struct {
	steps     []step
	registers int
}

func newInterpreter(s *schedule) *interpreter {
	after, _ := s.nextUses()
	var pool slots
	var steps []step
	register, held := make([]int32, len(s.homes)), make([]bool, len(s.homes))
	for i, in := range s.body {
		next := step{instruction: instruction{op: in.op}, home: s.homes[in.result]}
		args := in.args[:in.arity()]
		for k, value := range args {
			if !held[value] {
				register[value], held[value] = pool.take(), true
				steps = append(steps, step{instruction{op: graph.Input, result: register[value]}, s.homes[value]})
			}
			next.args[k] = register[value]
		}
		for k, value := range args {
			if after[i][k] == never && held[value] {
				pool.release(register[value])
				held[value] = false
			}
		}
		if in.op > 0 {
			next.result = pool.take()
			register[in.result], held[in.result] = next.result, true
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
	scratch := w.reserve(p.registers * batchLanes)
	r := unsafe.Slice((*[batchLanes]float64)(unsafe.Pointer(&scratch[0])), p.registers)
	for first := 0; first < n; first += batchVectors {
		vectors := min(batchVectors, n-first)
		for i := range p.steps {
			s := &p.steps[i]
			if s.op > graph.Input {
				applyLanes(s.op, vectors*Lanes, &r[s.result], &r[s.args[0]], &r[s.args[1]], &r[s.args[2]])
				continue
			}
			register := &r[s.args[0]]
			if s.op == graph.Input {
				register = &r[s.result]
			}
			bank, at := s.home.locate(shared, banks, first, n)
			s.transfer(register[:vectors*Lanes], bank.Data, at, bank.Stride)
		}
	}
}

// transfer loads a register from memory, stores it or adds it.
func (s *step) transfer(register, memory []float64, at, stride int) {
	for ; len(register) >= Lanes; register, at = register[Lanes:], at+stride {
		r := (*[Lanes]float64)(register)
		if s.home.broadcast {
			x := memory[at]
			r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7] = x, x, x, x, x, x, x, x
			continue
		}
		switch m := (*[Lanes]float64)(memory[at:]); s.op {
		case graph.Input:
			*r = *m
		case opStore:
			*m = *r
		default:
			for l := range m {
				m[l] += r[l]
			}
		}
	}
}

// applyLanes is graph.Apply over the first n lanes, with the frequent primitives unrolled.
func applyLanes(op graph.Op, n int, d, a, b, c *[batchLanes]float64) {
	n = min(n, batchLanes) - 3
	switch op {
	case graph.Add:
		for i := 0; i < n; i += 4 {
			d[i], d[i+1], d[i+2], d[i+3] = a[i]+b[i], a[i+1]+b[i+1], a[i+2]+b[i+2], a[i+3]+b[i+3]
		}
	case graph.Sub:
		for i := 0; i < n; i += 4 {
			d[i], d[i+1], d[i+2], d[i+3] = a[i]-b[i], a[i+1]-b[i+1], a[i+2]-b[i+2], a[i+3]-b[i+3]
		}
	case graph.Mul:
		for i := 0; i < n; i += 4 {
			d[i], d[i+1], d[i+2], d[i+3] = a[i]*b[i], a[i+1]*b[i+1], a[i+2]*b[i+2], a[i+3]*b[i+3]
		}
	case graph.MulAdd:
		for i := 0; i < n; i += 4 {
			d[i] = math.FMA(a[i], b[i], c[i])
			d[i+1] = math.FMA(a[i+1], b[i+1], c[i+1])
			d[i+2] = math.FMA(a[i+2], b[i+2], c[i+2])
			d[i+3] = math.FMA(a[i+3], b[i+3], c[i+3])
		}
	case graph.NegMulAdd:
		for i := 0; i < n; i += 4 {
			d[i] = math.FMA(-a[i], b[i], c[i])
			d[i+1] = math.FMA(-a[i+1], b[i+1], c[i+1])
			d[i+2] = math.FMA(-a[i+2], b[i+2], c[i+2])
			d[i+3] = math.FMA(-a[i+3], b[i+3], c[i+3])
		}
	default:
		applyRareLanes(op, d[:n+3], a[:], b[:], c[:])
	}
}

func applyRareLanes(op graph.Op, d, a, b, c []float64) {
	bits, number := math.Float64bits, math.Float64frombits
	a, b, c = a[:len(d)], b[:len(d)], c[:len(d)]
	switch op {
	case graph.Div:
		for i := range d {
			d[i] = a[i] / b[i]
		}
	case graph.Sqrt:
		for i := range d {
			d[i] = math.Sqrt(a[i])
		}
	case graph.Round:
		for i := range d {
			d[i] = math.RoundToEven(a[i])
		}
	case graph.Min:
		for i := range d {
			d[i] = choose(a[i] < b[i], a[i], b[i])
		}
	case graph.Max:
		for i := range d {
			d[i] = choose(a[i] > b[i], a[i], b[i])
		}
	case graph.Less:
		for i := range d {
			d[i] = graph.Mask(a[i] < b[i])
		}
	case graph.Equal:
		for i := range d {
			d[i] = graph.Mask(a[i] == b[i])
		}
	case graph.And:
		for i := range d {
			d[i] = number(bits(a[i]) & bits(b[i]))
		}
	case graph.Or:
		for i := range d {
			d[i] = number(bits(a[i]) | bits(b[i]))
		}
	case graph.ShiftLeft:
		for i := range d {
			d[i] = number(bits(a[i]) << 52)
		}
	case graph.Select:
		for i := range d {
			d[i] = number(bits(a[i])&bits(b[i]) | bits(c[i])&^bits(a[i]))
		}
	default:
		for i := range d {
			d[i] = graph.Apply(op, a[i], b[i], c[i])
		}
	}
}

// choose selects between integers, which compiles to a move without a branch.
func choose(first bool, a, b float64) float64 {
	chosen, bitsOfA := math.Float64bits(b), math.Float64bits(a)
	if first {
		chosen = bitsOfA
	}
	return math.Float64frombits(chosen)
}
