package family

import "github.com/kfest/kfest/internal/graph"

// logSigmoid returns ln σ(x), for the logistic function σ, as exponent − ln(1 + odds).
func logSigmoid(x graph.Num) (exponent, odds graph.Num) {
	negative, size := x.Fold()
	return negative.Keep(x), size.Neg().BoundedExp()
}

// logisticMode returns about the δ that solves successes·σ(−η) − failures·σ(η) = δ/v, for η = m + δ.
// Where η ≤ 0, σ(η) is within a factor of 2 of its exponential; elsewhere, by symmetry, σ(−η) is.
func logisticMode(m, v, successes, failures graph.Num) graph.Num {
	g := m.Graph()
	positive := g.Const(0).Less(m.Add(successes.Sub(failures).Mul(v).Scale(0.5)))
	logTrials := successes.Add(failures).Max(g.Const(leastMass)).Log()
	shift := exponentialMode(positive.Select(m.Neg(), m).Add(logTrials), v, positive.Select(failures, successes))
	return positive.Select(shift.Neg(), shift)
}

// trials is the likelihood σ(η)^successes·σ(−η)^failures.
func trials(successes, failures graph.Num) logConcave {
	g := successes.Graph()
	total := successes.Add(failures)
	return logConcave{
		constant: g.Const(0),
		kernel: func(index graph.Num) (exponent, divisor graph.Num) {
			negative, size := index.Fold()
			linear := negative.Select(successes, failures).Mul(size)
			return linear.Add(total.Mul(size.Neg().BoundedExp().Log1p())).Neg(), g.Const(1)
		},
		slopes: func(index graph.Num) (slope, curvature graph.Num) {
			p, q := index.Logistic()
			return successes.Mul(q).Sub(failures.Mul(p)), total.Mul(p).Mul(q)
		},
		nearMode: func(m, v graph.Num) graph.Num { return logisticMode(m, v, successes, failures) },
		knee:     successes.Plus(0.5).Div(failures.Plus(0.5)).Log(), kneeWidth: g.Const(logisticWidth), nodes: logisticNodes,
	}
}

// oneTrial is the likelihood σ(sign·(η − edge)), which needs no logarithm.
func oneTrial(r latentRange) logConcave {
	g := r.sign.Graph()
	return logConcave{
		constant: g.Const(0),
		kernel: func(index graph.Num) (exponent, divisor graph.Num) {
			exponent, odds := logSigmoid(index.Sub(r.edge).Mul(r.sign))
			return exponent, odds.Plus(1)
		},
		slopes: func(index graph.Num) (slope, curvature graph.Num) {
			p, q := index.Sub(r.edge).Mul(r.sign).Logistic()
			return q.Mul(r.sign), p.Mul(q)
		},
		nearMode: func(m, v graph.Num) graph.Num {
			return logisticMode(m.Sub(r.edge).Mul(r.sign), v, g.Const(1), g.Const(0)).Mul(r.sign)
		},
		knee: r.edge, kneeWidth: g.Const(logisticWidth), nodes: logisticNodes,
	}
}

// logisticRange is the likelihood σ(hi − η) − σ(lo − η) = (1 − e^(lo−hi))·σ(η − lo)·σ(hi − η).
func logisticRange(lo, hi graph.Num) logConcave {
	g := lo.Graph()
	const wide = 40 // beyond which e^(lo−hi) is lost in rounding
	width, middle := hi.Sub(lo), lo.Add(hi).Scale(0.5)
	closed := width.Less(g.Const(openEnd / 2))
	return logConcave{
		constant: width.Min(g.Const(wide)).Neg().Expm1().Neg().Max(g.Const(leastMass)).Log(),
		kernel: func(index graph.Num) (exponent, divisor graph.Num) {
			first, firstOdds := logSigmoid(index.Sub(lo))
			second, secondOdds := logSigmoid(hi.Sub(index))
			return first.Add(second), firstOdds.Plus(1).Mul(secondOdds.Plus(1))
		},
		slopes: func(index graph.Num) (slope, curvature graph.Num) {
			aboveLo, belowLo := index.Sub(lo).Logistic()
			aboveHi, belowHi := index.Sub(hi).Logistic()
			return belowLo.Sub(aboveHi), aboveLo.Mul(belowLo).Add(aboveHi.Mul(belowHi))
		},
		// The mode lies between m and the middle, and the end on m's side pushes it.
		nearMode: func(m, v graph.Num) graph.Num {
			low := m.Less(middle)
			push := logisticMode(low.Select(m.Sub(lo), hi.Sub(m)), v, g.Const(1), g.Const(0)).Min(middle.Sub(m).Abs())
			return low.Select(push, push.Neg())
		},
		knee:      closed.Select(middle, middle.Less(g.Const(0)).Select(hi, lo)),
		kneeWidth: closed.Keep(width).Scale(0.5).Square().Plus(logisticWidth * logisticWidth).Sqrt(),
		nodes:     logisticNodes,
	}
}

// logisticMean returns the mean of σ(η) for a normal η, and its complement.
func logisticMean(mean, variance graph.Num) (p, complement graph.Num) {
	if variance.IsZero() {
		return mean.Logistic()
	}
	g := mean.Graph()
	negative, size := mean.Fold()
	smaller := oneTrial(halfLine(g.Const(0), g.Const(0))).match(size, variance).LogDensity.BoundedExp()
	larger := g.Const(1).Sub(smaller)
	return negative.Select(smaller, larger), negative.Select(larger, smaller)
}
