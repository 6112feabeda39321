package analysis

// Distribution is that of a factor in one period, as the model implies it.
type Distribution struct {
	Mean, SD                  float64
	P5, P25, Median, P75, P95 float64
	// Density is given on a Grid over the middle 99%. Both are nil if the factor does not vary.
	Grid, Density []float64
}

const densityPoints = 41

func (p *population) distributions() [][]Distribution {
	all := make([][]Distribution, len(p.Model.States))
	for factor := range all {
		for t := range p.Model.Steps {
			v := variable{t, factor}
			o := order(p.sample.of(v))
			d := Distribution{Mean: p.mean(v), SD: p.sd(v),
				P5: o.quantile(0.05), P25: o.quantile(0.25), Median: o.quantile(0.5), P75: o.quantile(0.75), P95: o.quantile(0.95)}
			if low, high := o.quantile(0.005), o.quantile(0.995); low < high {
				// The share of the sample within one grid step of each point.
				d.Grid = grid(low, high, densityPoints)
				h := (high - low) / (densityPoints - 1)
				for _, x := range d.Grid {
					d.Density = append(d.Density, (o.below(x+h)-o.below(x-h))/(2*h))
				}
			}
			all[factor] = append(all[factor], d)
		}
	}
	return all
}
