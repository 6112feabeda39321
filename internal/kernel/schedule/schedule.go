// Package schedule turns a listing into what every back end starts from: a
// prologue that is run once, a body that is run for each vector, and the places
// in memory that they read and write.
package schedule

import "github.com/kfest/kfest/internal/graph"

// A body has these instructions beside the primitives. Both write Args[0] to the home of Result.
const (
	Store graph.Op = -1 - iota
	Accumulate
)

const (
	// Lanes is the number of lanes in a vector.
	Lanes = 8
	// MaxBanks is the number of memory banks that the caller can give.
	MaxBanks = 8
	// SharedBank is the table of the numbers that all lanes share.
	SharedBank = MaxBanks
	// SpillBank holds the values that do not fit in registers.
	SpillBank = MaxBanks + 1
)

// Instruction computes the value Result from the values Args.
type Instruction struct {
	Op     graph.Op
	Result int32
	Args   [3]int32
}

// Operands returns the values that the instruction reads.
func (in *Instruction) Operands() []int32 {
	if in.Op < 0 {
		return in.Args[:1]
	}
	return in.Args[:in.Op.Arity()]
}

// Home is a place in memory, counted in numbers from the start of a bank.
type Home struct {
	Valid     bool
	Broadcast bool // one number stands for all lanes
	Bank      int8
	Offset    int32
}

// Output writes a value to a slot of a bank, by Store or Accumulate.
type Output struct {
	Op         graph.Op
	Bank, Slot int
}

// Layout says how numbers lie in memory.
type Layout struct {
	Width  int // numbers in a slot: Lanes, or 1
	Copies int // of each number in the shared table, side by side
}

// Schedule splits a listing into a prologue over the shared table and a body over values.
type Schedule struct {
	Layout
	Constants []float64 // the shared table before the prologue; never empty
	Prologue  []Instruction
	Body      []Instruction
	Homes     []Home // by value: where an input lives or an output goes
	Extents   []int  // by bank: how many numbers one vector spans
	// Broadcasts marks the banks that are read by Broadcast, and so not by Input.
	Broadcasts [MaxBanks + 1]bool
}

// New schedules a listing, whose k-th result goes to outputs[k].
func New(listing graph.Listing, outputs []Output, layout Layout) *Schedule {
	nodes := len(listing.Nodes)
	s := &Schedule{
		Layout: layout, Constants: make([]float64, layout.Copies),
		Homes: make([]Home, nodes+len(outputs)), Body: make([]Instruction, 0, nodes+len(outputs)),
	}
	s.Broadcasts[SharedBank] = true
	// Each value's outputs are a linked list of their numbers plus one.
	head, link := make([]int32, nodes), make([]int32, len(outputs))
	for k := len(outputs) - 1; k >= 0; k-- {
		s.Homes[nodes+k] = s.place(outputs[k].Bank, outputs[k].Slot*s.Width, s.Width)
		link[k], head[listing.Outputs[k]] = head[listing.Outputs[k]], int32(k+1)
	}
	for id, n := range listing.Nodes {
		switch {
		case !listing.Varying[id]:
			s.hoist(int32(id), n)
		case n.Op == graph.Input:
			s.Homes[id] = s.place(int(n.A), int(n.B)*s.Width, s.Width)
		case n.Op == graph.Broadcast:
			s.Homes[id] = s.place(int(n.A), int(n.B), 1)
			s.Homes[id].Broadcast, s.Broadcasts[n.A] = true, true
		default:
			s.emit(n.Op, int32(id), n.A, n.B, n.C)
		}
		// A value is stored at once, so that its register is free again.
		for k := head[id]; k != 0; k = link[k-1] {
			s.emit(outputs[k-1].Op, int32(nodes)+k-1, int32(id), 0, 0)
		}
	}
	return s
}

func (s *Schedule) emit(op graph.Op, result, a, b, c int32) {
	s.Body = s.Body[:len(s.Body)+1]
	in := &s.Body[len(s.Body)-1]
	in.Op, in.Result, in.Args[0], in.Args[1], in.Args[2] = op, result, a, b, c
}

func (s *Schedule) place(bank, offset, size int) Home {
	for len(s.Extents) <= bank {
		s.Extents = append(s.Extents, 0)
	}
	s.Extents[bank] = max(s.Extents[bank], offset+size)
	return Home{Valid: true, Bank: int8(bank), Offset: int32(offset)}
}

func (s *Schedule) hoist(id int32, n graph.Node) {
	position, value := int32(len(s.Constants)), 0.0
	s.Homes[id] = Home{Valid: true, Broadcast: true, Bank: SharedBank, Offset: position}
	if n.Op == graph.Const {
		value = n.Value()
	} else {
		args, count := n.Operands()
		for k := range count {
			args[k] = s.Homes[args[k]].Offset
		}
		s.Prologue = append(s.Prologue, Instruction{n.Op, position, args})
	}
	for range s.Copies {
		s.Constants = append(s.Constants, value)
	}
}
