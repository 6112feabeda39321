package saturated

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// group is the people who share their parameters, and the model as it is for them.
type group struct {
	*model.Model
	data   *panel.Panel
	people []int
}

func groupsOf(m *model.Model, data *panel.Panel) []group {
	groups := []group{{Model: m, data: data}}
	if m.Params.Grouped() {
		groups = nil
		for g := range m.Params.Groups.Names {
			groups = append(groups, group{Model: m.InGroup(g), data: data})
		}
	}
	for series := range data.Series() {
		if g := 0; data.Counts(series) {
			if m.Params.Grouped() {
				g = int(data.Read(panel.Cell{Column: m.Params.Groups.Column}, series, int(data.Last[series])))
			}
			groups[g].people = append(groups[g].people, series)
		}
	}
	return slices.DeleteFunc(groups, func(g group) bool { return len(g.people) == 0 })
}

// stepParts are the two parts of a linear step. The saturated model holds the model if
// what shapes the covariances is the same for everybody, and the offsets are linear in the data.
type stepParts struct{ shape, offsets *model.Routine }

func (g group) compileSteps() (parts []stepParts) {
	for kind, step := range g.Steps {
		means, noises := step.Means(), []model.Noise{step.Noise}
		for _, transition := range step.Transitions {
			means, noises = append(means, transition.Means...), append(noises, transition.Shock)
		}
		if kind == 0 && g.Stationary && len(g.Steps) > 1 {
			for _, transition := range g.Steps[1].Transitions {
				means, noises = append(means, transition.Means...), append(noises, transition.Shock)
			}
		} else if kind == 0 {
			means, noises = append(means, g.Components[0].Mean...), append(noises, g.Components[0].Spread)
		}
		shape := g.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) (y []graph.Num) {
			for _, mean := range means {
				slopes, _ := s.Slopes(mean, len(g.States))
				y = append(y, slopes...)
			}
			for _, noise := range noises {
				y = append(y, upperEntries(s, noise)...)
			}
			return y
		})
		offsets := g.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) []graph.Num {
			return s.Evaluate(means, slices.Repeat([]graph.Num{s.G.Const(0)}, len(g.States)))
		})
		parts = append(parts, stepParts{shape, offsets})
	}
	return parts
}

func upperEntries(s *model.Scope, noise model.Noise) (entries []graph.Num) {
	for i, row := range noise.Entries(s) {
		entries = append(entries, row[i:]...)
	}
	return entries
}

func alike(a, b []float64) bool {
	return floats.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*(1+math.Abs(x)) })
}

// checkMoments refuses a model in which people differ otherwise than by means that are linear in their covariates.
func (g group) checkMoments(values []float64) error {
	if err := g.checkPeriods(values); err != nil {
		return err
	}
	type place struct{ series, t int }
	between := g.NewDesign(1, g.data.Longest())
	for kind, parts := range g.compileSteps() {
		shape, offsets, first := parts.shape.At(values), parts.offsets.At(values), map[string]place{}
		cells := slices.Concat(shape.Cells(), offsets.Cells())
		for _, series := range g.people {
			for t := 0; len(cells) > 0 && t <= int(g.data.Last[series]); t++ {
				if g.Kind(t) != kind || slices.ContainsFunc(cells, func(c panel.Cell) bool { return math.IsNaN(g.data.Value(c.Column, series, max(t-c.Lag, 0))) }) {
					continue
				}
				other, seen := first[g.data.Period(series, t)]
				if !seen {
					first[g.data.Period(series, t)] = place{series, t}
					continue
				}
				if !alike(slices.Clone(shape.Run(g.data, series, t, nil)), shape.Run(g.data, other.series, other.t, nil)) {
					return refusal("the model's covariances depend on the data, as at %s", g.data.Place(series, t))
				}
				// A linear function is halfway between its values halfway between two people.
				for _, c := range offsets.Cells() {
					between.Set(c.Column, 0, max(t-c.Lag, 0), (g.data.Read(c, series, t)+g.data.Read(c, other.series, other.t))/2)
				}
				mean := slices.Clone(offsets.Run(g.data, series, t, nil))
				floats.Add(mean, offsets.Run(g.data, other.series, other.t, nil))
				if floats.Scale(0.5, mean); !alike(mean, offsets.Run(between, 0, t, nil)) {
					err := refusal("the model's means are not linear in the data's columns")
					err.Hint = "give each power or product a column of its own, or leave out --saturated"
					return err
				}
			}
		}
	}
	return nil
}

// checkPeriods refuses series that skip periods or begin late, unless that makes no difference to their states.
func (g group) checkPeriods(values []float64) error {
	steps, aligned := map[string]int{}, true
	var labels []string
	for _, series := range g.people {
		for t := range int(g.data.Last[series]) + 1 {
			label := g.data.Period(series, t)
			if t == len(labels) {
				labels = append(labels, label)
			}
			aligned, steps[label] = aligned && labels[t] == label, t
		}
	}
	if len(steps) > mostVariables {
		return refusal("there are %d periods, and it takes up to %d variables", len(steps), mostVariables)
	}
	if aligned || g.statesAreConstant(values) && !slices.ContainsFunc(g.StartColumns, g.changes) {
		return nil
	}
	err := refusal("some series skip periods or begin late, so the model gives them other covariances")
	err.Hint = "`data: {absent_rows: missing}` gives every series the same periods"
	return err
}

func (g group) statesAreConstant(values []float64) bool {
	changes := g.Compile(kernel.Portable, len(g.States), func(s *model.Scope, x []graph.Num) (y []graph.Num) {
		for _, transition := range g.Step(1).Transitions {
			for i, next := range s.Evaluate(transition.Means, x) {
				y = append(y, next.Sub(x[i]))
			}
			y = append(y, upperEntries(s, transition.Shock)...)
		}
		return y
	})
	x := make([]float64, len(g.States))
	for i := range x {
		x[i] = math.Sqrt(float64(2 + i)) // no special point
	}
	return !changes.ReadsData() && floats.Norm(changes.At(values).Run(nil, 0, 0, x), 1) == 0
}

// changes reports whether anybody has two values in a column.
func (g group) changes(column int) bool {
	return slices.ContainsFunc(g.people, func(series int) bool {
		first := g.firstValue(column, series)
		for t := range g.data.Len(series) {
			if x := g.data.Value(column, series, t); x != first && !math.IsNaN(x) {
				return true
			}
		}
		return false
	})
}

func (g group) firstValue(column, series int) float64 {
	for t := range g.data.Len(series) {
		if x := g.data.Value(column, series, t); !math.IsNaN(x) {
			return x
		}
	}
	return math.NaN()
}
