package likelihood

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// filtered is the Likelihood that the square-root filter gives.
type filtered struct {
	*dataset
	machine kernel.Machine
	weights []float64 // by series; nil if all are 1
	bound   bound
	sweeps  []sweep
	byLane  []float64   // the weights, in the order of the blocks
	each    []float64   // the log-likelihoods, in that order
	totals  []float64   // by chunk
	sums    [][]float64 // by chunk
}

// bound is a plan at given parameter values.
type bound struct {
	plan                                          *plan
	forwardTables, backwardTables, pullbackTables [][]float64 // by instance
}

// ByFilter compiles the filter's likelihood. Fixed rows are constants in it, without derivatives.
func ByFilter(m *model.Model, panel *panel.Panel, machine kernel.Machine) Likelihood {
	return newDataset(m, panel, machine, false, newPrograms(m, machine.Backend, false)).likelihood(machine, panel.Weights)
}

// OverAllRows compiles the likelihood as a function of every row, fixed ones too.
func OverAllRows(m *model.Model, panel *panel.Panel, machine kernel.Machine) Likelihood {
	return newDataset(m, panel, machine, true, newPrograms(m, machine.Backend, true)).likelihood(machine, panel.Weights)
}

func (l *filtered) On(panel *panel.Panel, machine kernel.Machine) Likelihood {
	return newDataset(l.model, panel, machine, l.keepFixed, l.programs).likelihood(machine, panel.Weights)
}

func (l *filtered) Reweighted(weights []float64, machine kernel.Machine) Likelihood {
	return l.likelihood(machine, weights)
}

func (l *filtered) Clone(machine kernel.Machine) Likelihood {
	return l.likelihood(machine, l.weights)
}

func (d *dataset) likelihood(machine kernel.Machine, weights []float64) Likelihood {
	l := &filtered{
		dataset: d, machine: machine, weights: weights, sweeps: make([]sweep, machine.Workers()),
		each: make([]float64, len(d.order)), totals: make([]float64, len(d.chunks)), sums: make([][]float64, len(d.chunks)),
	}
	l.byLane = d.inOrder(l.Weight)
	const apart = 8 // keeps each thread's slices off the others' cache lines
	components := len(d.model.Components)
	for i := range l.sweeps {
		l.sweeps[i] = sweep{dataset: d, bound: &l.bound,
			calls: make([][]call, components, components+apart), logliks: make([][]float64, components, components+apart)}
	}
	return l
}

func (l *filtered) Model() *model.Model { return l.model }

func (l *filtered) Panel() *panel.Panel { return l.panel }

func (l *filtered) Machine() kernel.Machine {
	return kernel.Machine{Backend: l.backend(), Threads: l.machine.Threads}
}

func (l *filtered) Weights() []float64 { return l.weights }

func (l *filtered) Weight(series int) float64 { return WeightOf(l.panel, l.weights, series) }

func (l *filtered) planFor(values []float64) *plan {
	if l.needsExact(values) {
		return l.plans[1]()
	}
	return l.plans[0]()
}

func (l *filtered) bind(values []float64, derivatives bool) {
	b := &l.bound
	if p := l.planFor(values); p != b.plan {
		*b = bound{plan: p}
	}
	b.forwardTables = b.plan.prepare(b.forwardTables, values, func(u *instance) *kernel.Program { return u.Forward })
	if derivatives {
		b.backwardTables = b.plan.prepare(b.backwardTables, values, func(u *instance) *kernel.Program { return u.Backward })
		b.pullbackTables = b.plan.prepare(b.pullbackTables, values, func(u *instance) *kernel.Program { return u.Pullback })
	}
}

