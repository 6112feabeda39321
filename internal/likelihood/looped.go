package likelihood

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/linear"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// programs is the compiled code that a model's datasets share.
type programs struct {
	phases adjoint.Cache
	system func() *linear.System
	serves func() bool // whether package linear can run the model
}

func newPrograms(m *model.Model, backend kernel.Backend, keepFixed bool) *programs {
	return &programs{
		system: sync.OnceValue(func() *linear.System {
			return linear.New(m, linear.Options{Backend: backend, KeepFixed: keepFixed, Masked: true})
		}),
		serves: sync.OnceValue(func() bool { return linear.Serves(m) }),
	}
}

// choice finds a dataset's engine. Large models run in loops. So do diffuse
// starts, unless their first rows plainly pin down one direction each.
type choice struct {
	large   bool
	samples func() []int // series that stand for all others in that
	once    sync.Once
	fixed   filter.Engine // if no parameter has a say
}

func (d *dataset) engineFor(values []float64) filter.Engine {
	switch {
	case d.large:
		return filter.Looped
	case d.model.Diffuse == nil:
		return filter.Compiled
	case d.system().HasFreeSlopes():
		return d.judgeDiffuse(values)
	}
	d.once.Do(func() { d.fixed = d.judgeDiffuse(values) })
	return d.fixed
}

func (d *dataset) judgeDiffuse(values []float64) filter.Engine {
	f := d.system().At(d.panel, values)
	for _, series := range d.samples() {
		if engine := filter.EngineFor(f.Conditioning(series), d.serves()); engine != filter.Compiled {
			return engine
		}
	}
	return filter.Compiled
}

// findSamples returns one series for each pattern of missing values, or all if their slopes differ.
func (d *dataset) findSamples() (samples []int) {
	found := map[string]bool{}
	var pattern []byte
	for _, series := range d.order {
		pattern = pattern[:0]
		for t := 0; len(d.order) > 1 && t <= int(d.panel.Last[series]); t++ {
			for _, equation := range d.model.Step(t).Equations {
				if pattern = append(pattern, 0); math.IsNaN(d.panel.Value(equation.Column, int(series), t)) {
					pattern[len(pattern)-1] = 1
				}
			}
		}
		if !found[string(pattern)] || d.system().SlopesReadData() {
			samples, found[string(pattern)] = append(samples, int(series)), true
		}
	}
	return samples
}

// filters returns each worker's own filter, which it makes on first use.
func (l *filtered) filters(values []float64) func(worker int) *linear.Filter {
	filters := make([]*linear.Filter, l.machine.Workers())
	return func(worker int) *linear.Filter {
		if filters[worker] == nil {
			filters[worker] = l.system().At(l.panel, values)
		}
		return filters[worker]
	}
}

func (l *filtered) evaluateLooped(values, gradient []float64) float64 {
	size, filterOf := max(1, len(l.order)/mostChunks), l.filters(values)
	sums := make([][]float64, (len(l.order)+size-1)/size)
	l.machine.Each(len(sums), func(worker, c int) {
		sums[c] = make([]float64, len(gradient))
		for i := c * size; i < min((c+1)*size, len(l.order)); i++ {
			if gradient == nil {
				l.each[i] = filterOf(worker).Loglik(int(l.order[i]))
			} else {
				l.each[i] = filterOf(worker).AddGradient(int(l.order[i]), l.byLane[i], sums[c])
			}
		}
	})
	clear(gradient)
	for _, sum := range sums {
		floats.Add(gradient, sum)
	}
	return floats.Dot(l.byLane, l.each)
}

func (l *filtered) seriesScoresLooped(r ScoreRequest) {
	columns, filterOf := len(r.Directions), l.filters(r.Values)
	for batch := range slices.Chunk(l.order, partsAtOnce) {
		scores := make([]float64, len(batch)*columns)
		l.machine.Each(len(batch), func(worker, i int) {
			gradient := make([]float64, len(r.Values))
			filterOf(worker).AddGradient(int(batch[i]), r.Scale(int(batch[i])), gradient)
			for c, direction := range r.Directions {
				scores[i*columns+c] = direction.Dot(gradient)
			}
		})
		r.Visit(batch, scores)
	}
}

// stepScoresLooped filters each series once, and then follows its tape along a vector of directions at a time.
func (l *filtered) stepScoresLooped(r ScoreRequest) {
	columns, filterOf := len(r.Directions), l.filters(r.Values)
	vectors := slices.Collect(slices.Chunk(r.Directions, kernel.Lanes))
	for _, series := range l.order {
		tape, steps, scale := filterOf(0).Record(int(series)), int(l.panel.Last[series])+1, r.Scale(int(series))
		scores := numbers.Missing(steps * columns)
		if numbers.IsFinite(tape.Loglik) {
			l.machine.Each(len(vectors), func(worker, v int) {
				filterOf(worker).StepScores(tape, vectors[v], func(t int, lanes []float64) {
					floats.ScaleTo(scores[t*columns+v*kernel.Lanes:][:len(lanes)], scale, lanes)
				})
			})
		}
		r.Visit(slices.Repeat([]int32{series}, steps), scores)
	}
}
