// Package factor is the factor form of model file, and all that only it knows: what each row
// means, start values, the coordinates of a general CES, mixture labels and centring.
package factor

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// Form says what each row of a factor model means. The latent factors are the model's shown
// states. The hidden ones are the control functions, and then the errors that outlast their period.
type Form struct {
	model      *model.Model
	Endogenous []bool // by factor: it is set within each period, after the others
	Initial    []int  // the other factors, which have a first distribution
	Observed   []int  // the columns of the observed factors, which follow the states as inputs
	Controls   []int  // columns

	Measures    [][]Measure    // by period, as the step's Equations
	Transitions [][]Transition // by period but the last, and by factor; see Law
	Corrections []Correction

	Mixture         []Component
	InitialControls []int   // columns
	InitialSlopes   [][]int // by position in Initial, and by initial control

	// AnchorsIntercept is false if a factor is anchored by its loading alone.
	AnchorsIntercept bool
	anchorPeriod     int // whose equations anchor all periods, or −1 if each has its own

	laws           [][]Transition // Transitions, and the last period's endogenous factors
	shocks, errors []*correlated
}

// Of returns the form of a factor model, and nil for any other.
func Of(m *model.Model) *Form {
	f, _ := m.Form.(*Form)
	return f
}

// Measure is a column whose index is intercept + Σ slope·control + Σ loading·factor in one period. Its numbers are rows.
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

// Loading returns the row of the loading on one of the measure's factors.
func (m *Measure) Loading(factor int) int { return m.Loadings[slices.Index(m.Factors, factor)] }

// Transition is one factor's equation in one period.
type Transition struct {
	Function *Function
	Rows     []int // one for each of the function's Parameters
	Shock    int
	Kappas   []Kappa
}

// Component holds the rows of one mixture component, by position in the form's Initial.
type Component struct {
	Weight   int
	Means    []int
	Cholesky [][]int // the lower triangle, by row
}

// Law returns the equation whose rows have period t, or nil if there is none. It
// gives an endogenous factor its value in t, and any other its value in t+1.
func (f *Form) Law(t, factor int) *Transition {
	if t < 0 || f.laws[t][factor].Function == nil {
		return nil
	}
	return &f.laws[t][factor]
}

// eachLaw visits every equation, by period and factor.
func (f *Form) eachLaw(visit func(t, factor int, law *Transition)) {
	for t, laws := range f.laws {
		for factor := range laws {
			if law := f.Law(t, factor); law != nil {
				visit(t, factor, law)
			}
		}
	}
}

// lead returns how many periods after its own a factor's equation gives it its value.
func (f *Form) lead(factor int) int {
	if f.Endogenous[factor] {
		return 0
	}
	return 1
}

// IsLag reports whether a factor's equation reads an input in the period before its own.
func (f *Form) IsLag(factor, input int) bool {
	return f.Endogenous[factor] && input < len(f.Endogenous) && f.Endogenous[input]
}

// readAt returns the period in which a factor's equation of period t reads an input.
func (f *Form) readAt(t, factor, input int) int {
	if f.IsLag(factor, input) {
		return t - 1
	}
	return t
}

// inTurn returns the factors in the order in which a period sets them.
func (f *Form) inTurn() []int {
	order := slices.Clone(f.Initial)
	for factor, endogenous := range f.Endogenous {
		if endogenous {
			order = append(order, factor)
		}
	}
	return order
}

// Next returns the expected value that Law(t, factor) gives, from its inputs by their
// position in InputNames. It acts on the anchored factors, and maps the result back.
func (f *Form) Next(s *model.Scope, t, factor int, input func(i int) graph.Num) graph.Num {
	law := f.Law(t, factor)
	anchored := func(i int) graph.Num {
		scale, offset := f.Anchoring(s, f.readAt(t, factor, i), i)
		return input(i).Mul(scale).Add(offset)
	}
	x := make([]graph.Num, len(law.Function.Inputs))
	for k, i := range law.Function.Inputs {
		x[k] = anchored(i)
	}
	p := make([]graph.Num, len(law.Rows))
	for k, row := range law.Rows {
		p[k] = s.Param(row)
	}
	for _, key := range law.Function.declared {
		row, _ := f.model.Params.First(key)
		p = append(p, s.Param(row))
	}
	scale, offset := f.Anchoring(s, t+f.lead(factor), factor)
	y := law.Function.apply(s.G, p, x)
	for _, kappa := range law.Kappas {
		term := s.Param(kappa.Row)
		for _, i := range kappa.Inputs {
			term = term.Mul(anchored(i))
		}
		y = y.Add(term)
	}
	return y.Sub(offset).Mul(scale.Inv())
}

// Index returns a measure's intercept plus its loadings times the factors x.
func (f *Form) Index(s *model.Scope, measure *Measure, x []graph.Num) graph.Num {
	return loaded(s, measure, s.Param(measure.Intercept), x)
}

func loaded(s *model.Scope, measure *Measure, y graph.Num, x []graph.Num) graph.Num {
	for k, row := range measure.Loadings {
		y = y.Add(s.Param(row).Mul(x[measure.Factors[k]]))
	}
	return y
}

// ComponentName returns what tables call the k-th mixture component.
func ComponentName(k int) string { return fmt.Sprintf("mixture_%d", k) }

// InputNames returns the names of the states and then of the observed factors.
func (f *Form) InputNames() []string {
	names := slices.Clone(f.model.States)
	for _, column := range f.Observed {
		names = append(names, f.model.Columns[column].Name)
	}
	return names
}

// Constant returns the row of the transition's constant term, or −1.
func (g Transition) Constant() int {
	if f := g.Function; f.Family == Polynomial || f.Family == CES && len(g.Rows) > len(f.Inputs)+1 {
		return g.Rows[len(g.Rows)-1]
	}
	return -1
}

// CompileTransitions returns what each factor's Law of period t gives the first group, or 0
// where it has none, as a routine of the inputs.
func (f *Form) CompileTransitions(t int) *model.Routine { return f.compileTransitions(t, 0) }

func (f *Form) compileTransitions(t, group int) *model.Routine {
	return f.model.InGroup(group).Compile(kernel.Portable, len(f.InputNames()), func(s *model.Scope, x []graph.Num) []graph.Num {
		next := s.G.Zeros(len(f.Endogenous))
		for factor := range next {
			if f.Law(t, factor) != nil {
				next[factor] = f.Next(s, t, factor, func(i int) graph.Num { return x[i] })
			}
		}
		return next
	})
}

// groups returns the number of groups, which is one in a model without any.
func (f *Form) groups() int { return max(1, len(f.model.Params.Groups.Names)) }
