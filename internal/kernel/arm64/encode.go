package arm64

import (
	"encoding/binary"

	"github.com/kfest/kfest/internal/graph"
)

// opcode is an instruction with all its registers zero: for two lanes, and for one.
type opcode struct{ vector, scalar uint32 }

// The instructions that write d from n and, if they have two operands, m.
var (
	fadd  = opcode{0x4E60D400, 0x1E602800}
	fcmgt = opcode{0x6EE0E400, 0x7EE0E400}
	orr   = opcode{0x4EA01C00, 0x0EA01C00}
	bsl   = opcode{0x6E601C00, 0x2E601C00} // d = d ? n : m
	bit   = opcode{0x6EA01C00, 0x2EA01C00} // d = m ? n : d
	bif   = opcode{0x6EE01C00, 0x2EE01C00} // d = m ? d : n
	fneg  = opcode{0x6EE0F800, 0x1E614000}

	opcodes = [...]opcode{
		graph.Sqrt:       {0x6EE1F800, 0x1E61C000}, // fsqrt
		graph.Round:      {0x4E618800, 0x1E644000}, // frintn
		graph.ShiftLeft:  {0x4F745400, 0x5F745400}, // shl #52
		graph.ShiftRight: {0x6F4C0400, 0x7F4C0400}, // ushr #52
		graph.Add:        fadd,
		graph.Sub:        {0x4EE0D400, 0x1E603800}, // fsub
		graph.Mul:        {0x6E60DC00, 0x1E600800}, // fmul
		graph.Div:        {0x6E60FC00, 0x1E601800}, // fdiv
		graph.Less:       fcmgt,                    // with the operands swapped
		graph.LessEq:     {0x6E60E400, 0x7E60E400}, // fcmge, likewise
		graph.Equal:      {0x4E60E400, 0x5E60E400}, // fcmeq
		graph.And:        {0x4E201C00, 0x0E201C00}, // and
		graph.AndNot:     {0x4E601C00, 0x0E601C00}, // bic, with the operands swapped
		graph.Or:         orr,
		graph.Xor:        {0x6E201C00, 0x2E201C00}, // eor
		// For two lanes d is the addend; for one, a fourth register is.
		graph.MulAdd:    {0x4E60CC00, 0x1F400000}, // fmla, fmadd
		graph.MulSub:    {0x4E60CC00, 0x1F608000}, // fmla after fneg, fnmsub
		graph.NegMulAdd: {0x4EE0CC00, 0x1F408000}, // fmls, fmsub
	}
)

// Loads and stores take an offset of 12 bits, in units of what they move.
var (
	ldr = opcode{0x3DC00000, 0xFD400000}
	str = opcode{0x3D800000, 0xFD000000}
)

const (
	ld1r = 0x4D40CC00 // one number to both lanes; it takes no offset

	// On general registers.
	ldrX         = 0xF9400000
	addImmediate = 0x91000000
	subImmediate = 0xD1000000
	addRegister  = 0x8B000000
	movz         = 0xD2800000
	movkHigh     = 0xF2A00000 // into bits 16 to 31
	cbz          = 0xB4000000
	branch       = 0x14000000
	ret          = 0xD65F03C0

	immediateBits = 12
	shifted       = 1 << 22 // an immediate that counts in units of 1<<immediateBits
)

// encoder writes instructions for two lanes, or for one.
type encoder struct {
	code   []byte
	scalar bool
}

func (e *encoder) word(w uint32) { e.code = binary.LittleEndian.AppendUint32(e.code, w) }

// registers writes an instruction with the usual fields for d, n and m.
func (e *encoder) registers(w uint32, d, n, m byte) {
	e.word(w | uint32(m)<<16 | uint32(n)<<5 | uint32(d))
}

// immediate writes an instruction on d, n and a constant of 12 bits.
func (e *encoder) immediate(w uint32, d, n byte, x uint32) { e.registers(w|x<<10, d, n, 0) }

func (e *encoder) sized(op opcode) uint32 {
	if e.scalar {
		return op.scalar
	}
	return op.vector
}

func (e *encoder) compute(op opcode, d, n, m byte) { e.registers(e.sized(op), d, n, m) }

// move copies the whole register, which is the form that processors rename away.
func (e *encoder) move(to, from byte) { e.registers(orr.vector, to, from, from) }

// addOffset sets the general register d, which is not n, to n plus an offset.
func (e *encoder) addOffset(d, n byte, offset uint32) {
	switch high := offset >> immediateBits; {
	case high == 0:
		e.immediate(addImmediate, d, n, offset)
	case high<<immediateBits == offset && high < 1<<immediateBits:
		e.immediate(addImmediate|shifted, d, n, high)
	default:
		e.word(movz | offset&0xFFFF<<5 | uint32(d))
		e.word(movkHigh | offset>>16<<5 | uint32(d))
		e.registers(addRegister, d, d, n)
	}
}

// repeat counts a register down and goes back to start unless it is then zero.
// A conditional branch reaches only 1 MiB, so it skips a plain one, which reaches 128.
func (e *encoder) repeat(counter byte, start int) {
	e.immediate(subImmediate, counter, counter, 1)
	e.word(cbz | 2<<5 | uint32(counter))
	e.word(branch | uint32((start-len(e.code))/4)&(1<<26-1))
}
