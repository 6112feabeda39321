package model

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
)

// FactorForm says what each row of a factor model means. The latent factors are the model's States.
type FactorForm struct {
	Observed []int       // the columns of the observed factors, which follow the latent ones as inputs
	Controls []int       // columns
	Measures [][]Measure // by period, as the step's Equations
	Growth   [][]Growth  // by period but the last, and by factor
	Mixture  []Mixand
	// AnchorsIntercept is false under ignore_constant_when_anchoring.
	AnchorsIntercept bool
}

// Measure is y = intercept + Σ slope·control + Σ loading·factor + noise in one period. Its numbers are rows.
type Measure struct {
	Name      string
	Column    int
	Anchor    bool
	Factors   []int
	Loadings  []int // one for each of Factors
	Intercept int
	Slopes    []int // one for each control
	SD        int
}

// Growth is one factor's transition out of one period.
type Growth struct {
	Function *Function
	Rows     []int // one for each of the function's Parameters
	Shock    int
}

// Mixand holds the rows of one mixture component.
type Mixand struct {
	Weight   int
	Means    []int
	Cholesky [][]int // the lower triangle, by row
}

// Anchor returns the equation that anchors a factor in period t, or nil.
func (f *FactorForm) Anchor(t, factor int) *Measure {
	i := slices.IndexFunc(f.Measures[t], func(m Measure) bool { return m.Anchor && m.Factors[0] == factor })
	if i < 0 {
		return nil
	}
	return &f.Measures[t][i]
}

// Anchoring returns the pair that puts a factor on its outcome's scale in period t: scale·x + offset.
func (f *FactorForm) Anchoring(s *Scope, t, factor int) (scale, offset graph.Num) {
	scale, offset = s.G.Const(1), s.G.Const(0)
	if anchor := f.Anchor(t, factor); anchor != nil {
		scale = s.Param(anchor.Loadings[0])
		if f.AnchorsIntercept {
			offset = s.Param(anchor.Intercept)
		}
	}
	return scale, offset
}

// AnchorPair is Anchoring at given values.
func (f *FactorForm) AnchorPair(values []float64, t, factor int) (scale, offset float64) {
	switch anchor := f.Anchor(t, factor); {
	case anchor == nil:
		return 1, 0
	case f.AnchorsIntercept:
		return values[anchor.Loadings[0]], values[anchor.Intercept]
	default:
		return values[anchor.Loadings[0]], 0
	}
}

// Next returns a factor's expected value in period t+1, given its function's
// inputs in period t. It acts on the anchored factors, and maps the result back.
func (f *FactorForm) Next(s *Scope, t, factor int, input func(i int) graph.Num) graph.Num {
	growth := f.Growth[t][factor]
	x := make([]graph.Num, len(growth.Function.Inputs))
	for k, i := range growth.Function.Inputs {
		scale, offset := f.Anchoring(s, t, i)
		x[k] = input(i).Mul(scale).Add(offset)
	}
	p := make([]graph.Num, len(growth.Rows))
	for k, row := range growth.Rows {
		p[k] = s.Param(row)
	}
	scale, offset := f.Anchoring(s, t+1, factor)
	return growth.Function.apply(s.G, p, x).Sub(offset).Mul(scale.Inv())
}

func (f *FactorForm) equation(measure Measure) Equation {
	mean := func(s *Scope, x []graph.Num) graph.Num {
		y := s.Param(measure.Intercept)
		for k, row := range measure.Slopes {
			y = y.Add(s.Param(row).Mul(s.Data(f.Controls[k], 0)))
		}
		for k, row := range measure.Loadings {
			y = y.Add(s.Param(row).Mul(x[measure.Factors[k]]))
		}
		return y
	}
	return Equation{Name: measure.Name, Column: measure.Column, Kind: Continuous, Mean: mean, Passive: measure.Anchor}
}

func (f *FactorForm) step(t int) Step {
	var step Step
	var sds, shocks []int
	for _, measure := range f.Measures[t] {
		step.Equations, sds = append(step.Equations, f.equation(measure)), append(sds, measure.SD)
	}
	step.Noise = independent(sds)
	if t == 0 {
		return step
	}
	for factor, growth := range f.Growth[t-1] {
		shocks = append(shocks, growth.Shock)
		step.Transition = append(step.Transition, func(s *Scope, x []graph.Num) graph.Num {
			return f.Next(s, t-1, factor, func(i int) graph.Num {
				if i < len(x) {
					return x[i]
				}
				return s.Data(f.Observed[i-len(x)], 1)
			})
		})
	}
	step.Shock = independent(shocks)
	return step
}

func (x Mixand) component() Component {
	c := Component{Weight: parameter(x.Weight), Spread: emptyNoise(len(x.Means), true)}
	for i, mean := range x.Means {
		c.Mean = append(c.Mean, parameter(mean))
		for j, row := range x.Cholesky[i] {
			c.Spread.Upper[j][i] = parameter(row)
		}
	}
	return c
}

// ComponentName returns what tables call the k-th mixture component.
func ComponentName(k int) string { return fmt.Sprintf("mixture_%d", k) }

// InputNames returns the names of the latent factors and then the observed ones.
func (m *Model) InputNames() []string {
	names := slices.Clone(m.States)
	for _, column := range m.Factor.Observed {
		names = append(names, m.Columns[column].Name)
	}
	return names
}

// IsAnchored reports whether some factor has an anchoring outcome.
func (m *Model) IsAnchored() bool {
	return m.Factor != nil && slices.ContainsFunc(m.Factor.Measures[0], func(measure Measure) bool { return measure.Anchor })
}

// Constant returns the row of the transition's constant term, or −1.
func (g Growth) Constant() int {
	if f := g.Function; f.Family == Polynomial || f.Family == CES && len(g.Rows) > len(f.Inputs)+1 {
		return g.Rows[len(g.Rows)-1]
	}
	return -1
}

// CompileGrowth returns the expected factors of period t+1, as a routine of the latent and observed factors of period t.
func (m *Model) CompileGrowth(t int) *Routine {
	return m.Compile(kernel.Portable, len(m.InputNames()), func(s *Scope, x []graph.Num) (next []graph.Num) {
		for factor := range m.States {
			next = append(next, m.Factor.Next(s, t, factor, func(i int) graph.Num { return x[i] }))
		}
		return next
	})
}
