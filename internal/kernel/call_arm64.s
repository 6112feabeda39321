#include "textflag.h"

// func call(entry uintptr, f *schedule.Frame)
// The generated code uses no stack and returns to our caller. Another core may
// have written it, so this one first drops what it has fetched ahead.
TEXT ·call(SB), NOSPLIT|NOFRAME, $0-16
	MOVD entry+0(FP), R16
	MOVD f+8(FP), R0
	ISB  $15
	JMP  (R16)

// macOS does not let a program read the size of a cache line. A step below it does no harm.
#define STEP 32
#define INNER_SHAREABLE 11

// func syncInstructions(begin, end uintptr)
TEXT ·syncInstructions(SB), NOSPLIT|NOFRAME, $0-16
	MOVD begin+0(FP), R0
	MOVD end+8(FP), R1
	MOVD R0, R2

clean:
	DC  CVAU, R2
	ADD $STEP, R2
	CMP R1, R2
	BLO clean
	DSB $INNER_SHAREABLE

invalidate:
	WORD $0xd50b7520 // IC IVAU, R0, which Go's assembler lacks
	ADD  $STEP, R0
	CMP  R1, R0
	BLO  invalidate
	DSB  $INNER_SHAREABLE
	ISB  $15
	RET
