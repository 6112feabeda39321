package panel

import (
	"math"

	"github.com/kfest/kfest/internal/io/mistake"
)

// perSeries returns the one value that each series has in a column. A series without rows has 0.
func (p *Panel) perSeries(name, what string, value func(row int32) float64) ([]float64, error) {
	values := make([]float64, p.Series())
	for series := range values {
		seen := false
		for t, row := range p.rows[p.starts[series]:p.starts[series+1]] {
			if row < 0 || p.source.IsAbsent(int(row)) {
				continue
			}
			switch x := value(row); {
			case math.IsNaN(x):
				return nil, p.fail(series, t, name, "give it in every row", "the %s is missing", what)
			case x < 0:
				return nil, p.fail(series, t, name, "use zero to leave a person out", "the %s %v is negative", what, x)
			case seen && x != values[series]:
				return nil, p.fail(series, t, name, "give each person one "+what, "the %s varies within a person", what)
			default:
				values[series], seen = x, true
			}
		}
	}
	return values, nil
}

func (p *Panel) readWeights(name string) (err error) {
	if column := p.source.Numbers[name]; name != "" {
		p.Weights, err = p.perSeries(name, "weight", func(row int32) float64 { return column[row] })
	}
	return err
}

// readClusters numbers the clusters in order of series, whatever the order of the file's rows.
func (p *Panel) readClusters(name string) error {
	if name == "" {
		return nil
	}
	column := p.source.Labels[name].Codes
	codes, err := p.perSeries(name, "cluster", func(row int32) float64 {
		if column[row] < 0 {
			return math.NaN()
		}
		return float64(column[row])
	})
	if err != nil {
		return err
	}
	seen := map[float64]int32{}
	for _, code := range codes {
		if _, known := seen[code]; !known {
			seen[code] = int32(len(seen))
		}
		p.Clusters = append(p.Clusters, seen[code])
	}
	if len(seen) < 2 {
		return &mistake.Error{File: p.File, Column: name, Cause: "there is only one cluster", Hint: "clustering needs several, and works well with 30 or more"}
	}
	return nil
}
