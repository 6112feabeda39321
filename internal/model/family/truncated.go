package family

import "github.com/kfest/kfest/internal/graph"

const (
	// openEnd stands for an infinite end of an interval, whose derivatives would be NaN.
	openEnd = 1e60
	// farthest limits a standardised end.
	farthest = 1e18
	// leastMass keeps the logarithm of an interval without width finite.
	leastMass = 1e-100
)

// truncated is a standard normal, given that it lies in some range.
type truncated struct {
	logMass, mean graph.Num
	// The variance and its complement to 1, each computed without cancellation.
	variance, shrinkage graph.Num
}

// upperTail is a standard normal beyond t, with mass = factor·exp(exponent).
type upperTail struct {
	truncated
	factor, exponent graph.Num
}

// beyond returns the tail z > t. Its mean is the hazard λ = φ(t)/Φ(−t), and its
// variance 1 − λ·E for the excess E = λ − t. For t ≥ 0, with the remainder C of
// Mills's ratio, E = 1/(t + C) and the variance is E·(C − E).
func beyond(t graph.Num) upperTail {
	one := t.Graph().Const(1)
	negative, size := t.Fold()
	remainder := size.MillsRemainder()
	excess := size.Add(remainder).Inv()
	hazard := size.Add(excess)
	mills, density := hazard.Inv(), t.NormalDensity()
	most := one.Sub(density.Mul(mills))
	mean := negative.Select(density.Div(most), hazard)
	shrinkage := mean.Mul(negative.Select(mean.Add(size), excess))
	tail := upperTail{factor: negative.Select(most, mills), exponent: tailExponent(negative, t)}
	tail.truncated = truncated{
		logMass: tail.factor.Log().Add(tail.exponent), mean: mean, shrinkage: shrinkage,
		variance: negative.Select(one.Sub(shrinkage), excess.Mul(remainder.Sub(excess))),
	}
	return tail
}

// tailExponent returns ln φ(t), or 0 where t is negative.
func tailExponent(negative, t graph.Num) graph.Num {
	return negative.Select(t.Graph().Const(0), t.Square().Scale(-0.5).Plus(-graph.LogRootTwoPi))
}

// reflected turns an interval so that its lower end is the nearer to 0. The ratio is φ(far)/φ(near).
func reflected(lo, hi graph.Num) (turned, near, far, ratio graph.Num) {
	g := lo.Graph()
	turned = lo.Add(hi).Less(g.Const(0))
	near, far = turned.Select(hi.Neg(), lo), turned.Select(lo.Neg(), hi).Min(g.Const(farthest))
	return turned, near, far, far.Sub(near).Mul(far.Add(near)).Scale(-0.5).BoundedExp()
}

// logBetween returns ln(Φ(hi) − Φ(lo)).
func logBetween(lo, hi graph.Num) graph.Num {
	g := lo.Graph()
	_, near, far, ratio := reflected(lo, hi)
	negative, size := near.Fold()
	first, second := size.Mills(), ratio.Mul(far.Mills())
	factor := negative.Select(g.Const(1).Sub(near.NormalDensity().Mul(first.Add(second))), first.Sub(second))
	return factor.Max(g.Const(leastMass)).Log().Add(tailExponent(negative, near))
}

// between returns the range lo < z ≤ hi, as the tail beyond its near end less the
// share q of that tail which lies beyond the far end. With o = q/(1 − q) and the gap D between their means,
//
//	mean = mean₁ − o·D,   variance = variance₁ + o·(variance₁ − variance₂) − o·(1 + o)·D².
func between(lo, hi graph.Num) truncated {
	g := lo.Graph()
	turned, near, far, ratio := reflected(lo, hi)
	first, second := beyond(near), beyond(far)
	q := ratio.Mul(first.mean).Div(second.mean)
	kept := g.Const(1).Sub(q).Max(g.Const(leastMass))
	odds, gap := q.Div(kept), second.mean.Sub(first.mean)
	shift := odds.Mul(gap)
	lost := shift.Mul(gap.Add(shift)).Sub(odds.Mul(first.variance.Sub(second.variance)))
	mean := first.mean.Sub(shift)
	return truncated{
		logMass: first.factor.Mul(kept).Log().Add(first.exponent), mean: turned.Select(mean.Neg(), mean),
		variance: first.variance.Sub(lost).Max(g.Const(0)), shrinkage: first.shrinkage.Add(lost).Min(g.Const(1)),
	}
}

// latentRange is what a datum says about index + noise: that it lies in (lo, hi].
type latentRange struct {
	lo, hi graph.Num
	// Where every range has an open end, that is cheaper said as sign·(index + noise − edge) > 0.
	oneSided   bool
	sign, edge graph.Num
}

func halfLine(above, edge graph.Num) latentRange {
	g := edge.Graph()
	return latentRange{oneSided: true, sign: above.Select(g.Const(1), g.Const(-1)), edge: edge}
}

// logProbability returns that of the range under normal noise.
func (r latentRange) logProbability(index, sd graph.Num) graph.Num {
	inverse := sd.Abs().Inv()
	if r.oneSided {
		return index.Sub(r.edge).Mul(r.sign.Mul(inverse)).LogNormalCDF()
	}
	return logBetween(r.lo.Sub(index).Mul(inverse), r.hi.Sub(index).Mul(inverse))
}

// match conditions index + noise, of variance s² = v + sd², on the range. If its
// standardised mean and variance are then a and b,
//
//	score = a/s,   curvature = (1 − b)/s²,   remaining = (sd² + v·b)/s².
func (r latentRange) match(mean, variance, sd graph.Num) Posterior {
	inverse := variance.Add(sd.Square()).Rsqrt()
	var z truncated
	if r.oneSided {
		z = beyond(r.edge.Sub(mean).Mul(r.sign).Mul(inverse)).truncated
		z.mean = z.mean.Mul(r.sign)
	} else {
		z = between(r.lo.Sub(mean).Mul(inverse), r.hi.Sub(mean).Mul(inverse))
	}
	precision := inverse.Square()
	return Posterior{z.logMass, z.mean.Mul(inverse), z.shrinkage.Mul(precision), sd.Square().Add(variance.Mul(z.variance)).Mul(precision)}
}
