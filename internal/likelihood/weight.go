package likelihood

import "github.com/kfest/kfest/internal/model/panel"

// WeightOf returns a series' entry of the weights, which are nil if all are 1. It is zero if the series does not count.
func WeightOf(data *panel.Panel, weights []float64, series int) float64 {
	switch {
	case !data.Counts(series):
		return 0
	case weights == nil:
		return 1
	}
	return weights[series]
}
