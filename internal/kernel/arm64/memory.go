package arm64

import "github.com/kfest/kfest/internal/kernel/schedule"

// What the general registers hold. Bank b is in register 1+b. R18 stays the
// system's, and R27 to R30 stay Go's.
const (
	frameRegister   = 0
	countRegister   = 11
	passRegister    = 12
	scratchRegister = 13
)

var windowRegisters = [...]byte{14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 25, 26}

func bankRegister(bank int) byte { return byte(1 + bank) }

// window is a general register that points into a bank, beyond the reach of an instruction's offset.
type window struct {
	bank    int8
	start   uint32 // in bytes; zero while the register is unused
	lastUse int
}

// reach returns a general register, and an offset from it of at most so many bits, for a home.
// The body has no branches, so a window holds until it is the one longest unused.
func (g *generator) reach(h schedule.Home, bits int) (base byte, offset uint32) {
	address := 8 * uint32(h.Offset)
	start := address >> bits << bits
	if start == 0 {
		return bankRegister(int(h.Bank)), address
	}
	oldest := 0
	for i := range g.windows {
		if w := &g.windows[i]; w.start == start && w.bank == h.Bank {
			w.lastUse = len(g.code)
			return windowRegisters[i], address - start
		} else if w.lastUse < g.windows[oldest].lastUse {
			oldest = i
		}
	}
	g.windows[oldest] = window{h.Bank, start, len(g.code)}
	g.addOffset(windowRegisters[oldest], bankRegister(int(h.Bank)), start)
	return windowRegisters[oldest], address - start
}

func (g *generator) transfer(op opcode, r byte, h schedule.Home) {
	scale := 4
	if g.scalar {
		scale = 3
	}
	base, offset := g.reach(h, immediateBits+scale)
	g.immediate(g.sized(op), r, base, offset>>scale)
}

// Load is part of regalloc.Processor.
func (g *generator) Load(to byte, from schedule.Home) {
	if g.scalar || !from.Broadcast || from.Bank == schedule.SharedBank {
		g.transfer(ldr, to, from)
		return
	}
	base, offset := g.reach(from, immediateBits)
	g.addOffset(scratchRegister, base, offset)
	g.registers(ld1r, to, scratchRegister, 0)
}

// Store is part of regalloc.Processor.
func (g *generator) Store(to schedule.Home, from byte) { g.transfer(str, from, to) }
