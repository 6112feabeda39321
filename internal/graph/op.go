package graph

import "math"

// Op is a kind of node.
type Op int32

// Leaves, then the primitives that a back end implements, then the functions
// that Lower builds from primitives. A mask has all its bits set or none.
const (
	Const Op = iota
	Param
	Input
	Broadcast
	Symbol

	Sqrt
	Round      // to the nearest integer, ties to even
	ShiftLeft  // the bits, by the 52 of a mantissa
	ShiftRight // likewise
	Add
	Sub
	Mul
	Div
	Min    // a if a < b, else b
	Max    // a if a > b, else b
	Less   // a mask
	LessEq // a mask
	Equal  // a mask
	And
	AndNot // ¬a ∧ b
	Or
	Xor
	MulAdd    // a·b + c, rounded once
	MulSub    // a·b − c
	NegMulAdd // c − a·b
	Select    // b where the mask a is set, else c

	opAbsorbingMul
	opPow
	opNeg
	opAbs
	opDetach
	opRsqrt
	opExp
	opExpRemainder
	opLog
	opLog1p
	opTanh
	opSin
	opCos
	opAtan
	opBoundedExp
	opMills
	opMillsRemainder
)

const mantissaBits = 52

// Arity returns the number of operands.
func (op Op) Arity() int {
	switch {
	case op <= Symbol:
		return 0
	case op <= ShiftRight || op > opPow:
		return 1
	case op >= MulAdd && op <= Select:
		return 3
	}
	return 2
}

// IsPrimitive reports whether back ends implement op.
func (op Op) IsPrimitive() bool { return op > Symbol && op <= Select }

// Commutes reports whether the first two operands can change places.
func (op Op) Commutes() bool {
	switch op {
	case Add, Mul, Equal, And, Or, Xor, MulAdd, MulSub, NegMulAdd:
		return true
	}
	return false
}

// costly reports whether keeping a result is cheaper than computing it again.
func (op Op) costly() bool { return op == Sqrt || op == Div || op == opPow || op >= opDetach }

// Apply defines the primitives. Every back end gives these very bits, NaN payloads apart.
func Apply(op Op, a, b, c float64) float64 {
	bits, number := math.Float64bits, math.Float64frombits
	switch op {
	case Sqrt:
		return math.Sqrt(a)
	case Round:
		return math.RoundToEven(a)
	case ShiftLeft:
		return number(bits(a) << mantissaBits)
	case ShiftRight:
		return number(bits(a) >> mantissaBits)
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Min:
		return Apply(Select, Mask(a < b), a, b)
	case Max:
		return Apply(Select, Mask(a > b), a, b)
	case Less:
		return Mask(a < b)
	case LessEq:
		return Mask(a <= b)
	case Equal:
		return Mask(a == b)
	case And:
		return number(bits(a) & bits(b))
	case AndNot:
		return number(bits(b) &^ bits(a))
	case Or:
		return number(bits(a) | bits(b))
	case Xor:
		return number(bits(a) ^ bits(b))
	case MulAdd:
		return math.FMA(a, b, c)
	case MulSub:
		return math.FMA(a, b, -c)
	case NegMulAdd:
		return math.FMA(-a, b, c)
	case Select:
		return number(bits(a)&bits(b) | bits(c)&^bits(a))
	}
	panic("graph: not a primitive")
}

// Mask returns the bit pattern of a comparison's result.
func Mask(set bool) float64 {
	var bits uint64
	if set {
		bits = math.MaxUint64
	}
	return math.Float64frombits(bits)
}
