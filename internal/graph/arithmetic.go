package graph

import "math"

// Add returns x + y. A product is fused into the sum here, not in a later pass,
// so that an expression rounds alike in every program that contains it.
func (x Num) Add(y Num) Num {
	switch {
	case x.IsZero():
		return y
	case y.IsZero():
		return x
	case y.negated():
		return x.Sub(y.Neg())
	case x.negated():
		return y.Sub(x.Neg())
	case y.fusesWith(x):
		a, b, _ := y.operands()
		return record(MulAdd, a, b, x)
	case x.fusesWith(y):
		a, b, _ := x.operands()
		return record(MulAdd, a, b, y)
	}
	return record(Add, x, y)
}

// Sub returns x − y.
func (x Num) Sub(y Num) Num {
	switch {
	case y.IsZero():
		return x
	case x.IsZero():
		return y.Neg()
	case x == y:
		return x.g.Const(0)
	case y.negated():
		return x.Add(y.Neg())
	case x.negated():
		return x.Neg().Add(y).Neg()
	case y.fusesWith(x):
		a, b, _ := y.operands()
		return record(NegMulAdd, a, b, x)
	case x.fusesWith(y):
		a, b, _ := x.operands()
		return record(MulSub, a, b, y)
	}
	return record(Sub, x, y)
}

// Mul returns x·y. A zero that is known while tracing absorbs even ∞ and NaN.
func (x Num) Mul(y Num) Num {
	switch {
	case x.IsZero() || y.is(1):
		return x
	case y.IsZero() || x.is(1):
		return y
	case x.is(-1):
		return y.Neg()
	case y.is(-1):
		return x.Neg()
	case x.negated():
		return x.Neg().Mul(y).Neg()
	case y.negated():
		return x.Mul(y.Neg()).Neg()
	}
	return record(Mul, x, y)
}

// Div returns x/y.
func (x Num) Div(y Num) Num {
	switch {
	case x.IsZero() && !y.IsZero() || y.is(1):
		return x
	case x.negated():
		return x.Neg().Div(y).Neg()
	}
	return record(Div, x, y)
}

// Neg returns −x.
func (x Num) Neg() Num {
	if value, known := x.Constant(); known {
		return x.g.Const(0 - value)
	}
	if x.negated() {
		a, _, _ := x.operands()
		return a
	}
	return record(opNeg, x)
}

func (x Num) negated() bool { return x.node().Op == opNeg }

// fusesWith keeps a product of parameters out of a sum over lanes: it is computed once.
func (x Num) fusesWith(y Num) bool { return x.node().Op == Mul && (x.Varies() || !y.Varies()) }

// Scale returns c·x.
func (x Num) Scale(c float64) Num { return x.Mul(x.g.Const(c)) }

// Plus returns x + c.
func (x Num) Plus(c float64) Num { return x.Add(x.g.Const(c)) }

// Square returns x².
func (x Num) Square() Num { return x.Mul(x) }

// Inv returns 1/x.
func (x Num) Inv() Num { return x.g.Const(1).Div(x) }

// Sqrt returns √x.
func (x Num) Sqrt() Num { return record(Sqrt, x) }

// Rsqrt returns 1/√x.
func (x Num) Rsqrt() Num { return function(opRsqrt, x) }

// Abs returns |x|.
func (x Num) Abs() Num { return function(opAbs, x) }

// Exp returns eˣ.
func (x Num) Exp() Num { return function(opExp, x) }

// ExpRemainder returns eˣ − 1 − x without losing digits near zero.
func (x Num) ExpRemainder() Num { return function(opExpRemainder, x) }

// Log returns ln x.
func (x Num) Log() Num { return function(opLog, x) }

// Log1p returns ln(1 + x).
func (x Num) Log1p() Num { return function(opLog1p, x) }

// Tanh returns the hyperbolic tangent.
func (x Num) Tanh() Num { return function(opTanh, x) }

// Sin returns the sine.
func (x Num) Sin() Num { return function(opSin, x) }

// Cos returns the cosine.
func (x Num) Cos() Num { return function(opCos, x) }

// Atan returns the arctangent.
func (x Num) Atan() Num { return function(opAtan, x) }

// Detach returns x, which derivatives then treat as a constant.
func (x Num) Detach() Num { return function(opDetach, x) }

func function(op Op, x Num) Num {
	if _, known := x.Constant(); known {
		return expand(op, x, x)
	}
	return record(op, x)
}

// Pow returns xʸ. Small whole powers become products.
func (x Num) Pow(y Num) Num {
	const largestProduct = 8
	n, known := y.Constant()
	switch {
	case known && n == 0.5:
		return x.Sqrt()
	case !known || n != math.Trunc(n) || math.Abs(n) > largestProduct:
		return record(opPow, x, y)
	case n < 0:
		return x.Inv().Pow(y.Neg())
	}
	power := x.g.Const(1)
	for range int(n) {
		power = power.Mul(x)
	}
	return power
}

// Min returns the smaller number, and y if either is NaN.
func (x Num) Min(y Num) Num { return record(Min, x, y) }

// Max returns the larger number, and y if either is NaN.
func (x Num) Max(y Num) Num { return record(Max, x, y) }

// Less returns the mask x < y.
func (x Num) Less(y Num) Num { return record(Less, x, y) }

// LessEq returns the mask x ≤ y.
func (x Num) LessEq(y Num) Num { return record(LessEq, x, y) }

// Equal returns the mask x = y.
func (x Num) Equal(y Num) Num { return record(Equal, x, y) }

// IsNumber returns the mask that is set unless x is NaN.
func (x Num) IsNumber() Num { return x.Equal(x) }

// True returns the mask that is set in every lane.
func (g *Graph) True() Num { return g.Const(Mask(true)) }

// And returns the mask that is set where both x and y are.
func (x Num) And(y Num) Num {
	if y == x.g.True() {
		return x
	}
	return x.Keep(y)
}

// Or returns the mask that is set where x or y is.
func (x Num) Or(y Num) Num { return x.Select(x.g.True(), y) }

// Select returns a where the mask x is set, and b elsewhere.
func (x Num) Select(a, b Num) Num {
	switch {
	case x.IsZero():
		return b
	case a == b || x == x.g.True():
		return a
	}
	return record(Select, x, a, b)
}

// Keep returns a where the mask x is set, and zero elsewhere.
func (x Num) Keep(a Num) Num {
	if a.negated() {
		return x.Keep(a.Neg()).Neg()
	}
	return x.Select(a, x.g.Const(0))
}

// Dot returns Σ aᵢbᵢ over the length of a.
func (g *Graph) Dot(a, b []Num) Num {
	sum := g.Const(0)
	for i := range a {
		sum = sum.Add(a[i].Mul(b[i]))
	}
	return sum
}

// Column returns column j of a matrix stored by rows.
func Column(a [][]Num, j int) []Num {
	c := make([]Num, len(a))
	for i, row := range a {
		c[i] = row[j]
	}
	return c
}
