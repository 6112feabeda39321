package graph

import "math"

// Guard makes zero absorb ∞ and NaN in the chain rule of the operation that gave y
// from the operands. Then √(p·x) and (x/p)ⁿ have the slope 0 in p where x is 0,
// as they should, and not ∞·0. Values are unchanged.
//
// What depends on parameters alone is not guarded: at p = 0, √p·√p is better
// given no slope than a wrong one.
func (y Num) Guard(operands ...Num) {
	newest := int32(0)
	for _, x := range operands {
		if x == y {
			return
		}
		newest = max(newest, x.id)
	}
	if y.g.guarded == nil {
		y.g.guarded = map[int32]bool{}
	}
	var mark func(id int32)
	mark = func(id int32) {
		if !y.g.varying[id] || y.g.guarded[id] {
			return
		}
		y.g.guarded[id] = true
		n := y.g.nodes[id]
		parts, count := n.Operands()
		for _, part := range parts[:count] {
			if part > newest || n.Op == opNeg {
				mark(part)
			}
		}
	}
	mark(y.id)
}

// absorbingMul returns x·y, which is zero wherever either is.
func absorbingMul(x, y Num) Num {
	for _, factor := range [...]Num{x, y} {
		if value, known := factor.Constant(); known && math.Abs(value) <= math.MaxFloat64 {
			return x.Mul(y)
		}
	}
	return record(opAbsorbingMul, x, y)
}

// pullBackGuarded is pullBack with products in which zero absorbs. At a kink it
// takes the flat side, which a root of |x| or of max(0, x) needs.
func pullBackGuarded(y Num, k int, w Num) Num {
	zero, one := y.g.Const(0), y.g.Const(1)
	a, b, _ := y.operands()
	switch op := y.node().Op; op {
	case Select:
		return pullBack(y, k, w)
	case Min, Max:
		if other := [...]Num{b, a}[k]; !other.Varies() {
			return y.Equal(other).Select(zero, w)
		} else if own := [...]Num{a, b}[k]; !own.Varies() {
			return y.Equal(own).Keep(w)
		}
		return pullBack(y, k, w)
	case opAbs:
		return a.Equal(zero).Select(zero, pullBack(y, k, w))
	case opPow:
		if k == 0 {
			return absorbingMul(w, absorbingMul(b, a.Pow(b.Plus(-1))))
		}
		return absorbingMul(w, absorbingMul(y, a.Log()))
	}
	return absorbingMul(w, pullBack(y, k, one))
}
