package system

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// Rescale brings the movable parameters of a system model to the right order of
// magnitude. Nothing says what they mean, so it goes by their bounds: one
// without is tried as a location, and those with one bound as scales.
func (m form) Rescale(loglik func([]float64) float64, values []float64, movable func(row int) bool) {
	p := m.Bounded(m.Params)
	var locations, scales [][]int
	for _, class := range p.Classes() {
		switch row := p.Rows[class[0]]; {
		case !movable(class[0]) || row.Category == params.Cutpoints:
		case !numbers.IsFinite(row.Lower) && !numbers.IsFinite(row.Upper):
			locations = append(locations, class)
		case !numbers.IsFinite(row.Upper):
			scales = append(scales, class)
		}
	}
	if len(locations)+len(scales) == 0 {
		return
	}
	s := newScan(loglik, p, values)
	if len(scales) > 1 { // together first, which keeps their ratios
		scales = append([][]int{slices.Concat(scales...)}, scales...)
	}
	// A smaller variance shows what is left of a wrong location, so a sweep that changes the fit wholly is repeated.
	const sweeps, wholly = 12, 100
	for sweep, before := 0, math.Inf(-1); sweep < sweeps && (sweep == 0 || s.best > before+wholly); sweep++ {
		before = s.best
		for _, class := range locations {
			s.locate(class)
		}
		for _, rows := range scales {
			if !s.stretch(rows, 10) {
				s.stretch(rows, 0.1)
			}
		}
	}
}

// scan changes values in place, one parameter at a time, where that gains clearly.
type scan struct {
	loglik func([]float64) float64
	rows   []params.Row
	values []float64
	trial  []float64
	best   float64
}

func newScan(loglik func([]float64) float64, p *params.Table, values []float64) *scan {
	s := &scan{loglik: loglik, rows: p.Rows, values: values}
	s.best = s.try(func([]float64) {})
	return s
}

// try returns the log-likelihood after a change, and −∞ if there is none.
func (s *scan) try(change func(values []float64)) float64 {
	s.trial = append(s.trial[:0], s.values...)
	change(s.trial)
	if loglik := s.loglik(s.trial); numbers.IsFinite(loglik) {
		return loglik
	}
	return math.Inf(-1)
}

// adopt keeps a change that gains clearly. Small gains are the optimiser's business.
func (s *scan) adopt(change func(values []float64)) bool {
	const clearGain = 10
	loglik := s.try(change)
	if !(loglik > s.best+clearGain) {
		return false
	}
	s.best = loglik
	copy(s.values, s.trial)
	return true
}

// locate jumps to the top of a parabola, which is exact for a mean or a regression coefficient.
func (s *scan) locate(class []int) {
	set := func(x float64) func([]float64) { return func(values []float64) { setClass(values, class, x) } }
	h, widenings := 0.1*max(1, math.Abs(s.values[class[0]])), 4
	for jumps := 0; jumps < 3 && numbers.IsFinite(s.best); {
		x := s.values[class[0]]
		below, above := s.try(set(x-h)), s.try(set(x+h))
		fall := 2*s.best - above - below
		if math.Abs(fall) < 1e-10*math.Abs(s.best) && widenings > 0 { // lost in rounding
			h, widenings = 1e3*h, widenings-1
			continue
		}
		if top := x + h*(above-below)/(2*fall); !numbers.IsFinite(top) || !s.adopt(set(top)) {
			return
		}
		h, jumps = max(h, 0.1*math.Abs(s.values[class[0]])), jumps+1
	}
}

// stretch multiplies the rows' distances from their lower bounds for as long as that gains.
func (s *scan) stretch(rows []int, factor float64) (moved bool) {
	bounds := s.rows
	for s.adopt(func(values []float64) {
		for _, row := range rows {
			values[row] = bounds[row].Lower + factor*(values[row]-bounds[row].Lower)
		}
	}) {
		moved = true
	}
	return moved
}
