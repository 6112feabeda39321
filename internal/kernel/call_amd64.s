#include "textflag.h"

// func call(entry uintptr, f *schedule.Frame)
// The generated code uses no stack and returns to our caller.
TEXT ·call(SB), NOSPLIT|NOFRAME, $0-16
	MOVQ entry+0(FP), AX
	MOVQ f+8(FP), DI
	JMP  AX
