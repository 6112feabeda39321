package family

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// law is a distribution of counts.
type law struct {
	mean, variance float64
	largest        float64 // count
	logFirst       float64 // the logarithm of the probability of 0
	// next returns P(k+1)/P(k), and cdf P(count ≤ k).
	next, cdf func(k float64) float64
	// size is the number of events that makes it close to normal; skewness and kurtosis (in excess) say how close.
	size, skewness, kurtosis float64
}

// quantile returns the least count whose distribution function reaches Φ(z).
func (l law) quantile(z float64) float64 {
	const nearlyNormal, few = 1e4, 100
	u := normalCDF(z)
	switch {
	case !(l.mean <= LargestCount):
		return math.Inf(1)
	case l.size > nearlyNormal:
		// The expansion of Cornish and Fisher, whose error here is far below one count.
		w := z + l.skewness*(z*z-1)/6 + l.kurtosis*z*(z*z-3)/24 - l.skewness*l.skewness*z*(2*z*z-5)/36
		return min(max(math.Round(math.FMA(w, math.Sqrt(l.variance), l.mean)), 0), l.largest)
	case l.mean < few && l.variance < few*few:
		k, term := 0.0, math.Exp(l.logFirst)
		for sum := term; sum < u && k < l.largest && (k < l.mean || term > 1e-18); k++ {
			term = float64(term * l.next(k))
			sum += term
		}
		return k
	}
	below, above := -1.0, math.Ceil(l.mean)
	for step := math.Ceil(math.Sqrt(l.variance)); above < l.largest && l.cdf(above) < min(u, 1-1e-14); step *= 2 {
		below, above = above, min(above+step, l.largest)
	}
	for above-below > 1 {
		if middle := math.Floor((below + above) / 2); l.cdf(middle) < u {
			below = middle
		} else {
			above = middle
		}
	}
	return above
}

func (f count) Draw(index, noise float64, p Numbers) float64 {
	mu, alpha := math.Exp(index), 0.0
	const negligible = 1e-7 // a share of the variance
	if f.spec.Dispersed && p.Rows[0]*mu > negligible {
		alpha = p.Rows[0]
	}
	inflation := math.FMA(alpha, mu, 1)
	variance := mu * inflation
	l := law{
		mean: mu, variance: variance, largest: LargestCount, logFirst: -mu, size: min(mu, 1/alpha),
		skewness: (2*inflation - 1) / math.Sqrt(variance), kurtosis: math.FMA(6, alpha, 1/variance),
		next: func(k float64) float64 { return math.FMA(alpha, k, 1) * mu / (inflation * (k + 1)) },
		cdf:  func(k float64) float64 { return mathext.GammaIncRegComp(k+1, mu) },
	}
	if alpha > 0 {
		l.logFirst = -math.Log1p(alpha*mu) / alpha
		l.cdf = func(k float64) float64 { return mathext.RegIncBeta(1/alpha, k+1, 1/inflation) }
	}
	return l.quantile(noise)
}

func (f binomial) Draw(index, noise float64, numbers Numbers) float64 {
	n := f.spec.TrialsIn(numbers.Extra)
	if index > 0 {
		return n - f.Draw(-index, -noise, numbers)
	}
	odds := math.Exp(index)
	p, q := odds/(1+odds), 1/(1+odds)
	variance := n * p * q
	return law{
		mean: n * p, variance: variance, largest: n, logFirst: -n * math.Log1p(odds), size: variance,
		skewness: (q - p) / math.Sqrt(variance), kurtosis: math.FMA(-6*p, q, 1) / variance,
		next: func(k float64) float64 { return odds * (n - k) / (k + 1) },
		cdf:  func(k float64) float64 { return 1 - mathext.RegIncBeta(k+1, n-k, p) },
	}.quantile(noise)
}
