// Package start finds start values from the data.
package start

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
)

// Candidates returns one or more starts that satisfy the model's constraints,
// the likeliest guess first. They keep the given values, which may be nil or
// NaN in part, except that a value on a bound moves just inside.
func Candidates(l *filter.Likelihood, given []float64) ([][]float64, error) {
	m := l.Model()
	known := m.Params.Defaults()
	for _, class := range m.Params.Classes() {
		sum, count := 0.0, 0.0
		for _, row := range class {
			if given != nil && !math.IsNaN(given[row]) {
				sum, count = sum+(given[row]-sum)/(count+1), count+1
			}
		}
		for _, row := range class {
			if count > 0 {
				known[row] = sum
			}
		}
	}
	var candidates [][]float64
	if m.Factor != nil {
		candidates = forFactors(l, known)
	} else {
		candidates = [][]float64{forSystem(l, known)}
	}
	for _, values := range candidates {
		if !Conform(m.Params, values) {
			return nil, &mistake.Error{File: m.File, Cause: "contradictory constraints: the weights cannot sum to one within their ties and bounds",
				Hint: "loosen the constraints on the mixture or CES weights"}
		}
	}
	return slices.CompactFunc(candidates, slices.Equal), nil
}

// Conform moves values onto the constraints: fixed rows, ties, the inside of the
// bounds and sums of one. A NaN becomes a neutral value. It reports whether it could.
func Conform(p *model.Parameters, values []float64) bool {
	for i, row := range p.Rows {
		if row.Fixed {
			values[i] = row.Value
		}
	}
	classes := p.Classes()
	const rounds = 2000
	for range rounds {
		for _, class := range classes {
			value := inside(p.Rows[class[0]], average(values, class))
			for _, row := range class {
				values[row] = value
			}
		}
		if !rescaleWeights(p, values) {
			return true
		}
	}
	return false
}

// average ignores NaN, and is exact when the values are equal.
func average(values []float64, rows []int) float64 {
	mean, count := math.NaN(), 0.0
	for _, row := range rows {
		if x := values[row]; model.IsFinite(x) && count == 0 {
			mean, count = x, 1
		} else if model.IsFinite(x) {
			count++
			mean += (x - mean) / count
		}
	}
	return mean
}

// inside returns a value strictly within a row's bounds.
func inside(row model.Row, x float64) float64 {
	margin := min(0.01*(row.Upper-row.Lower), 1e-3)
	switch {
	case x > row.Lower && x < row.Upper:
		return x
	case x <= row.Lower:
		return row.Lower + min(max(margin, 1e-3*math.Abs(row.Lower)), 0.01*(row.Upper-row.Lower))
	case x >= row.Upper:
		return row.Upper - min(max(margin, 1e-3*math.Abs(row.Upper)), 0.01*(row.Upper-row.Lower))
	case model.IsFinite(row.Upper - row.Lower):
		return row.Lower + 0.55*(row.Upper-row.Lower) // off centre, where a symmetry could hold it
	case model.IsFinite(row.Lower):
		return row.Lower + max(1, math.Abs(row.Lower))
	case model.IsFinite(row.Upper):
		return row.Upper - max(1, math.Abs(row.Upper))
	}
	return 0.1
}

// rescaleWeights scales the free part of each sum to one, and reports whether any needed it.
func rescaleWeights(p *model.Parameters, values []float64) (changed bool) {
	for _, simplex := range p.Simplexes {
		excess, free := -1.0, false
		for _, row := range simplex {
			excess, free = excess+values[row], free || !p.Rows[row].Fixed
		}
		if math.Abs(excess) < 1e-13 || !free {
			continue
		}
		// Each weight moves in proportion to its room, and so stays inside its bounds.
		room, total := make([]float64, len(simplex)), 0.0
		for k, row := range simplex {
			if r := p.Rows[row]; !r.Fixed {
				if room[k] = values[row] - r.Lower; excess < 0 {
					room[k] = min(room[k], r.Upper-values[row])
				}
				total += room[k]
			}
		}
		for k, row := range simplex {
			values[row] -= room[k] * max(-0.9, min(0.9, excess/total))
		}
		changed = true
	}
	return changed
}
