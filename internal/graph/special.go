package graph

// ExpBound is the size to which BoundedExp limits its argument.
const ExpBound = 200

// BoundedExp returns eˣ for x limited to ±ExpBound. It is quicker than Exp, and
// its square is neither infinite nor subnormal, which processors are slow at.
func (x Num) BoundedExp() Num { return function(opBoundedExp, x) }

// Expm1 returns eˣ − 1 without losing digits near zero. Below −1 it loses those of |x|.
func (x Num) Expm1() Num { return x.ExpRemainder().Add(x) }

// Softplus returns ln(1 + eˣ), and about 1e-87 below −200.
func (x Num) Softplus() Num {
	negative, size := x.Fold()
	return negative.Select(x.g.Const(0), x).Add(size.Neg().BoundedExp().Log1p())
}

// Logistic returns 1/(1 + e⁻ˣ) and its complement to 1, each with all its digits down to 1e-87.
func (x Num) Logistic() (p, complement Num) {
	negative, size := x.Fold()
	odds := size.Neg().BoundedExp()
	larger := odds.Plus(1).Inv()
	smaller := odds.Mul(larger)
	return negative.Select(smaller, larger), negative.Select(larger, smaller)
}

// Log1pRatio returns ln(1 + x)/x, which is 1 at 0 and smooth there. It is given
// 1 + x as well, which the caller may know to more digits where x is near −1.
func (x Num) Log1pRatio(sum Num) Num {
	const seriesBelow, terms = 0.01, 9
	near := x.Abs().Less(x.g.Const(seriesBelow))
	far := near.Select(x.g.Const(1), x)
	return near.Select(series(near.Keep(x), terms, func(i int) float64 { return alternating(i) / float64(i+1) }), sum.Log().Div(far))
}

// stirlingSeries holds B₂ₖ/(2k(2k−1)) for the Bernoulli numbers B.
var stirlingSeries = []float64{1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188, -691. / 360360, 1. / 156, -3617. / 122400}

// StirlingError returns ln Γ(z) − (z − ½)·ln z + z − ln √(2π) at z = 1/x, for x ≥ 0.
// It is smooth at x = 0. Below z = 10 it uses Γ(z) = Γ(z + 10)/(z·(z+1)⋯(z+9)).
func (x Num) StirlingError() Num {
	const shift = 10
	asymptotic := func(x Num) Num {
		return x.Mul(series(x.Square(), len(stirlingSeries), func(i int) float64 { return stirlingSeries[i] }))
	}
	one := x.g.Const(1)
	small := x.g.Const(1.0 / shift).Less(x)
	z := small.Select(x, one).Inv()
	inverse, product := z.Plus(shift).Inv(), one
	for i := 1.0; i < shift; i++ {
		product = product.Mul(z.Plus(i).Mul(inverse))
	}
	correction := z.Plus(0.5).Mul(z.Mul(inverse).Log()).Add(product.Log()).Plus(shift)
	return asymptotic(small.Select(inverse, x)).Sub(small.Keep(correction))
}

// LogGamma returns ln Γ(x) for x > 0, to about 1e-14 absolutely near its zeros.
func (x Num) LogGamma() Num {
	return x.Plus(-0.5).Mul(x.Log()).Sub(x).Plus(LogRootTwoPi).Add(x.Inv().StirlingError())
}

// LogOfExp returns ln x, but undoes the exponentials among x's factors: ln(c·eᵘ) is recorded as ln c + u.
// So a variance such as s²·exp(h) has a logarithm that is affine in h.
func (x Num) LogOfExp() Num {
	if log, undone := x.undoExp(factorDepth, Num.Log); undone {
		return log
	}
	return x.Log()
}

// factorDepth is how far into a product LogOfExp looks.
const factorDepth = 6

func (x Num) undoExp(depth int, logOf func(Num) Num) (log Num, undone bool) {
	if depth == 0 {
		return x, false
	}
	a, b, _ := x.operands()
	switch op := x.node().Op; op {
	case opExp:
		return a, a.Varies()
	case opPow:
		if base, known := a.Constant(); known && base > 0 {
			return b.Mul(a.Log()), true
		}
	case Mul, Div:
		if a == b { // in a square, a factor's sign does not matter
			logOf = func(x Num) Num { return x.Abs().Log() }
		}
		first, firstUndone := a.undoExp(depth-1, logOf)
		second, secondUndone := b.undoExp(depth-1, logOf)
		switch {
		case !firstUndone && !secondUndone:
			return x, false
		case !firstUndone:
			first = logOf(a)
		case !secondUndone:
			second = logOf(b)
		}
		if op == Div {
			second = second.Neg()
		}
		return first.Add(second), true
	}
	return x, false
}
