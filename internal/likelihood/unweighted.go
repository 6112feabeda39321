package likelihood

import "slices"

// WithUnweighted fills in, among each series' log-likelihoods, those of weight 0, which a likelihood skips.
func WithUnweighted(l Likelihood, values, each []float64) []float64 {
	weights := l.Panel().Weights
	if !slices.Contains(weights, 0) {
		return each
	}
	everyone := *l.Panel()
	everyone.Weights = nil
	all := l.On(&everyone, l.Machine())
	all.Evaluate(values, nil)
	for series, loglik := range all.BySeries() {
		if weights[series] == 0 {
			each[series] = loglik
		}
	}
	return each
}
