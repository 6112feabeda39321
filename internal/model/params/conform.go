package params

import (
	"math"

	"github.com/kfest/kfest/internal/numbers"
)

// Conform moves values onto the constraints: fixed rows, ties, the inside of the
// bounds and sums of one. A NaN becomes a neutral value. It reports whether it could.
func Conform(p *Table, values []float64) bool {
	for i, row := range p.Rows {
		if row.Fixed {
			values[i] = row.Value
		}
	}
	classes := p.Classes()
	const rounds = 2000
	for range rounds {
		for _, class := range classes {
			value := inside(p.Rows[class[0]], Average(values, class))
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

// Average ignores NaN, and is exact when the values are equal.
func Average(values []float64, rows []int) float64 {
	mean, count := math.NaN(), 0.0
	for _, row := range rows {
		if x := values[row]; numbers.IsFinite(x) && count == 0 {
			mean, count = x, 1
		} else if numbers.IsFinite(x) {
			count++
			mean += (x - mean) / count
		}
	}
	return mean
}

// inside returns a value strictly within a row's bounds.
func inside(row Row, x float64) float64 {
	margin := min(0.01*(row.Upper-row.Lower), 1e-3)
	switch {
	case x > row.Lower && x < row.Upper:
		return x
	case x <= row.Lower:
		return row.Lower + min(max(margin, 1e-3*math.Abs(row.Lower)), 0.01*(row.Upper-row.Lower))
	case x >= row.Upper:
		return row.Upper - min(max(margin, 1e-3*math.Abs(row.Upper)), 0.01*(row.Upper-row.Lower))
	case numbers.IsFinite(row.Upper - row.Lower):
		return row.Lower + 0.55*(row.Upper-row.Lower) // off centre, where a symmetry could hold it
	case numbers.IsFinite(row.Lower):
		return row.Lower + max(1, math.Abs(row.Lower))
	case numbers.IsFinite(row.Upper):
		return row.Upper - max(1, math.Abs(row.Upper))
	}
	return 0.1
}

// rescaleWeights scales the free part of each sum to one, and reports whether any needed it.
func rescaleWeights(p *Table, values []float64) (changed bool) {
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

// WithinBounds reports whether no value is outside its bounds.
func WithinBounds(p *Table, values []float64) bool {
	for i, row := range p.Rows {
		if values[i] < row.Lower || values[i] > row.Upper {
			return false
		}
	}
	return true
}

// Satisfies reports whether values keep the fixed rows, the ties and the bounds.
func Satisfies(p *Table, values []float64) bool {
	for i, row := range p.Rows {
		if row.Fixed && row.Definition == nil && values[i] != row.Value || values[i] != values[row.Class] {
			return false
		}
	}
	return WithinBounds(p, values)
}

// NearerBound returns the bound that a value is closer to, which may be infinite.
func NearerBound(row Row, value float64) float64 {
	if row.Upper-value < value-row.Lower {
		return row.Upper
	}
	return row.Lower
}
