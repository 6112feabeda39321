package factor

import (
	"math"
	"math/bits"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// Align gives the mixture components in values the labels of those in the
// reference that they are most like. It returns the row that each row came from.
func (f *Form) Align(reference, values []float64) (source []int) {
	m := f.model
	if len(m.Components) < 2 {
		return f.sources(nil)
	}
	mixture := f.Mixture
	units := componentUnits(mixture, reference)
	rows := make([][]int, len(mixture))
	for k, c := range mixture {
		rows[k] = componentRows(c)
	}
	costs := make([][]float64, len(mixture))
	for k := range mixture {
		costs[k] = make([]float64, len(mixture))
		for from := range mixture {
			for i, row := range rows[k] {
				x, r := values[rows[from][i]], m.Params.Rows[row]
				if from != k && (r.Fixed && x != r.Value || x < r.Lower || x > r.Upper) {
					costs[k][from] = math.Inf(1)
				}
				costs[k][from] += square((x - reference[row]) / units[i])
			}
		}
	}
	if source = f.relabel(m.Params, values, cheapestAssignment(costs)); source == nil {
		return f.sources(nil)
	}
	return source
}

// componentUnits returns the scale of a component's weight, means and root: 1 for the
// weight, and else the factor's standard deviation in the whole mixture.
func componentUnits(mixture []Component, values []float64) []float64 {
	var ofMeans, ofRoot []float64
	for i := range mixture[0].Means {
		mean, variance := 0.0, model.TinyVariance
		for _, c := range mixture {
			mean += values[c.Weight] * values[c.Means[i]]
		}
		for _, c := range mixture {
			variance += values[c.Weight] * square(values[c.Means[i]]-mean)
			for _, row := range c.Cholesky[i] {
				variance += values[c.Weight] * square(values[row])
			}
		}
		sd := []float64{math.Sqrt(variance)}
		ofMeans, ofRoot = append(ofMeans, sd...), append(ofRoot, slices.Repeat(sd, len(mixture[0].Cholesky[i]))...)
	}
	return slices.Concat([]float64{1}, ofMeans, ofRoot)
}

// cheapestAssignment returns the permutation that minimises Σ costs[k][order[k]], or nil
// if none is finite. It finds the best way to fill the first places from each subset.
func cheapestAssignment(costs [][]float64) (order []int) {
	n := len(costs)
	best, last := slices.Repeat([]float64{math.Inf(1)}, 1<<n), make([]uint8, 1<<n)
	best[0] = 0
	for set := 1; set < 1<<n; set++ {
		place := bits.OnesCount(uint(set)) - 1
		for j := range n {
			if cost := best[set&^(1<<j)] + costs[place][j]; set&(1<<j) != 0 && cost <= best[set] {
				best[set], last[set] = cost, uint8(j)
			}
		}
	}
	set := 1<<n - 1
	if math.IsInf(best[set], 1) {
		return nil
	}
	order = make([]int, n)
	for place := n - 1; place >= 0; place-- {
		order[place] = int(last[set])
		set &^= 1 << order[place]
	}
	return order
}

func square(x float64) float64 { return x * x }
