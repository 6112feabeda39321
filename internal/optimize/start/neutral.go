package start

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// Neutral returns values for a model without data: factors of about unit
// variance that persist, and that every measure sees. Given values, which may be nil, are kept.
func Neutral(m *model.Model, given []float64) []float64 {
	values := m.Params.Defaults()
	set := func(value float64, rows ...int) {
		for _, row := range rows {
			if math.IsNaN(values[row]) {
				values[row] = value
			}
		}
	}
	for row, value := range given {
		if !math.IsNaN(value) {
			values[row] = value
		}
	}
	if m.Factor != nil {
		for _, measure := range slices.Concat(m.Factor.Measures...) {
			set(1, measure.Loadings...)
			set(0, measure.Intercept)
			set(0, measure.Slopes...)
			set(0.5, measure.SD)
		}
		for _, growths := range m.Factor.Growth {
			for factor, growth := range growths {
				set(0.5, growth.Shock)
				neutralGrowth(growth, factor, set)
			}
		}
		for k, component := range m.Factor.Mixture {
			set(1/float64(len(m.Components)), component.Weight)
			set(float64(2*k+1-len(m.Components)), component.Means...)
			for i, rows := range component.Cholesky {
				set(1, rows[i])
				set(0.2, rows...)
			}
		}
	}
	Conform(m.Params, values)
	return values
}

func neutralGrowth(growth model.Growth, factor int, set func(value float64, rows ...int)) {
	f := growth.Function
	if f.Family == model.Unchanged || f.Family == model.Formula {
		return
	}
	n := len(f.Inputs)
	if own := slices.Index(f.Inputs, factor); own >= 0 {
		set(0.6, growth.Rows[own])
	}
	set(0.3/float64(max(n, 1)), growth.Rows[:n]...)
	switch f.Family {
	case model.CES:
		set(-0.5, growth.Rows[n])
	case model.GeneralCES:
		set(1, growth.Rows[n:]...)
	}
	set(0, growth.Rows...)
}
