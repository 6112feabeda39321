// Package analysis computes the numbers that a report shows. It neither draws
// nor writes. A number that cannot be known is NaN.
package analysis

import (
	"errors"
	"fmt"
	"math"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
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
}

// Findings is all that a report shows beyond the estimates.
type Findings struct {
	// The factor form's.
	Periods       []string // the data's labels
	Draws         int      // simulated people
	Lost          int      // of those, how many left the transitions' domain
	Exact         bool     // means, variances and correlations do not rest on the simulation
	Curves        []Curve
	Distributions [][]Distribution // by factor and period
	Shares        []Share
	Correlations  Correlations

	// Both forms'. FilterFailure says why they are incomplete, if they are.
	Tracks        [][]Track // for a few series
	Signals       bool      // the observations' tracks have filtered and smoothed values
	Residuals     Residuals
	FilterFailure string
}

// Analyse computes the findings. They depend on the fit and the seed alone.
func Analyse(fit Fit) *Findings {
	f := &Findings{Signals: fit.keepsSignals()}
	if m := fit.Model; m.Grid {
		for t := range m.Steps {
			f.Periods = append(f.Periods, fit.Panel.Period(0, t))
		}
		p := newPopulation(fit)
		f.Draws, f.Lost, f.Exact = p.sample.size, p.sample.lost, p.exact != nil
		f.Curves, f.Distributions, f.Shares, f.Correlations = p.curves(), p.distributions(), p.shares(), p.correlations()
	}
	var tracking, checking error
	f.Tracks, tracking = fit.tracks(f.Signals)
	f.Residuals, checking = fit.residuals()
	var known *mistake.Error
	if err := errors.Join(tracking, checking); errors.As(err, &known) {
		f.FilterFailure = known.Cause
	} else if err != nil {
		f.FilterFailure = err.Error()
	}
	return f
}

// Verify refuses another sample than the fit's. If the values no longer give its
// log-likelihood, as after an edit or a correction to kfest, it adds that to the fit's failures.
func (f Fit) Verify() error {
	if n := f.Panel.Observed(); n != f.Individuals {
		return fmt.Errorf("the data have %d ids with a measurement, and the fit had %d", n, f.Individuals)
	}
	steps := 0
	for _, series := range f.people() {
		steps += f.Panel.MeasuredSteps(series)
	}
	if !f.Model.Grid && steps != f.SampleSize {
		return fmt.Errorf("the data have %d steps with a measurement, and the fit had %d", steps, f.SampleSize)
	}
	const tolerance = 1e-6
	l, err := f.Rebuild(f.Model, f.Panel, f.Machine)
	if err != nil {
		return err
	}
	loglik := l.Evaluate(f.Values, nil)
	if !(math.Abs(loglik-f.Loglik) <= tolerance*(1+math.Abs(f.Loglik))) {
		f.Failures = append(f.Failures, fmt.Sprintf("the folder's model, data and estimates no longer give the fit's log-likelihood of %.4f: estimate again", f.Loglik))
	}
	return nil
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

// column returns a column of the data in one period, for some people.
func (f Fit) column(column, t int, people []int) []float64 {
	values := make([]float64, len(people))
	for i, series := range people {
		values[i] = f.Panel.Value(column, series, t)
	}
	return values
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
