package filter

import (
	"github.com/kfest/kfest/internal/filter/linear"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// NewSquareRoot returns the square-root filter at the value of every row, for use by one goroutine.
// It is compiled, except for a linear normal system that is large, or whose diffuse start is not plain.
func NewSquareRoot(m *model.Model, panel *panel.Panel, values []float64, backend kernel.Backend, r Request) Method {
	n := m.Numeric(panel, values, backend)
	switch {
	case linear.IsLarge(m, 1) && linear.Serves(m):
		return newLooped(n, r)
	case m.Diffuse != nil:
		return &either{newCompiled(n, r), newLooped(n, r), linear.Serves(m)}
	}
	return newCompiled(n, r)
}

// Engine is what runs the square-root filter. Both give the same numbers.
type Engine int

// The engines.
const (
	Compiled Engine = iota
	Looped          // package linear
	Neither
)

// EngineFor chooses by a series' diffuse start, and by whether package linear serves the model.
// The compiled start's rounding errors are about 1e-16 over the pivot, and more in derivatives.
func EngineFor(c linear.Conditioning, served bool) Engine {
	const (
		plainPivot = 1e-4 // leaves it as accurate as the augmented filter
		leastPivot = 1e-9 // leaves it accurate enough where the filter is approximate anyway
	)
	switch {
	case served && (c.Awkward || c.Pivot < plainPivot):
		return Looped
	case c.Pivot < leastPivot:
		return Neither
	}
	return Compiled
}

// either gives each series with a diffuse start its engine.
type either struct {
	*compiled
	loops  *looped
	served bool
}

func (f *either) Run(series, component int, path *Path) error {
	switch EngineFor(f.loops.filter.Conditioning(series), f.served) {
	case Compiled:
		return f.compiled.Run(series, component, path)
	case Looped:
		return f.loops.Run(series, component, path)
	}
	return &mistake.Error{File: f.Panel.File, Line: f.Panel.Line(series, 0),
		Cause: "the first rows (from " + f.Panel.Place(series, 0) + ") are too nearly collinear to pin down the diffuse states of a model with angles or with measures that are not Gaussian",
		Hint:  "give those states a mean and a wide cov under initial, or make constant coefficients parameters"}
}

// looped is package linear's filter as a Method.
type looped struct {
	*model.Numeric
	filter  *linear.Filter
	request Request
}

func newLooped(n *model.Numeric, r Request) *looped {
	return &looped{n, linear.New(n.Model, linear.Options{Backend: n.Backend()}).At(n.Panel, n.Values), r}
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
