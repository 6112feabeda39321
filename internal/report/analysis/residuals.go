package analysis

import (
	"math"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
)

// Residuals describes the errors of predicting each observation from the steps
// before, in standard deviations. Under the model they have mean 0 and variance 1.
type Residuals struct {
	Series        int // how many were filtered
	ByObservation []Residual
}

// Residual describes the errors of one observation.
type Residual struct {
	Name       string
	Continuous bool // otherwise they are Pearson's, which are not normal
	Summary
	ByPeriod []Summary // in the factor form
	counts   [Bins]int
	Lags     []Lag // in the system form
}

// The histogram's bins are BinWidth wide, and centred on zero together.
const (
	Bins     = 32
	BinWidth = 0.25
)

// Bin returns the centre of a bin, the density of the errors in it, and the standard normal density there.
func (r *Residual) Bin(k int) (centre, density, normal float64) {
	centre = (float64(k) + 0.5 - Bins/2) * BinWidth
	return centre, float64(r.counts[k]) / float64(r.Count) / BinWidth, math.Exp(-centre*centre/2) / math.Sqrt(2*math.Pi)
}

// mostFiltered limits the steps that are filtered, by leaving out whole series.
const mostFiltered = 1_000_000

func standardise(e *model.Equation, y float64, predicted Normal) float64 {
	// An observation without noise of a state without doubt has no error to scale.
	if predicted.SD < 1e-50 {
		return math.NaN()
	}
	miss := y - predicted.Mean
	if e.Angle {
		miss = math.Remainder(miss, 2*math.Pi)
	}
	return known(miss / predicted.SD)
}

// residuals keeps them apart by period, or else finds their autocorrelations.
func (f Fit) residuals(byPeriod bool) (Residuals, error) {
	m, people := f.Model, f.people()
	steps := 0
	for _, series := range people {
		steps += f.Panel.Len(series)
	}
	people = Thin(people, max(len(people)*mostFiltered/steps, 1))
	r := Residuals{Series: len(people)}
	for _, name := range m.Observations() {
		r.ByObservation = append(r.ByObservation, Residual{Name: name})
		if byPeriod {
			r.ByObservation[len(r.ByObservation)-1].ByPeriod = make([]Summary, len(m.Steps))
		}
	}
	tracker, index := f.tracker(filter.Request{Observations: true}), filter.ObservationIndex(m)
	sequences := make([][][]float64, len(r.ByObservation))
	for _, series := range people {
		path, err := tracker.Track(series)
		if err != nil {
			return Residuals{}, err
		}
		for j := 0; !byPeriod && j < len(sequences); j++ {
			sequences[j] = append(sequences[j], make([]float64, path.Steps))
		}
		for t := range path.Steps {
			for k, equation := range m.Step(t).Equations {
				j := index[m.Kind(t)][k]
				r.ByObservation[j].Continuous = isContinuous(&equation)
				z := standardise(&equation, observed(f.Panel, &equation, series, t), normalAt(&path.Observations, t, j))
				if r.ByObservation[j].record(t, z); !byPeriod {
					sequences[j][len(sequences[j])-1][t] = z
				}
			}
		}
	}
	for j := range sequences {
		r.ByObservation[j].Lags = autocorrelate(sequences[j], r.ByObservation[j].Summary)
	}
	return r, nil
}

func (r *Residual) record(t int, z float64) {
	if math.IsNaN(z) {
		return
	}
	if r.add(z); r.ByPeriod != nil {
		r.ByPeriod[t].add(z)
	}
	if bin := z/BinWidth + Bins/2; bin >= 0 && bin < Bins {
		r.counts[int(bin)]++
	}
}
