package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// roughMeans returns the mean of every input in each period but the last, by taking the first
// group's means through the transitions, which are CompileTransitions of those periods.
func (f *Form) roughMeans(data *panel.Panel, transitions []*model.Routine, values []float64) [][]float64 {
	values = f.model.Params.Resolve(values)
	x := make([]float64, len(f.model.States)+len(f.Observed))
	for k, factor := range f.Initial {
		for _, component := range f.Mixture {
			x[factor] += values[component.Weight] * values[component.Means[k]]
		}
		for c, row := range f.InitialSlopes[k] {
			x[factor] += values[row] * columnMean(data, f.InitialControls[c], 0)
		}
	}
	means := make([][]float64, len(transitions))
	for t, routine := range transitions {
		for k, column := range f.Observed {
			x[len(f.model.States)+k] = columnMean(data, column, t)
		}
		call := routine.At(values)
		advance := func(endogenous bool) {
			for factor, next := range call.Run(nil, 0, 0, x) {
				if f.Endogenous[factor] == endogenous {
					x[factor] = next
				}
			}
		}
		advance(true)
		means[t] = slices.Clone(x)
		advance(false)
	}
	return means
}

func columnMean(data *panel.Panel, column, t int) (mean float64) {
	count := 0.0
	for series := range data.Series() {
		if x := data.Value(column, series, t); !math.IsNaN(x) {
			count++
			mean += (x - mean) / count
		}
	}
	return mean
}
