package graph

import "math"

const (
	// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// Adding this to a small whole number leaves it in the last bits of the mantissa.
	integerBits  = 0x1.8p52
	exponentBias = 1023
)

// The terms of (eʳ − 1 − r)/r² for |r| ≤ ½·ln 2, and of (2·atanh s − 2s)/s³ in s² ≤ 0.0295.
const expTerms, logTerms = 10, 7

var (
	expCoefficient = economized(14, expTerms, -0.3466, 0.3466, func(i int) float64 { return inverseFactorial(i + 2) })
	logCoefficient = economized(12, logTerms, 0, 0.0295, func(i int) float64 { return 2 / float64(2*i+3) })
)

// powerOfTwo returns 2ᵏ for whole k.
func powerOfTwo(k Num) Num { return record(ShiftLeft, add(k, k.g.Const(integerBits+exponentBias))) }

// reduced is an argument k·ln 2 + r of the exponential.
type reduced struct {
	k, r Num
	tail Num // eʳ − 1 − r
	half Num // 2ᵏ⁻¹, which is finite wherever eˣ is
}

func reduceExp(x, low Num) reduced {
	c := x.g.Const
	shift := c(integerBits + exponentBias - 1)
	biased := mulAdd(x, c(math.Log2E), shift)
	k := sub(biased, shift)
	r := mulAdd(k, c(-ln2Low), mulAdd(k, c(-ln2High), x))
	if !low.IsZero() {
		r = add(r, low)
	}
	return reduced{k, r, mul(mul(r, r), series(r, expTerms, expCoefficient)), record(ShiftLeft, biased)}
}

// exp returns e^(x+low). Scaling in two parts reaches the subnormals and ∞.
func exp(x, low Num) Num {
	c := x.g.Const
	e := reduceExp(clamp(x, -750, 750), low)
	part := record(Round, mul(e.k, c(0.5)))
	return mul(mul(add(add(e.r, e.tail), c(1)), powerOfTwo(part)), powerOfTwo(sub(e.k, part)))
}

// boundedExp needs no care for subnormals and ∞.
func boundedExp(x Num) Num {
	e := reduceExp(clamp(x, -ExpBound, ExpBound), x.g.Const(0))
	scale := add(e.half, e.half)
	return mulAdd(add(e.r, e.tail), scale, scale)
}

// expRemainder returns eˣ − 1 − x = 2·(h·tail + (h·r + (h − ½) − x/2)) with
// h = 2ᵏ⁻¹. For k = 0 the inner bracket is exactly zero.
func expRemainder(x Num) Num {
	c := x.g.Const
	e := reduceExp(clamp(x, -50, 710), c(0))
	linear := mulAdd(e.half, e.r, mulAdd(c(710).Min(x), c(-0.5), sub(e.half, c(0.5))))
	half := mulAdd(e.half, e.tail, linear)
	return add(half, half)
}

// tanh returns t/(t+1) for t = (e^(2|x|) − 1)/2.
func tanh(x Num) Num {
	c := x.g.Const
	a := c(20).Min(magnitude(x))
	e := reduceExp(add(a, a), c(0))
	t := mulAdd(e.half, add(e.r, e.tail), sub(e.half, c(0.5)))
	return withSignOf(x, div(t, add(t, c(1))))
}

// splitNormal splits a positive normal x = 2ᵉ·m with m in [√½, √2].
func splitNormal(x Num) (e, m Num) {
	c := x.g.Const
	mantissa := c(math.Float64frombits(1<<mantissaBits - 1))
	m = record(Or, record(And, x, mantissa), c(1))
	e = sub(record(Or, record(ShiftRight, x), c(0x1p52)), c(0x1p52+exponentBias))
	halve := record(And, c(math.Sqrt2).Less(m), c(0.5))
	return mulAdd(halve, c(2), e), negMulAdd(halve, m, m)
}

