// Package exact is the likelihood without the filter's approximations, by importance sampling.
//
// Each series' states are drawn through the true transitions, xₜ = f(xₜ₋₁) + Sᵀuₜ, with u
// from a normal density q that a guide bends towards the data. Then
//
//	L = mean over the draws of Πₜ p(yₜ | xₜ)·N(uₜ; 0, I) / q(uₜ).
//
// Nothing is resampled, so this is smooth in the parameters, and any guide leaves it unbiased.
package exact

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// Options say how to draw.
type Options struct {
	Draws int // for each series
	Seed  uint64
	// AllRows makes the likelihood a function of the fixed rows too.
	AllRows bool
}

// prepared is a program without parameters.
type prepared struct {
	*kernel.Program
	table []float64
}

func prepare(p *kernel.Program) prepared { return prepared{p, p.Prepare(nil, nil)} }

// layout is a model compiled for a panel.
type layout struct {
	*compiler
	data       *panel.Panel
	plan       *plan
	chains     [][]link // by component, for the longest series
	units      []unit
	dimensions int
	quadrature bool
	points     func(quadrature bool) prepared
	weights    prepared
	filter     func() likelihood.Likelihood
}

// guided is a layout with the lines and sites of some parameter values: the first at which it is evaluated.
type guided struct {
	*layout
	draws          int
	once           sync.Once
	at             [][]float64 // the tables at those values
	approximations []approximation
}

// approximation is one unit's data, kept once it has been needed twice.
type approximation struct {
	sync.Mutex
	uses int
	data [][]float64
}

// Likelihood is a likelihood.Likelihood whose guide is set by the values at which it is first evaluated.
type Likelihood struct {
	*guided
	options  Options
	machine  kernel.Machine
	sampling []float64 // weights by series; nil if all are 1
	workers  []worker
	outcomes []outcome
	bySeries []float64
	own      run
}

// NeedsDraws reports whether the filter cannot give a model's exact likelihood, even without anchoring.
func NeedsDraws(m *model.Model) bool { return !m.IsLinear() || !m.IsGaussian() }

// Measured returns the model with its anchoring outcomes as ordinary measurements, which is itself if it has none.
func Measured(m *model.Model) *model.Model {
	measured, changed := *m, false
	measured.Steps = slices.Clone(m.Steps)
	for t, step := range m.Steps {
		measured.Steps[t].Equations = slices.Clone(step.Equations)
		for j, equation := range step.Equations {
			measured.Steps[t].Equations[j].Passive, changed = false, changed || equation.Passive
		}
	}
	if !changed {
		return m
	}
	return &measured
}

// New compiles the exact likelihood of a model that NeedsDraws, or says why it cannot.
func New(m *model.Model, data *panel.Panel, machine kernel.Machine, options Options) (l *Likelihood, err error) {
	if err := refuse(m); err != nil {
		return nil, err
	}
	defer func() {
		cause := recover()
		if failure, _ := cause.(error); errors.Is(failure, graph.ErrTooLarge) {
			l, err = nil, &mistake.Error{File: m.File, Cause: "the model is too large for the exact likelihood: " + graph.ErrTooLarge.Error(), Hint: useFilter}
		} else if cause != nil {
			panic(cause)
		}
	}()
	c := &compiler{model: m, keepFixed: options.AllRows, target: kernel.Target{Backend: machine.Backend, Width: lanes}}
	p := c.plan(data, machine)
	if err := p.refuseLength(data); err != nil {
		return nil, err
	}
	return c.layOut(p, data, machine).guide(options.Draws).likelihood(options, machine, data.Weights), nil
}

func (c *compiler) layOut(p *plan, data *panel.Panel, machine kernel.Machine) *layout {
	y := &layout{compiler: c, data: data, plan: p, units: formUnits(data, func(series int) bool { return data.Last[series] >= 0 })}
	for k := range y.plan.starts {
		y.chains = append(y.chains, y.plan.chain(c.model, k, data.Longest()))
		if len(y.units) > 0 {
			y.dimensions = max(y.dimensions, y.chains[k][y.units[0].steps+1].dimensionAt)
		}
	}
	y.quadrature = y.dimensions <= quadratureDimensions
	y.weights = cached(c, "weights", func() prepared { return prepare(compileWeights(c.target)) })
	y.points = func(quadrature bool) prepared {
		return cached(c, "points"+strconv.FormatBool(quadrature), func() prepared { return prepare(compilePoints(quadrature, c.target)) })
	}
	y.filter = sync.OnceValue(func() likelihood.Likelihood { return likelihood.ByFilter(Measured(c.model), data, machine) })
	return y
}

// quadratureDimensions is the most that quadrature serves.
const quadratureDimensions = 2

func (y *layout) guide(draws int) *guided {
	return &guided{layout: y, draws: cmp.Or(draws, y.FirstDraws()), approximations: make([]approximation, len(y.units))}
}

func (g *guided) likelihood(options Options, machine kernel.Machine, weights []float64) *Likelihood {
	l := &Likelihood{guided: g, options: options, machine: machine, sampling: weights, workers: make([]worker, machine.Workers())}
	l.options.Draws = g.draws
	l.own = l.newRun(l.options.Draws, 0)
	for i := range l.workers {
		l.workers[i].guided = g
	}
	return l
}

