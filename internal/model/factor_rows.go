package model

import (
	"math"

	"github.com/kfest/kfest/internal/model/yamlfile"
)

// addRows lays out the parameter table as skillmodels does.
func (r *factorReader) addRows(functions []*Function, components int) {
	at := r.root.Get("factors")
	r.addMeasureRows(at)
	r.Factor.Growth = make([][]Growth, r.periods-1)
	for t := range r.Factor.Growth {
		for factor, f := range functions {
			shock := r.table.addDeviation(at, Key{ShockSDs, t, r.States[factor], NoName})
			if f.Family == Unchanged {
				r.table.fix(r.factors[factor].Value.Get("transition_function"), shock, 0)
			}
			r.Factor.Growth[t] = append(r.Factor.Growth[t], Growth{Function: f, Shock: shock})
		}
	}
	r.addMixtureRows(at, components)
	for t, growths := range r.Factor.Growth {
		for factor := range growths {
			r.addTransitionRows(t, factor)
		}
	}
}

func (r *factorReader) addMeasureRows(at yamlfile.Node) {
	each := func(add func(t int, m *Measure)) {
		for t, measures := range r.Factor.Measures {
			for j := range measures {
				add(t, &measures[j])
			}
		}
	}
	each(func(t int, m *Measure) {
		m.Intercept = r.table.add(at, Key{Controls, t, m.Name, Intercept})
		for _, column := range r.Factor.Controls {
			m.Slopes = append(m.Slopes, r.table.add(at, Key{Controls, t, m.Name, r.Columns[column].Name}))
		}
	})
	each(func(t int, m *Measure) {
		for _, factor := range m.Factors {
			m.Loadings = append(m.Loadings, r.table.add(at, Key{Loadings, t, m.Name, r.States[factor]}))
		}
	})
	each(func(t int, m *Measure) { m.SD = r.table.addDeviation(at, Key{MeasurementSDs, t, m.Name, NoName}) })
}

func (r *factorReader) addMixtureRows(at yamlfile.Node, components int) {
	mixture := make([]Mixand, components)
	r.Factor.Mixture = mixture
	for k := range mixture {
		for _, name := range r.States {
			mixture[k].Means = append(mixture[k].Means, r.table.add(at, Key{InitialStates, 0, ComponentName(k), name}))
		}
	}
	weights := make([]int, components)
	for k := range mixture {
		weights[k] = r.table.add(at, Key{MixtureWeights, 0, ComponentName(k), NoName})
		mixture[k].Weight = weights[k]
	}
	r.table.sumToOne(at, weights)
	for k := range mixture {
		for i, name := range r.States {
			var rows []int
			for _, other := range r.States[:i+1] {
				rows = append(rows, r.table.add(at, Key{InitialCholcovs, 0, ComponentName(k), name + "-" + other}))
			}
			// The last pivot has nothing below it, so only its square matters.
			r.table.Rows[rows[i]].Lower, r.table.Rows[rows[i]].Deviation = 0, i == len(r.States)-1
			mixture[k].Cholesky = append(mixture[k].Cholesky, rows)
		}
	}
}

func (r *factorReader) addTransitionRows(t, factor int) {
	growth, at := &r.Factor.Growth[t][factor], r.factors[factor].Value.Get("transition_function")
	f := growth.Function
	for _, name := range f.Parameters {
		growth.Rows = append(growth.Rows, r.table.add(at, Key{Transitions, t, r.States[factor], name}))
	}
	switch f.Family {
	case CES:
		r.table.sumToOne(at, growth.Rows[:len(f.Inputs)])
	case GeneralCES:
		for _, row := range growth.Rows[:len(f.Inputs)] {
			r.table.bound(at, row, 0, math.Inf(1))
		}
	case Formula:
		for k, row := range growth.Rows {
			r.table.Rows[row].Value = f.starts[k]
		}
	}
}
