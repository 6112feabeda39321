package graph

import "slices"

// Gradient returns Σₖ seedsₖ·∂outputsₖ/∂x for each x in wrt, by reverse
// differentiation. The nodes in wrt count as independent of each other.
func (g *Graph) Gradient(outputs, seeds, wrt []Num) []Num {
	gradient := g.Zeros(len(wrt))
	if len(outputs) == 0 || len(wrt) == 0 {
		return gradient
	}
	first, last := span(wrt, outputs)
	leaf := make([]bool, last-first+1)
	for _, x := range wrt {
		leaf[x.id-first] = true
	}
	depends := append([]bool(nil), leaf...)
	for id := first; id <= last; id++ {
		if op := g.nodes[id].Op; op == opDetach || op == Less || op == LessEq || op == Equal {
			continue // nothing flows back through it, so what only it reads needs no adjoint
		}
		operands, count := g.nodes[id].Operands()
		for _, operand := range operands[:count] {
			depends[id-first] = depends[id-first] || operand >= first && depends[operand-first]
		}
	}

	adjoints := slices.Repeat([]int32{g.Const(0).id}, len(leaf))
	adjoint := func(id int32) Num { return Num{g, adjoints[id-first]} }
	for k, y := range outputs {
		if y.id >= first {
			adjoints[y.id-first] = adjoint(y.id).Add(seeds[k]).id
		}
	}
	for id := last; id >= first; id-- {
		if leaf[id-first] || adjoint(id).IsZero() {
			continue
		}
		operands, count := g.nodes[id].Operands()
		for k, operand := range operands[:count] {
			if operand >= first && depends[operand-first] {
				rule := pullBack
				if g.guarded[id] {
					rule = pullBackGuarded
				}
				adjoints[operand-first] = adjoint(operand).Add(rule(Num{g, id}, k, adjoint(id))).id
			}
		}
	}
	for i, x := range wrt {
		gradient[i] = adjoint(x.id)
	}
	return gradient
}

// Tangent returns Σᵢ ∂y/∂wrtᵢ·directionᵢ for each output y. The gradient is
// linear in its seeds, so differentiating it by them transposes it.
func (g *Graph) Tangent(outputs, wrt, direction []Num) []Num {
	seeds := g.Symbols(len(outputs))
	return g.Gradient(g.Gradient(outputs, seeds, wrt), direction, seeds)
}

// span returns the first position in from, and the last in either list.
func span(from, to []Num) (first, last int32) {
	first = from[0].id
	for _, x := range from {
		first, last = min(first, x.id), max(last, x.id)
	}
	for _, y := range to {
		last = max(last, y.id)
	}
	return first, last
}

// pullBack returns w·∂y/∂(operand k of y).
func pullBack(y Num, k int, w Num) Num {
	g := y.g
	zero := g.Const(0)
	a, b, c := y.operands()
	other := [3]Num{b, a, c}[k]
	// route sends w to the first of two alternatives where the mask is set.
	route := func(mask Num, first bool) Num {
		if first {
			return mask.Keep(w)
		}
		return mask.Select(zero, w)
	}
	negateIf := func(negate bool, x Num) Num {
		if negate {
			return x.Neg()
		}
		return x
	}
	switch op := y.node().Op; op {
	case Add, Sub:
		return negateIf(op == Sub && k == 1, w)
	case Mul, MulAdd, MulSub, NegMulAdd:
		if k == 2 {
			return negateIf(op == MulSub, w)
		}
		return negateIf(op == NegMulAdd, w.Mul(other))
	case Div:
		if k == 0 {
			return w.Div(b)
		}
		if a.is(1) {
			return w.Mul(y).Mul(y).Neg()
		}
		return w.Div(b).Mul(y).Neg()
	case Min:
		return route(a.Less(b), k == 0)
	case Max:
		return route(b.Less(a), k == 0)
	case Select:
		if k > 0 {
			return route(a, k == 1)
		}
	case opAbsorbingMul:
		return absorbingMul(w, other)
	case opPow:
		if k == 0 {
			return w.Mul(b).Mul(a.Pow(b.Plus(-1)))
		}
		return w.Mul(y).Mul(a.Equal(zero).Select(g.Const(1), a).Log())
	default:
		return pullBackFunction(op, a, y, w)
	}
	return zero
}

// pullBackFunction returns w·f′(x) for y = f(x). Masks and Detach have no derivative.
func pullBackFunction(op Op, x, y, w Num) Num {
	g := y.g
	switch op {
	case opNeg:
		return w.Neg()
	case opAbs:
		return x.Less(g.Const(0)).Select(w.Neg(), w)
	case Sqrt:
		return w.Scale(0.5).Div(y)
	case opRsqrt:
		return w.Mul(y).Mul(y).Mul(y.Scale(-0.5))
	case opExp, opBoundedExp:
		return w.Mul(y)
	case opExpRemainder:
		return w.Mul(y.Add(x))
	case opLog:
		return w.Div(x)
	case opLog1p:
		return w.Div(x.Plus(1))
	case opTanh:
		return w.Mul(g.Const(1).Sub(y.Square()))
	case opSin:
		return w.Mul(x.Cos())
	case opCos:
		return w.Mul(x.Sin()).Neg()
	case opAtan:
		return w.Div(x.Square().Plus(1))
	case opMills:
		return w.Mul(x.Mul(y).Plus(-1))
	case opMillsRemainder:
		return w.Mul(y.Mul(x.Add(y)).Plus(-2))
	}
	return g.Const(0)
}
