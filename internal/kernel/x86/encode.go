package x86

import "encoding/binary"

// General registers, by their numbers in the instruction set.
const (
	rax = 0
	rcx = 1
	rdx = 2
	rbx = 3
	rsi = 6
	rdi = 7
	r8  = 8
	r9  = 9
	r10 = 10
	r11 = 11
	r13 = 13
	r15 = 15
)

// Opcode maps and mandatory prefixes, as VEX and EVEX number them.
const (
	map0F   = 1
	map0F38 = 2
	map0F3A = 3

	prefix66 = 1
	prefixF3 = 2
	prefixF2 = 3
)

type opcode struct {
	table, prefix, code byte
	wide                bool // VEX.W; every EVEX instruction here has W set
}

// operand is a vector register, or memory at a general register plus an offset in bytes.
type operand struct {
	memory    bool
	broadcast bool
	register  byte
	offset    int32
}

// encoder writes vector instructions of one size: 64 bytes (EVEX), 32 or 8 (VEX).
type encoder struct {
	code         []byte
	size         int32
	instructions int
}

// vector writes "op reg, second, rm".
func (e *encoder) vector(op opcode, reg, second byte, rm operand) {
	e.instructions++
	bit := func(x, from, to byte) byte { return (^x >> from & 1) << to } // stored inverted
	first := bit(reg, 3, 7) | bit(rm.register, 4, 6) | bit(rm.register, 3, 5) | op.table
	source := (^second&15)<<3 | op.prefix
	scale := 0 // EVEX counts a short displacement in units of the memory read: 1<<scale bytes
	if e.size == 64 {
		third := 0x40 | bit(second, 4, 3)
		scale = 6
		if rm.broadcast {
			scale = 3
			if op != vbroadcastsd {
				third |= 0x10
			}
		}
		e.code = append(e.code, 0x62, first|bit(reg, 4, 4), 0x84|source, third, op.code)
	} else {
		if op.wide {
			source |= 0x80
		}
		if e.size == 32 {
			source |= 4
		}
		e.code = append(e.code, 0xC4, first, source, op.code)
	}
	e.address(reg, rm, scale)
}

// immediate ends the last instruction with a constant.
func (e *encoder) immediate(x byte) { e.code = append(e.code, x) }

// address writes the ModRM byte and displacement. No base is rsp or r12, which would need a SIB byte.
func (e *encoder) address(reg byte, rm operand, scale int) {
	fields := (reg&7)<<3 | rm.register&7
	short := rm.offset >> scale
	switch {
	case !rm.memory:
		e.code = append(e.code, 0xC0|fields)
	case short<<scale == rm.offset && short >= -128 && short < 128:
		e.code = append(e.code, 0x40|fields, byte(short))
	default:
		e.code = binary.LittleEndian.AppendUint32(append(e.code, 0x80|fields), uint32(rm.offset))
	}
}

const (
	movq = 0x8B
	addq = 0x03
)

// fromFrame writes "op reg, [rdi+offset]" on general registers.
func (e *encoder) fromFrame(op, reg byte, offset int) {
	e.code = append(e.code, 0x48|reg>>3<<2, op)
	e.address(reg, operand{memory: true, register: rdi, offset: int32(offset)}, 0)
}

// closeLoop writes "dec r15; jnz start; vzeroupper; ret".
func (e *encoder) closeLoop(start int) {
	e.code = append(e.code, 0x49, 0xFF, 0xCF, 0x0F, 0x85)
	e.code = binary.LittleEndian.AppendUint32(e.code, uint32(start-len(e.code)-4))
	e.code = append(e.code, 0xC5, 0xF8, 0x77, 0xC3)
}

var (
	vmovupdLoad  = opcode{map0F, prefix66, 0x10, false}
	vmovupdStore = opcode{map0F, prefix66, 0x11, false}
	vmovapd      = opcode{map0F, prefix66, 0x28, false}
	vbroadcastsd = opcode{map0F38, prefix66, 0x19, false}
	vsqrtpd      = opcode{map0F, prefix66, 0x51, false}
	vaddpd       = opcode{map0F, prefix66, 0x58, false}
	vcmppd       = opcode{map0F, prefix66, 0xC2, false}
	vpshiftq     = opcode{map0F, prefix66, 0x73, false}
	vroundpd     = opcode{map0F3A, prefix66, 0x09, false} // vrndscalepd under EVEX
	vblendvpd    = opcode{map0F3A, prefix66, 0x4B, false}
	vpternlogq   = opcode{map0F3A, prefix66, 0x25, true}
	vpmovm2q     = opcode{map0F38, prefixF3, 0x38, true}
)

// sized returns the scalar twin of an arithmetic instruction when there is one lane.
func (e *encoder) sized(op opcode) opcode {
	switch {
	case e.size != 8:
	case op.table == map0F38:
		op.code++
	default:
		op.prefix = prefixF2
	}
	return op
}

func (e *encoder) load(reg byte, from operand) {
	switch {
	case !from.memory:
		e.vector(vmovapd, reg, 0, from)
	case from.broadcast && e.size != 8:
		e.vector(vbroadcastsd, reg, 0, from)
	default:
		e.vector(e.sized(vmovupdLoad), reg, 0, from)
	}
}
