package study

import (
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/panel"
)

// resampler draws people, or whole clusters, with replacement.
type resampler struct {
	panel *panel.Panel
	units []int // those that add to the likelihood
	slots int   // above every unit's number
}

// unitOf returns the number of what a series is drawn with: its cluster, or itself.
func unitOf(p *panel.Panel, series int) int {
	if p.Clusters != nil {
		return int(p.Clusters[series])
	}
	return series
}

// newResampler refuses data that have nothing to resample.
func newResampler(p *panel.Panel) (*resampler, error) {
	s := &resampler{panel: p}
	for series := range p.Series() {
		if s.slots = max(s.slots, unitOf(p, series)+1); p.Counts(series) {
			s.units = append(s.units, unitOf(p, series))
		}
	}
	slices.Sort(s.units)
	switch s.units = slices.Compact(s.units); {
	case len(s.units) >= 2:
		return s, nil
	case p.Clusters != nil:
		return nil, &mistake.Error{File: p.File, Cause: "only one cluster has measurements, so there is nothing to resample", Hint: "leave out --cluster"}
	}
	return nil, &mistake.Error{File: p.File, Cause: "the bootstrap resamples whole people or series, and this is a single series",
		Hint: "for a parametric bootstrap, give the output of `kfest estimate` to `kfest montecarlo MODEL --params PARAMS --data DATA`"}
}

// weights returns each series' sampling weight times how often its unit was drawn.
func (s *resampler) weights(random *rand.Rand) []float64 {
	drawn := make([]float64, s.slots)
	for range s.units {
		drawn[s.units[random.IntN(len(s.units))]]++
	}
	weights := make([]float64, s.panel.Series())
	for series := range weights {
		weights[series] = drawn[unitOf(s.panel, series)] * s.panel.Weight(series)
	}
	return weights
}
