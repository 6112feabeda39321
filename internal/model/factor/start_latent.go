package factor

import (
	"math"
	"slices"
)

// latent is a factor in one period, standardised, as seen through its indicators.
type latent struct {
	indicators []int     // variables; none if it is not measured in this period
	loadings   []float64 // their correlations with it
	like       *latent   // itself, or else the nearest period in which it is measured
	mean, sd   float64   // NaN until they are found
}

// mostReliable keeps starts away from variances of zero.
const mostReliable = 0.95

// correlate returns the correlation of two latent variables, by least squares over their indicators' pairs.
func (m *moments) correlate(a, b *latent) float64 {
	if a.like == b.like {
		return mostReliable
	}
	products, squares := 0.0, 1e-9
	for i, x := range a.like.indicators {
		for j, y := range b.like.indicators {
			r, count := m.correlation(x, y)
			both := a.like.loadings[i] * b.like.loadings[j]
			products, squares = products+count*both*r, squares+count*both*both
		}
	}
	return max(-mostReliable, min(mostReliable, products/squares))
}

// exactly returns a variable as a latent one without noise.
func exactly(v int, of variable) *latent {
	x := &latent{indicators: []int{v}, loadings: []float64{1}, mean: of.mean, sd: of.sd}
	if x.like = x; !of.usable {
		x.sd = 1
	}
	return x
}

// fitLoadings fits corr(j, k) = lⱼ·lₖ among the indicators, and corr(j, z) = lⱼ·c_z
// with the other variables of this and the neighbouring periods, which tell the
// loadings' ratios and signs even for two indicators.
func (m *moments) fitLoadings(x *latent, period int) {
	var others []int
	for v, other := range m.variables {
		if other.usable && max(other.period-period, period-other.period) <= 1 && !slices.Contains(x.indicators, v) {
			others = append(others, v)
		}
	}
	all := slices.Concat(x.indicators, others)
	n := len(x.indicators)
	l := m.guessLoadings(x.indicators, all)
	// along regresses one variable's correlations on the loadings of the first few.
	along := func(v, first int) float64 {
		products, squares := 0.0, 1e-9
		for k, w := range all[:first] {
			r, count := m.correlation(v, w)
			products, squares = products+count*r*l[k], squares+count*l[k]*l[k]
		}
		return products / squares
	}
	const sweeps = 15
	for sweep := 0; n > 1 && sweep < sweeps; sweep++ {
		for k, z := range others {
			l[n+k] = along(z, n)
		}
		for j, v := range x.indicators {
			l[j] = along(v, len(all))
		}
		scale := m.commonScale(x.indicators, l)
		for j := range n {
			l[j] = math.Copysign(max(0.02, min(mostReliable, math.Abs(scale*l[j]))), l[j])
		}
	}
	// A lone indicator is at least as reliable as its strongest correlation.
	for k := 0; n == 1 && k < len(others); k++ {
		r, _ := m.correlation(x.indicators[0], others[k])
		l[0] = max(l[0], min(mostReliable, math.Sqrt(math.Abs(r))))
	}
	x.loadings = l[:n]
}

// guessLoadings signs the indicators by their agreement with the best-connected one.
func (m *moments) guessLoadings(indicators, all []int) []float64 {
	agreement := func(a, b int) float64 {
		sum, _ := m.correlation(a, b)
		for _, z := range all {
			ra, _ := m.correlation(a, z)
			rb, _ := m.correlation(b, z)
			sum += ra * rb
		}
		return sum
	}
	lead := indicators[0]
	for _, v := range indicators {
		if agreement(v, v) > agreement(lead, lead) {
			lead = v
		}
	}
	l := make([]float64, len(all))
	for j, v := range indicators {
		l[j] = math.Copysign(0.8, agreement(v, lead))
	}
	return l
}

// commonScale returns the multiple of the loadings that fits the indicators' own correlations best.
func (m *moments) commonScale(indicators []int, l []float64) float64 {
	products, squares := 0.0, 0.0
	for j, a := range indicators {
		for k, b := range indicators[:j] {
			r, count := m.correlation(a, b)
			products, squares = products+count*r*l[j]*l[k], squares+count*l[j]*l[k]*l[j]*l[k]
		}
	}
	if squares == 0 {
		return 1
	}
	return math.Sqrt(max(products/squares, 0.25))
}

// setScale gives the factor its standard deviation; a negative one reverses it.
func (x *latent) setScale(sd float64) {
	if x.sd = math.Abs(sd); sd < 0 {
		for j := range x.loadings {
			x.loadings[j] = -x.loadings[j]
		}
	}
}
