package model

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
)

// WithFamily returns the equation with a family, the rows of its shape, and the further columns that it reads.
func (m *Model) WithFamily(e Equation, f family.Family, shape []int, line int) Equation {
	e.Family, e.Shape, e.Extra = f, nil, nil
	for _, row := range shape {
		e.Shape = append(e.Shape, Parameter(row))
	}
	role := panel.Measurement
	if f.Spec().Kind == family.Successes {
		role = panel.Trials
	}
	for _, column := range f.Spec().Columns {
		e.Extra = append(e.Extra, m.AddColumn(column, role, line))
	}
	return e
}

// volatile is Gaussian given the states, which its variance reads.
type volatile struct {
	family.Family
	variance Term
}

// Volatile returns the family of a continuous measure whose variance reads the states, as in
// stochastic volatility. The measure's entries in its step's Noise are zero.
func Volatile(variance Term) family.Family { return &volatile{family.Gaussian, variance} }

// Variance returns the variance of the equation's noise if that reads the states, and otherwise nil.
func (e Equation) Variance() Term {
	if v, is := e.Family.(*volatile); is {
		return v.variance
	}
	return nil
}

// LogVariance is the logarithm of Variance, as a Term.
func (e Equation) LogVariance(s *Scope, x []graph.Num) graph.Num {
	return e.Variance()(s, x).LogOfExp()
}

// DatumAt is Datum for a known state x, which the noise's variance may read.
func (e Equation) DatumAt(s *Scope, x []graph.Num, sd graph.Num) (family.Value, family.Shape) {
	if variance := e.Variance(); variance != nil {
		sd = variance(s, x).Sqrt()
	}
	return e.Datum(s, sd)
}

// Observed returns the mask that is set where the equation has a datum.
func (e Equation) Observed(s *Scope) graph.Num {
	y, _ := e.Datum(s, s.G.Const(1))
	return family.Observed(e.Family, y)
}

// LogDensity returns that of the equation's datum given the state x, for the standard
// deviation that the step's Noise gives it. Where the datum is missing it means nothing.
func (e Equation) LogDensity(s *Scope, x []graph.Num, sd graph.Num) graph.Num {
	if e.Variance() != nil {
		return family.LogDensityByVariance(family.Value{Y: s.Data(e.Column, 0)}, e.Mean(s, x), e.LogVariance(s, x))
	}
	y, shape := e.Datum(s, sd)
	return e.Family.LogDensity(y, e.Mean(s, x), shape)
}
