package system

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// matrix names a part of the model as it is linearised at a state x:
//
//	x′ = f(x) + A·(δx) + N(0, Q),   y = h(x) + Z·(δx) + N(0, R),   x₀ ~ N(m₀, P₀).
type matrix int

const (
	loadings     matrix = iota // Z
	lags                       // A
	shockCov                   // Q
	noiseCov                   // R
	startCov                   // P₀
	signalMeans                // h
	nextMeans                  // f
	initialMeans               // m₀
)

func (k matrix) isCovariance() bool { return k >= shockCov && k <= startCov }

// entry is one that is not zero by its very formula. A vector's has j = i, and a covariance's j ≤ i.
type entry struct {
	matrix
	i, j      int
	at        int   // among the routine's results
	reads     []int // the classes, by position, that it depends on
	readsData bool
}

// linearised gives a model's entries for a typical row of the data. A parameter's name
// says nothing, so the entries that it moves are all that tells what it means.
type linearised struct {
	form
	entries []*entry
	byPlace map[[3]int]*entry
	routine *model.Routine
	typical *panel.Panel
}

// The steps of the typical panel.
const typicalStep, otherStep = 1, 2

func (m form) linearise(data *panel.Panel) *linearised {
	l := &linearised{form: m, typical: m.typicalRows(data), byPlace: map[[3]int]*entry{}}
	l.routine = m.Compile(kernel.Portable, len(m.States), func(s *model.Scope, x []graph.Num) (results []graph.Num) {
		add := func(k matrix, i, j int, y graph.Num) {
			if !y.IsZero() || k >= signalMeans {
				e := &entry{matrix: k, i: i, j: j, at: len(results)}
				l.entries, l.byPlace[[3]int{int(k), i, j}], results = append(l.entries, e), e, append(results, y)
			}
		}
		addEquations := func(means, slopes matrix, terms []model.Term) {
			for i, y := range s.Evaluate(terms, x) {
				add(means, i, i, y)
				for j, slope := range s.G.Gradient([]graph.Num{y}, []graph.Num{s.G.Const(1)}, x) {
					add(slopes, i, j, slope)
				}
			}
		}
		addCovariance := func(k matrix, noise model.Noise) {
			if noise.IsRoot { // only the empty prior of a diffuse or stationary start is
				return
			}
			for j, row := range noise.Covariance(s) {
				for i := j; i < len(row); i++ {
					add(k, i, j, row[i])
				}
			}
		}
		step := m.Step(1)
		addEquations(signalMeans, loadings, step.Means())
		addEquations(nextMeans, lags, step.Transitions[0].Means)
		addCovariance(shockCov, step.Transitions[0].Shock)
		addCovariance(noiseCov, step.Noise)
		addCovariance(startCov, m.Components[0].Spread)
		for j, equation := range step.Equations {
			if variance := equation.Variance(); variance != nil {
				add(noiseCov, j, j, variance(s, x))
			}
		}
		for i, y := range s.Evaluate(m.Components[0].Mean, nil) {
			add(initialMeans, i, i, y)
		}
		return results
	})
	return l
}

// typicalRows returns a series in which each column has its median size, and then another.
func (m form) typicalRows(data *panel.Panel) *panel.Panel {
	const enough = 500
	rows := m.NewDesign(1, otherStep+1)
	for c, column := range m.Columns {
		if column.Role == panel.Measurement {
			continue
		}
		var sizes []float64
		for _, x := range data.Column(c) {
			if numbers.IsFinite(x) && x != 0 {
				if sizes = append(sizes, math.Abs(x)); len(sizes) == enough {
					break
				}
			}
		}
		size := 1.0
		if slices.Sort(sizes); len(sizes) > 0 {
			size = sizes[len(sizes)/2]
		}
		for t, factor := range []float64{1, 1, 0.73} {
			rows.Set(c, 0, t, factor*size)
		}
	}
	return rows
}

// at returns all the entries.
func (l *linearised) at(values, x []float64) []float64 {
	return l.routine.At(values).Run(l.typical, 0, typicalStep, x)
}

func (l *linearised) find(k matrix, i, j int) *entry { return l.byPlace[[3]int{int(k), i, j}] }

// findReaders notes which entries depend on each class, and on the data. A NaN
// reaches them all, even where a change would be lost in an underflow or a product with zero.
func (l *linearised) findReaders(classes [][]int, values, x []float64) {
	base := l.at(values, x)
	moved := func(results []float64, e *entry) bool { return results[e.at] != base[e.at] && !math.IsNaN(base[e.at]) }
	elsewhere := l.routine.At(values).Run(l.typical, 0, otherStep, x)
	for _, e := range l.entries {
		e.readsData = moved(elsewhere, e)
	}
	values = slices.Clone(values)
	for k, class := range classes {
		value := params.Average(values, class)
		setClass(values, class, math.NaN())
		results := l.at(values, x)
		setClass(values, class, value)
		for _, e := range l.entries {
			if moved(results, e) {
				e.reads = append(e.reads, k)
			}
		}
	}
}

func setClass(values []float64, class []int, value float64) {
	for _, row := range class {
		values[row] = value
	}
}
