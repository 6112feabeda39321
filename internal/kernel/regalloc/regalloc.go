// Package regalloc keeps the values of a schedule in vector registers, on any
// processor. When the registers run out it evicts the value that is needed last
// (Belady's rule).
package regalloc

import (
	"math/bits"

	"github.com/kfest/kfest/internal/kernel/schedule"
)

// Register is the number of a vector register.
type Register = byte

const maxRegisters = 32

// Processor writes the instructions of one kind of processor.
type Processor interface {
	Load(to Register, from schedule.Home)
	Store(to schedule.Home, from Register)
	// Compute writes a primitive or an accumulation, and returns the register of its result.
	Compute(in *schedule.Instruction) Register
}

// Allocator tracks where each value is while a body is written.
type Allocator struct {
	processor Processor
	body      []schedule.Instruction
	homes     []schedule.Home
	position  int32
	after     [][3]int32 // see schedule.NextUses
	next      []int32    // by value: the next instruction that reads it
	register  []Register // by value, plus one; zero if it is in none
	spill     []int32    // by value, plus one; zero if it has no slot
	spills    schedule.Pool
	lanes     int32 // in a register

	free   uint32 // a bit for each register
	holder [maxRegisters]int32
	// rank orders the registers for eviction: its holder's next use, then its own
	// number. It is zero for those that the current instruction reads.
	rank [maxRegisters]uint32
}

// New returns an allocator of so many registers, each of so many lanes.
func New(s *schedule.Schedule, p Processor, registers, lanes int) *Allocator {
	a := &Allocator{
		processor: p, body: s.Body, homes: s.Homes, lanes: int32(lanes), free: uint32(uint64(1)<<registers - 1),
		register: make([]Register, len(s.Homes)), spill: make([]int32, len(s.Homes)),
	}
	a.after, a.next = s.NextUses()
	return a
}

// WriteBody has the processor write the whole body, and returns the size of the spill bank in numbers.
func (a *Allocator) WriteBody() (spill int) {
	for i := range a.body {
		in := &a.body[i]
		a.position = int32(i)
		args := in.Operands()
		for k, value := range args {
			a.next[value] = a.after[i][k]
			if r, held := a.Held(value); held {
				a.rank[r%maxRegisters] = 0
			}
		}
		var result Register
		if in.Op == schedule.Store {
			a.processor.Store(a.homes[in.Result], a.Fetch(args[0]))
		} else {
			result = a.processor.Compute(in)
		}
		for _, value := range args {
			a.retire(value)
		}
		if in.Op > 0 {
			a.bind(in.Result, result)
			a.unpin(in.Result, result)
		}
	}
	return int(a.spills.Size * a.lanes)
}

// Held returns the value's register, if it is in one.
func (a *Allocator) Held(value int32) (r Register, held bool) {
	r = a.register[value]
	return r - 1, r != 0
}

// Home returns the place in memory of an output, or of a value that is in no register.
func (a *Allocator) Home(value int32) schedule.Home {
	if slot := a.spill[value]; slot != 0 {
		return schedule.Home{Valid: true, Bank: schedule.SpillBank, Offset: (slot - 1) * a.lanes}
	}
	return a.homes[value]
}

// Wait returns how many instructions after the current one an operand is read again.
func (a *Allocator) Wait(value int32) int32 { return a.next[value] - a.position }

// Dying reports whether the value is in a register that the current instruction may overwrite.
func (a *Allocator) Dying(value int32) bool {
	return a.next[value] == schedule.Never && a.register[value] != 0
}

// Fetch loads an operand if need be, and keeps it in its register for the current instruction.
func (a *Allocator) Fetch(value int32) Register {
	if r, held := a.Held(value); held {
		return r
	}
	return a.load(value)
}

func (a *Allocator) load(value int32) Register {
	r := a.Vacant()
	a.processor.Load(r, a.Home(value))
	a.bind(value, r)
	a.rank[r%maxRegisters] = 0
	return r
}

// Destination returns the register of a dying operand, or else a vacant one.
func (a *Allocator) Destination(operands ...int32) Register {
	for _, value := range operands {
		if a.Dying(value) {
			return a.register[value] - 1
		}
	}
	return a.Vacant()
}

// Vacant returns a register that holds nothing. It stays vacant, so an
// instruction must fetch its operands first.
func (a *Allocator) Vacant() Register {
	if a.free == 0 {
		a.evict()
	}
	return Register(bits.TrailingZeros32(a.free))
}

func (a *Allocator) evict() {
	var w, x, y, z uint32
	for i := 0; i < maxRegisters; i += 4 {
		w, x, y, z = max(w, a.rank[i]), max(x, a.rank[i+1]), max(y, a.rank[i+2]), max(z, a.rank[i+3])
	}
	victim := Register(^max(w, x, y, z) % maxRegisters)
	value := a.holder[victim]
	a.register[value], a.free = 0, 1<<victim
	if a.spill[value] == 0 && !a.homes[value].Valid {
		a.spill[value] = a.spills.Take() + 1
		a.processor.Store(a.Home(value), victim)
	}
}

func (a *Allocator) bind(value int32, r Register) {
	a.register[value], a.holder[r%maxRegisters] = r+1, value
	a.free &^= 1 << (r % maxRegisters)
}

// unpin lets a register be evicted again. No body has 2²⁷ instructions, so the rank fits.
func (a *Allocator) unpin(value int32, r Register) {
	a.rank[r%maxRegisters] = uint32(a.next[value])*maxRegisters + uint32(^r%maxRegisters)
}

// retire ends the current instruction's use of an operand, and frees what it holds if nothing reads it again.
func (a *Allocator) retire(value int32) {
	r, held := a.Held(value)
	if a.next[value] != schedule.Never {
		if held {
			a.unpin(value, r)
		}
		return
	}
	if held {
		a.register[value] = 0
		a.free |= 1 << (r % maxRegisters)
	}
	if slot := a.spill[value]; slot != 0 {
		a.spills.Release(slot - 1)
		a.spill[value] = 0
	}
}
