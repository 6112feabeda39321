package system

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// Starts gives the parameters without a start a neutral one, at the data's scale.
func (m form) Starts(r model.StartRequest) [][]float64 {
	values := slices.Clone(r.Known)
	params.Conform(m.Params, values)
	m.Rescale(r.Loglik, values, func(row int) bool { return math.IsNaN(r.Known[row]) })
	return [][]float64{values}
}

// Rescale brings the movable parameters of a system model to the right order of
// magnitude. Nothing says what they mean, so it goes by their bounds: one
// without is tried as a location, and those with one bound as scales.
func (m form) Rescale(loglik func([]float64) float64, values []float64, movable func(row int) bool) {
	p := m.Params
	var locations, scales [][]int
	for _, class := range p.Classes() {
		switch row := p.Rows[class[0]]; {
		case !movable(class[0]):
		case !numbers.IsFinite(row.Lower) && !numbers.IsFinite(row.Upper):
			locations = append(locations, class)
		case !numbers.IsFinite(row.Upper):
			scales = append(scales, class)
		}
	}
	if len(locations)+len(scales) == 0 {
		return
	}
	s := scan{loglik: loglik, rows: p.Rows, values: values}
	s.best = s.try(func([]float64) {})
	for _, class := range locations {
		s.locate(class)
	}
	all := slices.Concat(scales...)
	if len(scales) > 1 { // together first, which keeps their ratios
		scales = append([][]int{all}, scales...)
	}
	for _, rows := range scales {
		if !s.stretch(rows, 10) {
			s.stretch(rows, 0.1)
		}
	}
}

type scan struct {
	loglik func([]float64) float64
	rows   []params.Row
	values []float64
	trial  []float64
	best   float64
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
	set := func(x float64) func([]float64) {
		return func(values []float64) {
			for _, row := range class {
				values[row] = x
			}
		}
	}
	for range 3 {
		x := s.values[class[0]]
		h := 0.1 * max(1, math.Abs(x))
		below, above := s.try(set(x-h)), s.try(set(x+h))
		top := x + h*(above-below)/(2*(2*s.best-above-below))
		if !numbers.IsFinite(top) || !s.adopt(set(top)) {
			return
		}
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