func (l *filtered) Evaluate(values, gradient []float64) float64 {
	switch l.engineFor(values) {
	case filter.Looped:
		return l.evaluateLooped(values, gradient)
	case filter.Neither:
		copy(l.each, numbers.Missing(len(l.each)))
		return math.NaN()
	}
	l.bind(values, gradient != nil)
	l.machine.Each(len(l.chunks), func(worker, c int) { l.evaluateChunk(&l.sweeps[worker], c, gradient != nil) })
	total := 0.0
	for _, x := range l.totals {
		total += x
	}
	if gradient == nil {
		return total
	}
	for _, sums := range l.sums[1:] {
		floats.Add(l.sums[0], sums)
	}
	s := &l.sweeps[0]
	s.sums = adjoint.Zeroed(s.sums, l.bound.plan.sums*l.width)
	for i, x := range l.sums[0] {
		s.sums[i*l.width] = x
	}
	clear(gradient)
	s.pullBack(s.sums, func(row int, lanes []float64) { gradient[row] += lanes[0] })
	return total
}

func (l *filtered) evaluateChunk(s *sweep, c int, derivatives bool) {
	if derivatives {
		s.sums = adjoint.Zeroed(s.sums, s.plan.sums*l.width)
	}
	total := 0.0
	for i := range l.chunks[c] {
		b := &l.chunks[c][i]
		s.forward(b, derivatives)
		total += s.mix(b, l.byLane, l.each)
		if derivatives {
			s.backward(b, 0)
		}
	}
	if l.totals[c] = total; !derivatives {
		return
	}
	sums := slices.Grow(l.sums[c][:0], s.plan.sums)
	for x := range slices.Chunk(s.sums, l.width) {
		sum := x[0]
		if len(x) == kernel.Lanes {
			sum = ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))
		}
		sums = append(sums, sum)
	}
	l.sums[c] = sums
}

// mix combines the components into each series' log-likelihood, returns their
// weighted sum, and leaves its derivatives in place of the components' values.
// Reweighting after every update comes to the same as this one sum at the end.
func (s *sweep) mix(b *block, weights, each []float64) (total float64) {
	weights, each = weights[b.first:][:len(b.series)], each[b.first:][:len(b.series)]
	if len(s.logliks) == 1 {
		copy(each, s.logliks[0])
		copy(s.logliks[0], weights)
	} else {
		for lane, w := range weights {
			each[lane] = s.share(lane, w)
		}
	}
	for lane, w := range weights {
		total += float64(w * each[lane])
	}
	for _, logliks := range s.logliks {
		clear(logliks[len(b.series):])
	}
	return total
}

// share returns ln Σ exp over a lane's components, and replaces each by weight times its share.
func (s *sweep) share(lane int, weight float64) float64 {
	largest, sum := math.Inf(-1), 0.0
	for _, logliks := range s.logliks {
		largest = max(largest, logliks[lane])
	}
	for _, logliks := range s.logliks {
		logliks[lane] = math.Exp(logliks[lane] - largest)
		sum += logliks[lane]
	}
	for _, logliks := range s.logliks {
		logliks[lane] *= weight / sum
	}
	return largest + math.Log(sum)
}

// pullBack takes one vector of sums to the parameters, and hands over each instance's part of each row.
func (s *sweep) pullBack(sums []float64, add func(row int, lanes []float64)) {
	for i, u := range s.plan.instances {
		s.run = adjoint.Grown(s.run, len(u.Rows)*s.width)
		u.Pullback.Run(&s.work, s.pullbackTables[i], 1, kernel.Bank{Data: sums[u.sumsAt*s.width:]}, kernel.Bank{Data: s.run})
		for k, row := range u.Rows {
			add(row, s.run[k*s.width:(k+1)*s.width])
		}
	}
}

func (l *filtered) BySeries() []float64 {
	logliks := make([]float64, l.panel.Series())
	for i, series := range l.order {
		logliks[series] = l.each[i]
	}
	return logliks
}

func (l *filtered) Explain(values []float64) error {
	if err := l.model.Numeric(l.panel, values, l.machine.Backend).Validate(); err != nil {
		return err
	}
	l.Evaluate(values, nil)
	tracker := filter.NewTracker(filter.NewSquareRoot(l.model, l.panel, values, l.machine.Backend, filter.Request{}), l.model, l.panel)
	for series, loglik := range l.BySeries() {
		if numbers.IsFinite(loglik) {
			continue
		}
		if _, err := tracker.Track(series); err != nil {
			return err
		}
	}
	return &mistake.Error{File: l.model.File, Cause: "the likelihood or its derivative is not finite at these parameter values", Hint: filter.UndefinedHint}
}
