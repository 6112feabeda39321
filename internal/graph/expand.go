package graph

import "math"

// expand builds a function from primitives. Only a power and a product read y.
func expand(op Op, x, y Num) Num {
	switch op {
	case opNeg:
		return record(Xor, x, x.g.signBit())
	case opAbs:
		return magnitude(x)
	case opDetach:
		return x
	case opRsqrt:
		return record(Div, x.g.Const(1), x.Sqrt())
	case opExp:
		return exp(x, x.g.Const(0))
	case opExpRemainder:
		return expRemainder(x)
	case opLog:
		return log(x)
	case opLog1p:
		return log1p(x)
	case opTanh:
		return tanh(x)
	case opPow:
		return pow(x, y)
	case opSin:
		return sine(x, 0)
	case opCos:
		return sine(x, 1)
	case opAtan:
		return atan(x)
	case opAbsorbingMul:
		zero := x.g.Const(0)
		return record(AndNot, record(Or, x.Equal(zero), y.Equal(zero)), mul(x, y))
	case opBoundedExp:
		return boundedExp(x)
	case opMills:
		return mills(x)
	case opMillsRemainder:
		return div(millsRemainder(x))
	}
	panic("graph: not a function")
}

// The expansions depend on each rounding, so they bypass simplification and fusion.
func add(a, b Num) Num          { return record(Add, a, b) }
func sub(a, b Num) Num          { return record(Sub, a, b) }
func mul(a, b Num) Num          { return record(Mul, a, b) }
func div(a, b Num) Num          { return record(Div, a, b) }
func mulAdd(a, b, c Num) Num    { return record(MulAdd, a, b, c) }
func negMulAdd(a, b, c Num) Num { return record(NegMulAdd, a, b, c) }

func (g *Graph) signBit() Num { return g.Const(math.Copysign(0, -1)) }

func magnitude(x Num) Num { return record(AndNot, x.g.signBit(), x) }

// withSignOf flips y where x is negative.
func withSignOf(x, y Num) Num { return record(Xor, y, record(And, x, x.g.signBit())) }

// clamp keeps NaN.
func clamp(x Num, low, high float64) Num { return x.g.Const(low).Max(x.g.Const(high).Min(x)) }

// exactProduct returns a·b as the rounded product and its error.
func exactProduct(a, b Num) (product, rest Num) {
	product = mul(a, b)
	return product, record(MulSub, a, b, product)
}

// exactSum returns a + b as the rounded sum and its error (Knuth's two-sum).
func exactSum(a, b Num) (sum, rest Num) {
	sum = add(a, b)
	fromB := sub(sum, a)
	return sum, add(sub(a, sub(sum, fromB)), sub(b, fromB))
}

// series returns Σ coefficient(i)·xⁱ for i < terms, as two Horner chains in x²
// so that each waits on half as many results.
func series(x Num, terms int, coefficient func(i int) float64) Num {
	square := mul(x, x)
	var chains [2]Num
	for i := terms - 1; i >= 0; i-- {
		c := x.g.Const(coefficient(i))
		if i < terms-2 {
			c = mulAdd(chains[i%2], square, c)
		}
		chains[i%2] = c
	}
	return mulAdd(chains[1], x, chains[0])
}

// economized returns the coefficients of a polynomial with fewer terms that is
// nearly the best on [low, high]. Each highest term goes by subtracting a
// Chebyshev polynomial, the smallest on that interval with such a term.
func economized(terms, kept int, low, high float64, coefficient func(i int) float64) func(i int) float64 {
	c := make([]float64, terms)
	for i := range c {
		c[i] = coefficient(i)
	}
	// The monic polynomials obey Tₙ = (x − middle)·Tₙ₋₁ − step·Tₙ₋₂, with twice the step for T₂.
	middle, step := (low+high)/2, (high-low)*(high-low)/16
	chebyshev := [][]float64{{1}, {-middle, 1}}
	for n := 2; n < terms; n++ {
		next, back := append([]float64{0}, chebyshev[n-1]...), step*float64(max(1, 4-n))
		for i, x := range chebyshev[n-1] {
			next[i] = math.FMA(-middle, x, next[i])
		}
		for i, x := range chebyshev[n-2] {
			next[i] = math.FMA(-back, x, next[i])
		}
		chebyshev = append(chebyshev, next)
	}
	for n := terms - 1; n >= kept; n-- {
		for i := range n {
			c[i] = math.FMA(-c[n], chebyshev[n][i], c[i])
		}
	}
	return func(i int) float64 { return c[i] }
}

func inverseFactorial(n int) float64 {
	factorial := 1.0
	for i := 2; i <= n; i++ {
		factorial *= float64(i)
	}
	return 1 / factorial
}

func alternating(i int) float64 { return float64(1 - 2*(i%2)) }
