// Package reference holds the textbook filters, as plain code on gonum/mat.
// They share the model's equations, the roots of its noises and its stationary start with
// the square-root filter, but no prediction, update or smoothing, and so check those.
//
// Each method sees a step's transition and observations as a linear relation
// about the current mean: exact for a linear model, and otherwise from
// Jacobians (extended) or sigma points (standard).
package reference

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// Names lists the methods that New knows.
var Names = []string{"standard", "extended", "qr", "transform", "lsq"}

// recursion is what the methods differ in. Its errors are obstacles.
type recursion interface {
	// start takes the prior, whose spread is an upper triangular root.
	start(prior belief) error
	// predict moves on a step. If linked, it also returns the way back.
	predict(transition relation, linked bool) (link, error)
	update(readings relation, residual []float64) (revision, error)
	current() belief
}

// revision is what a step's readings did.
type revision struct {
	shift  []float64   // of the mean
	fall   [][]float64 // a root of what the covariance lost, in the covariance form only
	loglik float64
}

// obstacle says why a method cannot go on, after the method's name.
type obstacle string

func (o obstacle) Error() string { return string(o) }

type method struct {
	*model.Numeric
	recursion
	name    string
	request filter.Request
	index   [][]int
	// By kind of step, the terms that need sigma points.
	curvedTransition, curvedObservation [][]int
	smoother                            smoother
}

func newMethod(name string, n *model.Numeric, r filter.Request) (*method, error) {
	m := &method{Numeric: n, name: name, request: r, index: filter.ObservationIndex(n.Model)}
	switch name {
	case "standard", "extended":
		m.recursion = &kalman{form: covarianceForm{}, backward: covarianceForm{}}
	case "qr":
		m.recursion = &kalman{form: qrForm{}, backward: qrForm{}}
	case "transform":
		m.recursion = &kalman{form: transformForm{}, backward: qrForm{}, needsNoise: true}
	case "lsq":
		m.recursion = &leastSquares{}
	default:
		return nil, &mistake.Error{Cause: fmt.Sprintf("there is no method %q", name), Hint: mistake.Suggest(name, append([]string{"sqrt"}, Names...))}
	}
	withinPeriod := func(step model.Step) bool {
		return slices.ContainsFunc(step.Transitions, func(t model.Transition) bool { return t.Carried != nil })
	}
	if !n.IsGaussian() || slices.ContainsFunc(n.Steps, withinPeriod) {
		return nil, &mistake.Error{File: n.File, Cause: "the method " + name + " serves only continuous measures and one transition a period", Hint: "use --method sqrt"}
	}
	if name != "standard" && name != "extended" && !n.IsLinear() {
		return nil, &mistake.Error{File: n.File, Cause: "the method " + name + " needs a model that is linear in the states, and this one is not",
			Hint: "use --method sqrt, standard or extended"}
	}
	m.curvedTransition, m.curvedObservation = make([][]int, len(n.Steps)), make([][]int, len(n.Steps))
	for kind := 0; name == "standard" && kind < len(n.Steps); kind++ {
		step := n.Steps[kind]
		m.curvedObservation[kind] = curvedTerms(n.Model, step.Means())
		for _, transition := range step.Transitions {
			m.curvedTransition[kind] = curvedTerms(n.Model, transition.Means)
		}
	}
	return m, nil
}

// Request returns what the method was asked for.
func (m *method) Request() filter.Request { return m.request }

// Run filters a series with one mixture component.
func (m *method) Run(series, component int, path *filter.Path) error {
	weight, mean, root := m.Start(series, component)
	path.LogWeight = math.Log(weight)
	if err := m.start(belief{mean: mean, spread: root, diffuse: diffuseStart(m.Diffuse)}); err != nil {
		return m.explain(err, series, 0)
	}
	m.smoother.reset()
	for t := range path.Steps {
		if err := m.step(series, t, path); err != nil {
			return m.explain(err, series, t)
		}
	}
	return nil
}

func (m *method) step(series, t int, path *filter.Path) error {
	last := int(m.Panel.Last[series])
	linked := m.request.Smooth && 0 < t && t <= last
	var back link
	var err error
	if t > 0 {
		if back, err = m.predict(m.transition(series, t), linked); err != nil {
			return err
		}
	}
	news, err := m.observe(series, t, path)
	if err != nil {
		return err
	}
	path.Loglik[t] = news.loglik
	m.current().report(&path.States, t)
	if linked {
		m.smoother.record(back, news)
	}
	if linked && t == last {
		m.smoother.runBack(m.current(), t, &path.States)
	}
	return nil
}

// observe predicts a step's equations and takes in those that have data.
func (m *method) observe(series, t int, path *filter.Path) (news revision, err error) {
	equations := m.Step(t).Equations
	news.shift = make([]float64, len(m.States))
	if len(equations) == 0 || !m.request.Observations && !m.Panel.Measured(series, t) {
		return news, nil
	}
	r := m.observation(series, t)
	if m.request.Observations {
		for j, variance := range m.current().through(r).variances() {
			at := m.index[m.Kind(t)][j]
			path.Observations.Mean(t)[at] = r.mean[j]
			path.Observations.SetVariance(t, at, variance)
		}
	}
	var active, passive []int
	residual := make([]float64, len(equations))
	for j, equation := range equations {
		y := m.Panel.Value(equation.Column, series, t)
		switch residual[j] = filter.Residual(equation, y, r.mean[j]); {
		case math.IsNaN(y):
		case equation.Passive:
			passive = append(passive, j)
		default:
			active = append(active, j)
		}
	}
	if readings := slices.Concat(active, passive); !numbers.AllFinite(pick(residual, readings)) {
		news.loglik = math.NaN()
		return news, nil
	}
	if len(active) > 0 {
		if news, err = m.update(r.only(active), pick(residual, active)); err != nil {
			return news, err
		}
	}
	for _, j := range passive {
		variance := m.current().through(r.only([]int{j})).variances()[0]
		news.loglik += logDensity(residual[j]-floats.Dot(r.slope.RawRowView(j), news.shift), math.Sqrt(variance))
	}
	return news, nil
}

func (m *method) explain(cause error, series, t int) error {
	return &mistake.Error{File: m.Panel.File, Line: m.Panel.Line(series, t),
		Cause: fmt.Sprintf("the method %s %v (%s)", m.name, cause, m.Panel.Place(series, t)),
		Hint:  "use --method sqrt, which serves singular and ill-conditioned models"}
}