// split is splitNormal for subnormals too.
func split(x Num) (e, m Num) {
	c := x.g.Const
	subnormal := x.Less(c(0x1p-1022))
	e, m = splitNormal(record(Select, subnormal, mul(x, c(0x1p54)), x))
	return sub(e, record(And, subnormal, c(54))), m
}

// logReduced returns e·ln 2 + ln(1+f), from ln(1+f) = 2·atanh s with s = f/(2+f).
func logReduced(e, f Num) Num {
	c := f.g.Const
	s := div(f, add(f, c(2)))
	z := mul(s, s)
	higher := series(z, logTerms, logCoefficient)
	return mulAdd(e, c(math.Ln2), negMulAdd(s, negMulAdd(z, higher, f), f))
}

// logLimits returns y for a positive finite x, and otherwise ln x.
func logLimits(x, y Num) Num {
	c := x.g.Const
	y = record(Select, x.Less(c(math.Inf(1))), y, x)
	y = record(Select, x.Equal(c(0)), c(math.Inf(-1)), y)
	return record(Or, x.Less(c(0)), y) // a set mask is a NaN
}

func log(x Num) Num {
	e, m := split(x)
	return logLimits(x, logReduced(e, sub(m, x.g.Const(1))))
}

// log1p puts back what rounding 1 + x has lost.
func log1p(x Num) Num {
	c := x.g.Const
	u := add(x, c(1))
	e, m := splitNormal(u)
	lost := sub(x, sub(u, c(1)))
	scale := record(ShiftLeft, sub(c(integerBits+exponentBias), e.Min(c(1000))))
	return logLimits(u, logReduced(e, mulAdd(lost, scale, sub(m, c(1)))))
}

// preciseLog returns ln x as two parts, good to about 64 bits.
func preciseLog(x Num) (high, low Num) {
	const twoThirds, twoThirdsHigh = 2.0 / 3, 0x1.5555555555555p-1
	c := x.g.Const
	e, m := split(x)
	f := sub(m, c(1))
	d, dLow := exactSum(m, c(1))
	s := div(f, d)
	sLow := div(negMulAdd(s, dLow, negMulAdd(s, d, f)), d)
	z, zLow := exactProduct(s, s)
	cube, cubeLow := exactProduct(z, s)
	third, thirdLow := exactProduct(cube, c(twoThirdsHigh))
	thirdLow = mulAdd(mulAdd(zLow, s, cubeLow), c(twoThirds), mulAdd(cube, c(twoThirds-twoThirdsHigh), thirdLow))
	higher := mul(mul(cube, z), series(z, 11, func(i int) float64 { return 2 / float64(2*i+5) }))

	high, low = exactSum(mul(e, c(ln2High)), add(s, s))
	high, rest := exactSum(high, third)
	// The slope of 2·atanh s is 2/(1−z).
	low = add(add(low, rest), div(add(sLow, sLow), sub(c(1), z)))
	return exactSum(high, add(mulAdd(e, c(ln2Low), add(low, thirdLow)), higher))
}

// pow returns e^(y·ln|x|), with the special cases of IEEE 754.
func pow(x, y Num) Num {
	c := x.g.Const
	a := magnitude(x)
	high, low := preciseLog(a)
	exponent, rest := exactProduct(y, logLimits(a, high))
	rest = record(And, magnitude(exponent).Less(c(750)), mulAdd(y, low, rest))
	power := record(Select, record(Or, a.Equal(c(1)), y.Equal(c(0))), c(1), exp(exponent, rest))

	isWhole := func(v Num) Num { return record(Round, v).Equal(v) }
	odd := record(AndNot, isWhole(mul(y, c(0.5))), isWhole(y))
	finiteNegative := record(And, x.Less(c(0)), c(math.Inf(-1)).Less(x))
	return record(Or, record(AndNot, isWhole(y), finiteNegative), withSignOf(record(And, odd, x), power))
}
