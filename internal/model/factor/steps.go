package factor

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// step returns period t as the one model has it: the ordinary factors' transition
// into it, the endogenous factors' within it, and its measurements.
func (f *Form) step(t int) model.Step {
	step := model.Step{Noise: model.EmptyNoise(len(f.Measures[t]), true)}
	for j := range f.Measures[t] {
		measure := &f.Measures[t][j]
		if step.Equations = append(step.Equations, f.equation(measure)); measure.SD >= 0 {
			step.Noise.Upper[j][j] = model.Parameter(measure.SD)
		}
	}
	for _, block := range f.errors {
		block.correlateErrors(t, &step)
	}
	if t > 0 {
		step.Transitions = append(step.Transitions, f.between(t))
	}
	sets := false
	for factor, endogenous := range f.Endogenous {
		if endogenous && f.Law(t, factor) == nil {
			if step.Absent == nil {
				step.Absent = make([]bool, len(f.model.States))
			}
			step.Absent[factor] = true
		} else {
			sets = sets || endogenous
		}
	}
	if sets {
		step.Transitions = append(step.Transitions, f.within(t))
	}
	return step
}

func (f *Form) equation(measure *Measure) model.Equation {
	mean := func(s *model.Scope, x []graph.Num) graph.Num {
		y := s.Param(measure.Intercept)
		for k, row := range measure.Slopes {
			y = y.Add(s.Param(row).Mul(s.Data(f.Controls[k], 0)))
		}
		return loaded(s, measure, y, x)
	}
	equation := model.Equation{Name: measure.Name, Column: measure.Column, Mean: mean, Passive: measure.Anchor}
	return f.model.WithFamily(equation, measure.Family, measure.Shape, f.model.Columns[measure.Column].Line)
}

func state(i int) model.Term { return func(_ *model.Scope, x []graph.Num) graph.Num { return x[i] } }

// applying returns the transition in which the endogenous factors, or else the others, follow their Law of period t. All other states become 0.
func (f *Form) applying(t int, endogenous bool) model.Transition {
	n := len(f.model.States)
	transition := model.Transition{Means: slices.Repeat([]model.Term{model.Constant(0)}, n), Shock: model.EmptyNoise(n, true)}
	for factor := range f.Endogenous {
		if f.Endogenous[factor] != endogenous || f.Law(t, factor) == nil {
			continue
		}
		transition.Shock.Upper[factor][factor] = model.Parameter(f.Law(t, factor).Shock)
		transition.Means[factor] = func(s *model.Scope, x []graph.Num) graph.Num {
			return f.Next(s, t, factor, func(i int) graph.Num {
				if i < n {
					return x[i]
				}
				return s.Data(f.Observed[i-n], f.lead(factor))
			})
		}
	}
	for _, block := range f.shocks {
		if first := block.members[0]; first.period == t && f.Endogenous[first.index] == endogenous {
			block.correlateShocks(transition.Shock)
		}
	}
	return transition
}

// between leads from period t−1 into t. It keeps the lags that the endogenous factors will read.
func (f *Form) between(t int) model.Transition {
	transition := f.applying(t-1, false)
	for factor := range f.Endogenous {
		for lag := 0; f.Law(t, factor) != nil && lag < len(f.Endogenous); lag++ {
			if f.IsLag(factor, lag) && f.Law(t, factor).Function.Reads(lag) {
				transition.Means[lag] = state(lag)
			}
		}
	}
	for _, block := range f.errors {
		block.carry(t, transition.Means, transition.Shock)
	}
	return transition
}

// within sets the endogenous factors of period t. A control function is a second copy of its factor's shock.
func (f *Form) within(t int) model.Transition {
	transition := f.applying(t, true)
	transition.Carried = make([]bool, len(transition.Means))
	for i := range transition.Carried {
		if slices.Contains(f.Initial, i) || i >= len(f.Endogenous)+len(f.Corrections) {
			transition.Means[i], transition.Carried[i] = state(i), true
		}
	}
	for _, c := range f.Corrections {
		for _, row := range transition.Shock.Upper[:c.Factor+1] {
			row[c.State] = row[c.Factor]
		}
	}
	return transition
}

// component returns the first state, in which the endogenous factors are still 0.
func (f *Form) component(x Component) model.Component {
	n := len(f.model.States)
	c := model.Component{Weight: model.Parameter(x.Weight), Mean: slices.Repeat([]model.Term{model.Constant(0)}, n), Spread: model.EmptyNoise(n, true)}
	for k, factor := range f.Initial {
		c.Mean[factor] = func(s *model.Scope, _ []graph.Num) graph.Num {
			mean := s.Param(x.Means[k])
			for c, row := range f.InitialSlopes[k] {
				mean = mean.Add(s.Param(row).Mul(s.Data(f.InitialControls[c], 0)))
			}
			return mean
		}
		for j, row := range x.Cholesky[k] {
			c.Spread.Upper[f.Initial[j]][factor] = model.Parameter(row)
		}
	}
	for _, block := range f.errors {
		block.carry(0, c.Mean, c.Spread)
	}
	return c
}

// needs lists the observed factors without which the measures of period t's endogenous factors cannot be used.
func (f *Form) needs(t int) (needs []panel.Need) {
	for k, column := range f.Observed {
		need := panel.Need{Column: column}
		for _, measure := range f.Measures[t] {
			if slices.ContainsFunc(measure.Factors, func(factor int) bool {
				return f.Endogenous[factor] && f.Law(t, factor).Function.Reads(len(f.model.States)+k)
			}) {
				need.Measures = append(need.Measures, measure.Column)
			}
		}
		if need.Measures != nil {
			needs = append(needs, need)
		}
	}
	return needs
}
