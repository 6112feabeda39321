package analysis

import "github.com/kfest/kfest/internal/numbers"

// Distribution is that of a factor in one period, as the model implies it.
type Distribution struct {
	Mean, SD                  float64
	P5, P25, Median, P75, P95 float64
	// Density is given on a Grid over the middle 99%. Both are nil if the factor does not vary.
	Grid, Density []float64
}

const densityPoints = 41

func (p *population) distributions() [][]Distribution {
	all := make([][]Distribution, len(p.Model.Shown()))
	for factor := range all {
		for t := range p.Model.Steps {
			v := variable{t, factor}
			o := numbers.Sorted(p.sample.of(v))
			d := Distribution{Mean: p.mean(v), SD: p.sd(v),
				P5: o.Quantile(0.05, numbers.Nearest), P25: o.Quantile(0.25, numbers.Nearest), Median: o.Quantile(0.5, numbers.Nearest), P75: o.Quantile(0.75, numbers.Nearest), P95: o.Quantile(0.95, numbers.Nearest)}
			if low, high := o.Quantile(0.005, numbers.Nearest), o.Quantile(0.995, numbers.Nearest); low < high {
				// The share of the sample within one grid step of each point.
				d.Grid = grid(low, high, densityPoints)
				h := (high - low) / (densityPoints - 1)
				for _, x := range d.Grid {
					d.Density = append(d.Density, (o.Below(x+h)-o.Below(x-h))/(2*h))
				}
			}
			all[factor] = append(all[factor], d)
		}
	}
	return all
}
