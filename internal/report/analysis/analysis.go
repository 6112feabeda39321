// Package analysis computes the numbers that a report shows. It neither draws
// nor writes. A number that cannot be known is NaN.
package analysis

import (
	"errors"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
)

// Z95 is how many standard deviations a 95% band reaches to either side.
const Z95 = 1.959963984540054

// Fit is a result with the data that gave it.
type Fit struct {
	*inference.Result
	Panel   *panel.Panel
	Machine kernel.Machine
	Seed    uint64
	// Replicates, if not nil, are a bootstrap's values of every row, and give all errors and intervals.
	Replicates [][]float64
}

// Findings is all that a report shows beyond the estimates.
type Findings struct {
	// The factor form's. Form is nil for the system form.
	Form        *factor.Form
	Periods     []string     // the data's labels
	Populations []Population // by group

	// Both forms'. FilterFailure says why they are incomplete, if they are.
	Discrete      []Discrete
	Tracks        [][]Track // for a few series
	Signals       bool      // the observations' tracks have filtered and smoothed values
	Residuals     Residuals
	FilterFailure string
}

// Analyse computes the findings. They depend on the fit and the seed alone.
func Analyse(fit Fit) *Findings {
	f := &Findings{Form: factor.Of(fit.Model)}
	var tracking, checking error
	if f.Form != nil {
		for t := range fit.Model.Steps {
			f.Periods = append(f.Periods, fit.Panel.Period(0, t))
		}
		f.populations(fit)
		f.Tracks, tracking = fit.tracks(false, false)
		f.Residuals, checking = fit.residuals(true)
	} else {
		f.Signals = fit.keepsSignals()
		f.Tracks, tracking = fit.tracks(true, f.Signals)
		f.Residuals, checking = fit.residuals(false)
		f.Discrete = fit.discreteSeries(f.Tracks)
	}
	var known *mistake.Error
	if err := errors.Join(tracking, checking); errors.As(err, &known) {
		f.FilterFailure = known.Cause
	} else if err != nil {
		f.FilterFailure = err.Error()
	}
	return f
}

// people returns the series that add to the likelihood.
func (f Fit) people() (people []int) {
	for series := range f.Panel.Series() {
		if f.Panel.Counts(series) {
			people = append(people, series)
		}
	}
	return people
}

func (f Fit) weights(people []int) []float64 {
	weights := make([]float64, len(people))
	for i, series := range people {
		weights[i] = f.Panel.Weight(series)
	}
	return weights
}

func (f Fit) tracker(request filter.Request) *filter.Tracker {
	return filter.NewTracker(filter.NewSquareRoot(f.Model, f.Panel, f.Values, f.Machine.Backend, request), f.Model, f.Panel)
}

// Thin returns at most n items, evenly spread from the first to the last.
func Thin[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	kept := make([]T, n)
	for i := range kept {
		kept[i] = items[i*(len(items)-1)/max(n-1, 1)]
	}
	return kept
}
