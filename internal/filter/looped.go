package filter

import (
	"math"

	"github.com/kfest/kfest/internal/filter/linear"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// NewSquareRoot returns the square-root filter at the value of every row, for use by one goroutine.
// It is compiled, except for a linear normal system that is large or has diffuse states.
func NewSquareRoot(m *model.Model, panel *panel.Panel, values []float64, backend kernel.Backend, r Request) Method {
	n := m.Numeric(panel, values, backend)
	if (m.Diffuse != nil || linear.IsLarge(m, 1)) && linear.Serves(m) {
		return &looped{n, linear.New(m, linear.Options{Backend: backend}).At(panel, values), r}
	}
	return newCompiled(n, r)
}

// looped is package linear's filter as a Method.
type looped struct {
	*model.Numeric
	filter  *linear.Filter
	request Request
}

func (f *looped) Request() Request { return f.request }

func (f *looped) Run(series, _ int, path *Path) error {
	path.LogWeight = 0
	report := linear.Report{
		Steps: path.Steps, Smooth: f.request.Smooth,
		Loglik: func(t int, part float64) { path.Loglik[t] = part },
		States: func(t int, x linear.Normal) {
			path.States.Set(t, x.Mean, func(i, j int) float64 { return snapToZero(x.Covariance(i, j)) })
		},
	}
	if f.request.Observations {
		report.Observation = func(t, j int, y linear.Normal) {
			path.Observations.Mean(t)[j] = y.Mean[0]
			path.Observations.SetVariance(t, j, y.Covariance(0, 0))
		}
	}
	f.filter.Track(series, report)
	return nil
}

// What a diffuse start that pins down one direction a row needs of linear.Conditioning's pivot.
// Its rounding errors are about 1e-16 over the pivot, and more in derivatives.
const (
	// PlainPivot leaves it as accurate as the augmented filter.
	PlainPivot = 1e-4
	// LeastPivot leaves it accurate enough where the filter is approximate anyway.
	LeastPivot = 1e-9
)

// refuseCollinear refuses a series whose first rows leave the compiled diffuse start too few digits.
func refuseCollinear(check *linear.Filter, p *panel.Panel, series int) error {
	if pivot := check.Conditioning(series).Pivot; pivot >= LeastPivot || math.IsNaN(pivot) {
		return nil
	}
	return &mistake.Error{File: p.File, Line: p.Line(series, 0),
		Cause: "the first rows are too nearly collinear to pin down the diffuse states of a model with angles or with measures that are not Gaussian (from " + p.Place(series, 0) + ")",
		Hint:  "give those states a mean and a wide cov under initial, or make constant coefficients parameters"}
}
