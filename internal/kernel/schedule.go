package kernel

import "github.com/kfest/kfest/internal/graph"

// A body has these instructions beside the primitives. Both write args[0] to the home of result.
const (
	opStore graph.Op = -1 - iota
	opAccumulate
)

// sharedBank stands for the table that Prepare fills.
const sharedBank = MaxBanks

type instruction struct {
	op     graph.Op
	result int32
	args   [3]int32
}

func (in instruction) arity() int {
	if in.op < 0 {
		return 1
	}
	return in.op.Arity()
}

// home is a place in memory, counted in numbers from the start of a bank.
type home struct {
	valid     bool
	broadcast bool
	bank      int8
	offset    int32
}

// schedule splits a listing into a prologue over the shared table, run once, and
// a body over values, run for each vector.
type schedule struct {
	constants []float64 // the shared table before the prologue; never empty
	prologue  []instruction
	body      []instruction
	homes     []home // by value: where an input lives or an output goes
	extents   []int  // by bank: how many numbers one vector spans
	// broadcasts marks the banks that are read by Broadcast, and so not by Input.
	broadcasts [MaxBanks + 1]bool
}

func newSchedule(listing graph.Listing, outputs []Output, width int) schedule {
	size := len(listing.Nodes) + len(outputs)
	s := schedule{homes: make([]home, len(listing.Nodes), size), body: make([]instruction, 0, size), constants: []float64{0}}
	s.broadcasts[sharedBank] = true
	stores := make(map[int32][]instruction, len(outputs))
	for k, output := range outputs {
		in := instruction{op: opStore, result: int32(len(s.homes)), args: [3]int32{listing.Outputs[k]}}
		if output.Add {
			in.op = opAccumulate
		}
		s.homes = append(s.homes, s.place(output.Bank, output.Slot*width, width))
		stores[in.args[0]] = append(stores[in.args[0]], in)
	}
	for id, n := range listing.Nodes {
		args, _ := n.Operands()
		switch {
		case !listing.Varying[id]:
			s.hoist(int32(id), n)
		case n.Op == graph.Input:
			s.homes[id] = s.place(int(n.A), int(n.B)*width, width)
		case n.Op == graph.Broadcast:
			s.homes[id] = s.place(int(n.A), int(n.B), 1)
			s.homes[id].broadcast, s.broadcasts[n.A] = true, true
		default:
			s.body = append(s.body, instruction{n.Op, int32(id), args})
		}
		// A value is stored at once, so that its register is free again.
		s.body = append(s.body, stores[int32(id)]...)
	}
	return s
}

func (s *schedule) place(bank, offset, size int) home {
	for len(s.extents) <= bank {
		s.extents = append(s.extents, 0)
	}
	s.extents[bank] = max(s.extents[bank], offset+size)
	return home{valid: true, bank: int8(bank), offset: int32(offset)}
}

func (s *schedule) hoist(id int32, n graph.Node) {
	position := int32(len(s.constants))
	s.homes[id] = home{valid: true, broadcast: true, bank: sharedBank, offset: position}
	if n.Op == graph.Const {
		s.constants = append(s.constants, n.Value())
		return
	}
	s.constants = append(s.constants, 0)
	args, count := n.Operands()
	for k := range count {
		args[k] = s.homes[args[k]].offset
	}
	s.prologue = append(s.prologue, instruction{n.Op, position, args})
}

const never = int32(1<<31 - 1)

// nextUses returns, for each operand of each instruction, the next instruction
// after it that reads the same value, and for each value the first.
func (s *schedule) nextUses() (after [][3]int32, first []int32) {
	after, first = make([][3]int32, len(s.body)), make([]int32, len(s.homes))
	for i := range first {
		first[i] = never
	}
	for i := len(s.body) - 1; i >= 0; i-- {
		args := s.body[i].args[:s.body[i].arity()]
		for k, value := range args {
			after[i][k] = first[value]
		}
		for _, value := range args {
			first[value] = int32(i)
		}
	}
	return after, first
}

// slots hands out small numbers and takes them back.
type slots struct {
	count int32
	free  []int32
}

func (s *slots) take() int32 {
	if n := len(s.free); n > 0 {
		slot := s.free[n-1]
		s.free = s.free[:n-1]
		return slot
	}
	s.count++
	return s.count - 1
}

func (s *slots) release(slot int32) { s.free = append(s.free, slot) }
