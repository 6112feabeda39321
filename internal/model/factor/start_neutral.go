package factor

import (
	"math"
	"slices"
)

// neutral gives factors of about unit variance that persist, and that every measure sees.
func (f *Form) neutral(values []float64) {
	set := func(value float64, rows ...int) {
		for _, row := range rows {
			if row >= 0 && math.IsNaN(values[row]) {
				values[row] = value
			}
		}
	}
	for _, measure := range slices.Concat(f.Measures...) {
		set(1, measure.Loadings...)
		set(0, measure.Intercept)
		set(0, measure.Slopes...)
		set(0.5, measure.SD)
		f.model.Params.StartShape(values, measure.Family.Spec(), measure.Shape, nil)
	}
	f.eachLaw(func(_, factor int, law *Transition) {
		set(0.5, law.Shock)
		neutralTransition(law, factor, set)
		for _, kappa := range law.Kappas {
			set(0.1/float64(len(law.Kappas)), kappa.Row)
		}
	})
	for _, block := range slices.Concat(f.shocks, f.errors) {
		for _, pair := range block.pairs {
			set(0.2/float64(len(block.members)), pair.row)
		}
	}
	set(0.2, slices.Concat(f.InitialSlopes...)...)
	for k, component := range f.Mixture {
		set(1/float64(len(f.Mixture)), component.Weight)
		set(float64(2*k+1-len(f.Mixture)), component.Means...)
		for i, rows := range component.Cholesky {
			set(1, rows[i])
			set(0.2, rows...)
		}
	}
}

func neutralTransition(transition *Transition, factor int, set func(value float64, rows ...int)) {
	f := transition.Function
	if f.Family == Unchanged || f.Family == Formula {
		return
	}
	n := len(f.Inputs)
	if own := slices.Index(f.Inputs, factor); own >= 0 {
		set(0.6, transition.Rows[own])
	}
	set(0.3/float64(max(n, 1)), transition.Rows[:n]...)
	switch f.Family {
	case CES:
		set(-0.5, transition.Rows[n])
	case GeneralCES:
		set(1, transition.Rows[n:]...)
	}
	set(0, transition.Rows...)
}
