package kernel

// What the general registers hold. The frame is at rdi; rbp and r14 stay Go's.
var bankRegisters = [MaxBanks + 1]byte{rax, rbx, rcx, rdx, rsi, r8, r9, r10, sharedBank: r11}

const (
	spillRegister = r13
	countRegister = r15
	none          = -1
)

// allocator keeps values in vector registers. When they run out it evicts the
// value that is needed last (Belady's rule).
type allocator struct {
	encoder
	homes    []home
	next     []int32 // by value: the next instruction that reads it
	register []int8  // by value
	spill    []int32 // by value
	holder   []int32 // by register
	pinned   uint32  // registers that the current instruction reads
	spills   slots
}

func newAllocator(homes []home, firstUse []int32, size int32) *allocator {
	registers := 16
	if size == 64 {
		registers = 32
	}
	return &allocator{
		encoder: encoder{size: size}, homes: homes, next: firstUse,
		register: filled[int8](len(homes)), spill: filled[int32](len(homes)), holder: filled[int32](registers),
	}
}

func filled[T int8 | int32](n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = none
	}
	return x
}

// where returns the value's register, or else its place in memory.
func (a *allocator) where(value int32) operand {
	if r := a.register[value]; r != none {
		return operand{register: byte(r)}
	}
	if h := a.homes[value]; h.valid {
		return operand{memory: true, broadcast: h.broadcast, register: bankRegisters[h.bank], offset: 8 * h.offset}
	}
	return operand{memory: true, register: spillRegister, offset: a.size * a.spill[value]}
}

// vacant returns a register that holds nothing.
func (a *allocator) vacant() byte {
	victim := none
	for r, value := range a.holder {
		switch {
		case a.pinned>>r&1 == 1:
		case value == none:
			return byte(r)
		case victim == none || a.next[value] > a.next[a.holder[victim]]:
			victim = r
		}
	}
	value := a.holder[victim]
	a.register[value], a.holder[victim] = none, none
	if !a.homes[value].valid && a.spill[value] == none {
		a.spill[value] = a.spills.take()
		a.store(a.where(value), byte(victim))
	}
	return byte(victim)
}

// inRegister loads the value if need be, and pins it for the current instruction.
func (a *allocator) inRegister(value int32) byte {
	if a.register[value] == none {
		r := a.vacant()
		a.load(r, a.where(value))
		a.bind(value, r)
	}
	a.pinned |= 1 << a.register[value]
	return byte(a.register[value])
}

func (a *allocator) bind(value int32, r byte) {
	a.register[value], a.holder[r] = int8(r), value
}

// dying reports whether the value is in a register that the current instruction may overwrite.
func (a *allocator) dying(value int32) bool {
	return a.next[value] == never && a.register[value] != none
}

// retire frees what a value holds, if nothing reads it again.
func (a *allocator) retire(value int32) {
	if a.next[value] != never {
		return
	}
	if r := a.register[value]; r != none {
		a.register[value], a.holder[r] = none, none
	}
	if a.spill[value] != none {
		a.spills.release(a.spill[value])
		a.spill[value] = none
	}
}