// newRun returns the likelihood's own draws as stream 0, and fresh ones as any other.
func (l *Likelihood) newRun(draws int, stream uint64) run {
	r := run{draws: draws, stream: numbers.Scramble(numbers.Scramble(l.options.Seed) + stream), quadrature: l.quadrature}
	r.generator = cached(l.compiler, fmt.Sprint("lattice", r.pairs(), l.dimensions), func() []int { return lattice(r.pairs(), l.dimensions) })
	return r
}

// Renewed returns the likelihood with so many draws, and a guide that is yet to be set.
func (l *Likelihood) Renewed(draws int) *Likelihood {
	options := l.options
	options.Draws = draws
	return l.layout.guide(draws).likelihood(options, l.machine, l.sampling)
}

// Options returns how the likelihood draws.
func (l *Likelihood) Options() Options { return l.options }

// On is part of likelihood.Likelihood, like the methods below.
func (l *Likelihood) On(data *panel.Panel, machine kernel.Machine) likelihood.Likelihood {
	return l.layOut(l.compiler.plan(data, machine), data, machine).guide(l.draws).likelihood(l.options, machine, data.Weights)
}

// Reweighted shares the guide.
func (l *Likelihood) Reweighted(weights []float64, machine kernel.Machine) likelihood.Likelihood {
	return l.likelihood(l.options, machine, weights)
}

// Clone shares the guide.
func (l *Likelihood) Clone(machine kernel.Machine) likelihood.Likelihood {
	return l.Reweighted(l.sampling, machine)
}

// Model returns the model.
func (l *Likelihood) Model() *model.Model { return l.model }

// Panel returns the data.
func (l *Likelihood) Panel() *panel.Panel { return l.data }

// Machine returns what the likelihood runs on.
func (l *Likelihood) Machine() kernel.Machine {
	return kernel.Machine{Backend: l.weights.Backend(), Threads: l.machine.Threads}
}

// Weights returns those of all series, or nil.
func (l *Likelihood) Weights() []float64 { return l.sampling }

// Weight returns that of one series.
func (l *Likelihood) Weight(series int) float64 {
	return likelihood.WeightOf(l.data, l.sampling, series)
}

// BySeries returns each series' log-likelihood from the last Evaluate.
func (l *Likelihood) BySeries() []float64 { return slices.Clone(l.bySeries) }

// Evaluate returns the weighted log-likelihood, and its gradient unless that is nil.
func (l *Likelihood) Evaluate(values, gradient []float64) (total float64) {
	l.bySeries = append(l.bySeries[:0], make([]float64, l.data.Series())...)
	clear(gradient)
	l.each(values, []run{l.own}, gradient != nil, func(series int, o []outcome) {
		l.bySeries[series] = o[0].logSum
		if weight := l.Weight(series); weight > 0 {
			if total += float64(weight * o[0].logSum); gradient != nil {
				floats.AddScaled(gradient, weight, o[0].score)
			}
		}
	})
	return total
}

// SeriesScores differentiates each series' log-likelihood.
func (l *Likelihood) SeriesScores(r likelihood.ScoreRequest) {
	const seriesAtOnce = 1024
	var ids []int32
	var scores []float64
	l.each(r.Values, []run{l.own}, true, func(series int, o []outcome) {
		if l.Weight(series) == 0 {
			return
		}
		scale := r.Scale(series)
		for _, direction := range r.Directions {
			scores = append(scores, scale*direction.Dot(o[0].score))
		}
		if ids = append(ids, int32(series)); len(ids) == seriesAtOnce {
			r.Visit(ids, scores)
			ids, scores = ids[:0], scores[:0]
		}
	})
	r.Visit(ids, scores)
}

// StepScores are the filter's: draws of whole paths do not split a series' likelihood into steps.
func (l *Likelihood) StepScores(r likelihood.ScoreRequest) {
	l.filter().Reweighted(l.sampling, l.machine).StepScores(r)
}

// Warnings are the filter's, which concern the diffuse start.
func (l *Likelihood) Warnings(values []float64) []string {
	if l.model.Diffuse == nil {
		return nil
	}
	return l.filter().Reweighted(l.sampling, l.machine).Warnings(values)
}

// Explain says why the likelihood is not finite.
func (l *Likelihood) Explain(values []float64) error {
	if err := l.model.Numeric(l.data, values, l.machine.Backend).Validate(); err != nil {
		return err
	}
	l.Evaluate(values, nil)
	cause, hint := "at these parameter values the exact likelihood or its derivative is not finite", filter.UndefinedHint
	if series := slices.IndexFunc(l.bySeries, func(x float64) bool { return !numbers.IsFinite(x) }); series >= 0 && l.data.IDs != nil {
		cause += " (id " + l.data.ID(series) + ")"
	}
	if warnings := l.Warnings(values); len(warnings) > 0 {
		hint = warnings[0]
	}
	return &mistake.Error{File: l.data.File, Cause: cause, Hint: hint}
}
