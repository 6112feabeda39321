package analysis

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Lag is the autocorrelation of errors that are so many Steps apart, pooled over the series.
type Lag struct {
	Steps, Pairs int
	Correlation  float64
	SD           float64 // of the correlation, if the errors are independent
}

const mostLags = 24

// autocorrelate returns rₖ = Σ(zₜ−z̄)(zₜ₋ₖ−z̄) / Σ(zₜ−z̄)². From nₖ pairs among n
// independent errors its variance is nₖ / (n(n+2)), as in Ljung and Box's test.
func autocorrelate(sequences [][]float64, all Summary) (lags []Lag) {
	n, mean := float64(all.Count), all.Mean()
	for k := 1; k <= min(mostLags, max(all.Count/4, 1)); k++ {
		lag := Lag{Steps: k}
		for _, z := range sequences {
			for t := k; t < len(z); t++ {
				if product := (z[t] - mean) * (z[t-k] - mean); !math.IsNaN(product) {
					lag.Pairs++
					lag.Correlation += product
				}
			}
		}
		lag.Correlation /= n * all.variance()
		if lag.SD = math.Sqrt(float64(lag.Pairs) / (n * (n + 2))); lag.Pairs > 0 && !math.IsNaN(known(lag.Correlation)) {
			lags = append(lags, lag)
		}
	}
	return lags
}

// LjungBox returns the statistic Q over all the lags, and its χ² p-value with a degree of freedom for each.
func (r *Residual) LjungBox() (q, p float64) {
	if len(r.Lags) == 0 {
		return math.NaN(), math.NaN()
	}
	for _, lag := range r.Lags {
		q += lag.Correlation * lag.Correlation / (lag.SD * lag.SD)
	}
	return q, mathext.GammaIncRegComp(float64(len(r.Lags))/2, q/2)
}
