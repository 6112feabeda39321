// Package factor is the factor form of model file, and all that only it knows: what each row
// means, start values, the coordinates of a general CES, mixture labels and centring.
package factor

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// Form says what each row of a factor model means. The latent factors are the model's States.
type Form struct {
	model       *model.Model
	Observed    []int          // the columns of the observed factors, which follow the latent ones as inputs
	Controls    []int          // columns
	Measures    [][]Measure    // by period, as the step's Equations
	Transitions [][]Transition // by period but the last, and by factor
	Mixture     []Component
	// AnchorsIntercept is false under ignore_constant_when_anchoring.
	AnchorsIntercept bool
}

// Of returns the form of a factor model, and nil for any other.
func Of(m *model.Model) *Form {
	f, _ := m.Form.(*Form)
	return f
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
	SD        int   // −1 in a family that has none
	Family    family.Family
	Shape     []int // the cutpoints, or the dispersion
}

// Transition is one factor's transition out of one period.
type Transition struct {
	Function *Function
	Rows     []int // one for each of the function's Parameters
	Shock    int
}

// Component holds the rows of one mixture component.
type Component struct {
	Weight   int
	Means    []int
	Cholesky [][]int // the lower triangle, by row
}

// Anchor returns the equation that anchors a factor in period t, or nil.
func (f *Form) Anchor(t, factor int) *Measure {
	i := slices.IndexFunc(f.Measures[t], func(m Measure) bool { return m.Anchor && m.Factors[0] == factor })
	if i < 0 {
		return nil
	}
	return &f.Measures[t][i]
}

// Anchoring returns the pair that puts a factor on its outcome's scale in period t: scale·x + offset.
func (f *Form) Anchoring(s *model.Scope, t, factor int) (scale, offset graph.Num) {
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
func (f *Form) AnchorPair(values []float64, t, factor int) (scale, offset float64) {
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
func (f *Form) Next(s *model.Scope, t, factor int, input func(i int) graph.Num) graph.Num {
	transition := f.Transitions[t][factor]
	x := make([]graph.Num, len(transition.Function.Inputs))
	for k, i := range transition.Function.Inputs {
		scale, offset := f.Anchoring(s, t, i)
		x[k] = input(i).Mul(scale).Add(offset)
	}
	p := make([]graph.Num, len(transition.Rows))
	for k, row := range transition.Rows {
		p[k] = s.Param(row)
	}
	scale, offset := f.Anchoring(s, t+1, factor)
	return transition.Function.apply(s.G, p, x).Sub(offset).Mul(scale.Inv())
}

func (f *Form) equation(measure Measure) model.Equation {
	mean := func(s *model.Scope, x []graph.Num) graph.Num {
		y := s.Param(measure.Intercept)
		for k, row := range measure.Slopes {
			y = y.Add(s.Param(row).Mul(s.Data(f.Controls[k], 0)))
		}
		for k, row := range measure.Loadings {
			y = y.Add(s.Param(row).Mul(x[measure.Factors[k]]))
		}
		return y
	}
	equation := model.Equation{Name: measure.Name, Column: measure.Column, Mean: mean, Passive: measure.Anchor}
	return f.model.WithFamily(equation, measure.Family, measure.Shape, f.model.Columns[measure.Column].Line)
}

func (f *Form) step(t int) model.Step {
	var step model.Step
	var sds, shocks []int
	for _, measure := range f.Measures[t] {
		step.Equations, sds = append(step.Equations, f.equation(measure)), append(sds, measure.SD)
	}
	step.Noise = independent(sds)
	if t == 0 {
		return step
	}
	var means []model.Term
	for factor, transition := range f.Transitions[t-1] {
		shocks = append(shocks, transition.Shock)
		means = append(means, func(s *model.Scope, x []graph.Num) graph.Num {
			return f.Next(s, t-1, factor, func(i int) graph.Num {
				if i < len(x) {
					return x[i]
				}
				return s.Data(f.Observed[i-len(x)], 1)
			})
		})
	}
	step.Transitions = []model.Transition{{Means: means, Shock: independent(shocks)}}
	return step
}

func (x Component) component() model.Component {
	c := model.Component{Weight: model.Parameter(x.Weight), Spread: model.EmptyNoise(len(x.Means), true)}
	for i, mean := range x.Means {
		c.Mean = append(c.Mean, model.Parameter(mean))
		for j, row := range x.Cholesky[i] {
			c.Spread.Upper[j][i] = model.Parameter(row)
		}
	}
	return c
}

// ComponentName returns what tables call the k-th mixture component.
func ComponentName(k int) string { return fmt.Sprintf("mixture_%d", k) }

// InputNames returns the names of the latent factors and then the observed ones.
func (f *Form) InputNames() []string {
	names := slices.Clone(f.model.States)
	for _, column := range f.Observed {
		names = append(names, f.model.Columns[column].Name)
	}
	return names
}

// IsAnchored reports whether some factor has an anchoring outcome.
func (f *Form) IsAnchored() bool {
	return f != nil && slices.ContainsFunc(f.Measures[0], func(measure Measure) bool { return measure.Anchor })
}

// Constant returns the row of the transition's constant term, or −1.
func (g Transition) Constant() int {
	if f := g.Function; f.Family == Polynomial || f.Family == CES && len(g.Rows) > len(f.Inputs)+1 {
		return g.Rows[len(g.Rows)-1]
	}
	return -1
}

// CompileTransitions returns the expected factors of period t+1, as a routine of the latent and observed factors of period t.
func (f *Form) CompileTransitions(t int) *model.Routine {
	return f.model.Compile(kernel.Portable, len(f.InputNames()), func(s *model.Scope, x []graph.Num) (next []graph.Num) {
		for factor := range f.model.States {
			next = append(next, f.Next(s, t, factor, func(i int) graph.Num { return x[i] }))
		}
		return next
	})
}

// Validate refuses an anchor that cannot be inverted.
func (f *Form) Validate(values []float64) error {
	for _, measure := range slices.Concat(f.Measures[1:]...) {
		if row := measure.Loadings[0]; measure.Anchor && values[row] == 0 {
			return &mistake.Error{File: f.model.File, Cause: fmt.Sprintf("%s is 0, so the anchored factor cannot be mapped back", f.model.Params.Rows[row].Key),
				Hint: "give an anchoring equation a loading other than zero"}
		}
	}
	return nil
}

func independent(sdRows []int) model.Noise {
	noise := model.EmptyNoise(len(sdRows), true)
	for i, row := range sdRows {
		if row >= 0 {
			noise.Upper[i][i] = model.Parameter(row)
		}
	}
	return noise
}
