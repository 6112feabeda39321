package graph

// LogRootTwoPi is ln √(2π).
const LogRootTwoPi = 0.91893853320467274178

// The normal's upper tail, for t ≥ 0, is Laplace's continued fraction
//
//	Φ(−t)/φ(t) = 1/(t + 1/(t + C)),   C = 2/(t + 3/(t + 4/(t + …))).
//
// From C, the tail's probability, mean and variance all follow without cancellation.
// These polynomials' ratio is a least-squares fit to C, within 1e-16 of it relatively.
var (
	remainderNumerator = []float64{
		20536094.393983044, 26003378.746265396, 16828249.26239512, 7167201.596738992, 2199319.0922600566,
		504987.70390025846, 87660.31073005848, 11370.06880377444, 1059.376197004651, 64.63870346170222, 2,
	}
	remainderDenominator = []float64{
		16385432.656149345, 26358967.51320492, 21293731.632444408, 11243003.940105185, 4276352.887998551, 1224901.7419903518,
		269161.12319763756, 45407.21965705592, 5781.992457107258, 532.6880985022163, 32.31935173085126, 1,
	}
)

// farthestTail keeps the polynomials finite.
const farthestTail = 1e20

func millsRemainder(t Num) (numerator, denominator Num) {
	t = t.g.Const(farthestTail).Min(t)
	polynomial := func(c []float64) Num { return series(t, len(c), func(i int) float64 { return c[i] }) }
	return polynomial(remainderNumerator), polynomial(remainderDenominator)
}

func mills(t Num) Num {
	p, q := millsRemainder(t)
	t = t.g.Const(farthestTail).Min(t)
	inner := mulAdd(t, q, p)
	return div(inner, mulAdd(t, inner, q))
}

// Mills returns Mills's ratio Φ(−x)/φ(x), for 0 ≤ x ≤ 1e20.
func (x Num) Mills() Num { return function(opMills, x) }

// MillsRemainder returns the C for which Mills's ratio is 1/(x + 1/(x + C)), for 0 ≤ x ≤ 1e20.
func (x Num) MillsRemainder() Num { return function(opMillsRemainder, x) }

// NormalDensity returns φ(x), and about 1e-87 beyond 20.
func (x Num) NormalDensity() Num { return x.Square().Scale(-0.5).Plus(-LogRootTwoPi).BoundedExp() }

// Fold returns the mask x < 0 and |x|. Unlike those of Abs and Max, its derivatives at 0 belong to the mask's side.
func (x Num) Fold() (negative, size Num) {
	negative = x.Less(x.g.Const(0))
	return negative, negative.Select(x.Neg(), x)
}

// NormalCDF returns Φ(x), and about 1e-87 or less below −20.
func (x Num) NormalCDF() Num {
	negative, t := x.Fold()
	tail := t.Mills().Mul(x.NormalDensity())
	return negative.Select(tail, x.g.Const(1).Sub(tail))
}

// LogNormalCDF returns ln Φ(x). Where that is nearly 0, its error is about 1e-16 absolutely.
func (x Num) LogNormalCDF() Num {
	negative, t := x.Fold()
	factor := negative.Select(t.Mills(), x.NormalCDF())
	return factor.Log().Add(negative.Keep(x.Square().Scale(-0.5).Plus(-LogRootTwoPi)))
}
