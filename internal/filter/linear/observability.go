package linear

import (
	"math"
	"slices"
)

// sight visits, while it is asked to go on, the slopes on δ of each measurement of a series: hᵀT⋯T, without any update.
func (f *Filter) sight(series int, visit func(equation int, slopes []float64) bool) {
	rows, x := zeros(len(f.diffuse), f.n), make([]float64, len(f.diffuse))
	for j, state := range f.diffuse {
		rows[j][state] = 1
	}
	f.row = make([]float64, f.n)
	for t := range int(f.panel.Last[series]) + 1 {
		if f.loadTransition(f.transition, series, max(t, 1)); t > 0 {
			f.moveSlopes(rows)
		}
		f.observation.load(series, t)
		for j, equation := range f.model.Steps[1].Equations {
			if !f.isObserved(equation.Column, equation.Extra, series, t) {
				continue
			}
			for c, row := range rows {
				x[c] = f.observation.cleanDot(f.observation.byRow[slopes][j], row)
			}
			if !visit(j, x) {
				return
			}
		}
	}
}

// isObserved reports whether a measure has a value, or an end of an interval.
func (f *Filter) isObserved(column int, extra []int, series, t int) bool {
	has := func(column int) bool { return !math.IsNaN(f.panel.Value(column, series, t)) }
	return has(column) || len(extra) > 1 && slices.ContainsFunc(extra, has)
}

// diffuseScales returns for each diffuse state about the least change that one measurement would show.
// Only rounding depends on them.
func (f *Filter) diffuseScales(series int) []float64 {
	if f.diffuse == nil {
		return nil
	}
	const enough = 10
	k, equations := len(f.diffuse), f.model.Steps[1].Equations
	visits, sightings, sharpest := 0, make([]int, k), make([]float64, k)
	floors := make([]float64, len(equations))
	for j, equation := range equations {
		const share = 1e-6
		floors[j] = share * f.meanSquareChange(equation.Column, series)
	}
	f.sight(series, func(j int, x []float64) bool {
		variance := floors[j] + f.observation.only(covariances, j)
		for _, e := range f.observation.byRow[slopes][j] {
			loading := f.observation.value[e.at]
			variance += loading * loading * f.transition.only(covariances, e.column)
		}
		for c, slope := range x {
			// A transition can multiply slopes without end, so only its first ones count.
			if slope != 0 && (sightings[c] < enough || f.observation.slopesReadData && sharpest[c] < math.Abs(slope)/math.Sqrt(variance)/1e3) {
				sightings[c], sharpest[c] = sightings[c]+1, max(sharpest[c], math.Abs(slope)/math.Sqrt(variance))
			}
		}
		visits++
		return f.observation.slopesReadData || slices.Min(sightings) == 0 || visits < enough+k
	})
	for c, x := range sharpest {
		if sharpest[c] = 1; x > 0 {
			sharpest[c] = 1 / x
		}
	}
	return sharpest
}

// meanSquareChange returns that of a column from one value to the next, or if there is none, of the value or 1.
func (f *Filter) meanSquareChange(column, series int) float64 {
	sum, count, last := 0.0, 0.0, 0.0
	for t := range int(f.panel.Last[series]) + 1 {
		if y := f.panel.Value(column, series, t); !math.IsNaN(y) {
			sum, count, last = sum+min(count, 1)*(y-last)*(y-last), count+1, y
		}
	}
	switch {
	case sum > 0:
		return sum / count
	case last != 0:
		return last * last
	}
	return 1
}

// Conditioning says how plainly the first measurements of a series pin down its diffuse states, one at a time.
type Conditioning struct {
	// Pivot is the least share of its column of slopes that a measurement adds in pinning down a direction.
	Pivot float64
	// Awkward is set if slopes are in extreme units, or zero only at these parameter values.
	Awkward bool
}

// Conditioning triangularises the measurements' slopes on δ, as they come.
func (f *Filter) Conditioning(series int) Conditioning {
	const extreme, growth = 1e5, 1e3
	k, c := len(f.diffuse), Conditioning{Pivot: 1}
	r, squares, pivots, pinned := zeros(k, k), make([]float64, k), make([]float64, k), 0
	f.sight(series, func(_ int, x []float64) bool {
		for j, slope := range x {
			if squares[j] += slope * slope; pivots[j] > 0 { // a regressor may grow far past its first values
				c.Pivot = min(c.Pivot, growth*pivots[j]/math.Abs(slope))
			}
		}
		for j := 0; j < k && pinned < k; j++ {
			length := math.Sqrt(squares[j])
			if r[j][j] == 0 && clean(x[j], length) == 0 {
				continue
			}
			if r[j][j] == 0 {
				pivots[j], pinned = math.Abs(x[j]), pinned+1
				c.Pivot, c.Awkward = min(c.Pivot, pivots[j]/length), c.Awkward || length > extreme || length < 1/extreme
			}
			eliminate(r[j][j:], x[j:])
		}
		return pinned < k || f.observation.slopesReadData || f.transition.slopesReadData
	})
	for _, b := range []*bound{f.transition, f.observation} {
		for _, e := range b.entries[slopes] {
			size := math.Abs(b.value[e.at])
			c.Awkward = c.Awkward || size > extreme || size < 1/extreme && (size > 0 || !b.slopesReadData)
		}
	}
	return c
}

// HasFreeSlopes reports whether Conditioning depends on the parameters.
func (sys *System) HasFreeSlopes() bool {
	return len(sys.transition.freeColumns)+len(sys.observation.freeColumns) > 0
}

// SlopesReadData reports whether Conditioning depends on more of the data than on which values are missing.
func (sys *System) SlopesReadData() bool {
	return sys.transition.slopesReadData || sys.observation.slopesReadData
}
