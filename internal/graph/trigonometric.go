package graph

import (
	"math"
	"math/big"
	"sync"
)

const (
	digitBits   = 53 // 2/π is expanded in digits of this size
	digitWindow = 5  // this many of them decide an argument's angle
	digitStarts = 19 // the window's positions, up to the largest float
	halfPiHigh  = 0x1.921fb54442d18p0
	halfPiLow   = math.Pi/2 - halfPiHigh
)

// twoOverPi holds the digits dᵢ of 2/π = Σ dᵢ·2^(−53(i+1)).
var twoOverPi = sync.OnceValue(func() []float64 {
	const count = digitStarts + digitWindow
	const precision = digitBits*count + 64
	one := new(big.Int).Lsh(big.NewInt(1), precision)
	arctanOfInverse := func(n int64) *big.Int {
		sum, power := new(big.Int), new(big.Int).Quo(one, big.NewInt(n))
		for k := int64(1); power.Sign() != 0; k += 2 {
			sum.Add(sum, new(big.Int).Quo(power, big.NewInt(k)))
			power.Quo(power, big.NewInt(-n*n))
		}
		return sum
	}
	// Machin: π/2 = 8·atan(1/5) − 2·atan(1/239).
	halfPi := new(big.Int).Lsh(arctanOfInverse(5), 3)
	halfPi.Sub(halfPi, new(big.Int).Lsh(arctanOfInverse(239), 1))
	rest := new(big.Int).Quo(new(big.Int).Lsh(one, digitBits*count), halfPi)
	digits := make([]float64, count)
	for i := count - 1; i >= 0; i-- {
		digit := new(big.Int)
		rest.QuoRem(rest, big.NewInt(1<<digitBits), digit)
		digits[i] = float64(digit.Int64())
	}
	return digits
})

// reduceAngle splits x = quarter·π/2 + r modulo 2π, with |r| ≤ π/4, for any
// finite x (Payne and Hanek): leading digits of 2/π only add whole turns.
func reduceAngle(x Num) (quarter, r Num) {
	c, digits, a := x.g.Const, twoOverPi(), magnitude(x)
	byMagnitude := func(value func(start int) float64) Num {
		chosen := c(value(0))
		for start := 1; start < digitStarts; start++ {
			reached := c(math.Ldexp(1, digitBits*(start+1)+1)).LessEq(a)
			chosen = record(Select, reached, c(value(start)), chosen)
		}
		return chosen
	}
	scaled := mul(x, byMagnitude(func(start int) float64 { return math.Ldexp(1, -digitBits*start) }))
	quarter = c(0)
	high, low := c(0), c(0)
	for i := range digitWindow {
		digit := byMagnitude(func(start int) float64 { return math.Ldexp(digits[start+i], -digitBits*(i+1)) })
		product, rest := exactProduct(scaled, digit)
		for _, part := range []Num{product, rest} {
			sum, lost := exactSum(high, moduloFour(part))
			whole := record(Round, sum)
			quarter = add(quarter, whole)
			high, low = exactSum(sub(sum, whole), add(low, lost))
		}
	}
	r = mulAdd(high, c(halfPiHigh), mulAdd(low, c(halfPiHigh), mul(high, c(halfPiLow))))
	return quarter, record(Select, a.Less(c(0.75)), x, r)
}

// moduloFour returns the remainder in [−2, 2].
func moduloFour(x Num) Num {
	return negMulAdd(record(Round, mul(x, x.g.Const(0.25))), x.g.Const(4), x)
}

// sine returns sin(x + shift·π/2).
func sine(x Num, shift float64) Num {
	c := x.g.Const
	quarter, r := reduceAngle(x)
	z := mul(r, r)
	taylor := func(first int) Num {
		return series(z, 9, func(i int) float64 { return alternating(i) * inverseFactorial(2*i+first) })
	}
	sin, cos := negMulAdd(mul(r, z), taylor(3), r), negMulAdd(z, taylor(2), c(1))
	quarter = moduloFour(add(quarter, c(shift)))
	y := record(Select, magnitude(quarter).Equal(c(1)), cos, sin)
	negative := record(Or, quarter.Less(c(0)), quarter.Equal(c(2)))
	return withSignOf(negative, y)
}

// atan turns |x| by 0, π/4 or π/2 to within tan(π/8) of zero, where the series is quick.
func atan(x Num) Num {
	c, a := x.g.Const, magnitude(x)
	middle, far := c(math.Sqrt2-1).Less(a), c(math.Sqrt2+1).Less(a)
	choose := func(ifNear, ifMiddle, ifFar Num) Num {
		return record(Select, far, ifFar, record(Select, middle, ifMiddle, ifNear))
	}
	t := div(choose(a, sub(a, c(1)), c(-1)), choose(c(1), add(a, c(1)), a))
	z := mul(t, t)
	angle := negMulAdd(mul(t, z), series(z, 21, func(i int) float64 { return alternating(i) / float64(2*i+3) }), t)
	turn := choose(c(0), c(0.5), c(1))
	return withSignOf(x, mulAdd(turn, c(halfPiHigh), mulAdd(turn, c(halfPiLow), angle)))
}

// Atan2 returns the angle of the point (x, y), in [−π, π], and 0 at the origin.
func (y Num) Atan2(x Num) Num {
	g := y.g
	zero := g.Const(0)
	steep := x.Abs().Less(y.Abs())
	top, bottom := steep.Select(x.Neg(), y), steep.Select(y, x)
	half := y.Less(zero).Select(g.Const(-math.Pi), g.Const(math.Pi))
	turn := steep.Select(half.Scale(0.5), x.Less(zero).Keep(half))
	return top.Div(bottom.Equal(zero).Select(g.Const(1), bottom)).Atan().Add(turn)
}
