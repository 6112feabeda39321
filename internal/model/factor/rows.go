package factor

import (
	"math"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// addRows lays out the parameter table as skillmodels does.
func (r *reader) addRows(functions []*Function, components int) {
	at := r.root.Get("factors")
	r.addMeasureRows(at)
	r.form.Transitions = make([][]Transition, r.periods-1)
	for t := range r.form.Transitions {
		for factor, f := range functions {
			shock := r.table.AddDeviation(at, params.NewKey(params.ShockSDs, t, r.States[factor], params.NoName))
			if f.Family == Unchanged {
				r.table.Fix(r.factors[factor].Value.Get("transition_function"), shock, 0)
			}
			r.form.Transitions[t] = append(r.form.Transitions[t], Transition{Function: f, Shock: shock})
		}
	}
	r.addMixtureRows(at, components)
	for t, transitions := range r.form.Transitions {
		for factor := range transitions {
			r.addTransitionRows(t, factor)
		}
	}
}

func (r *reader) addMeasureRows(at yamlfile.Node) {
	each := func(add func(t int, m *Measure)) {
		for t, measures := range r.form.Measures {
			for j := range measures {
				add(t, &measures[j])
			}
		}
	}
	each(func(t int, m *Measure) {
		m.Intercept = r.table.Add(at, params.NewKey(params.Controls, t, m.Name, params.Intercept))
		for _, column := range r.form.Controls {
			m.Slopes = append(m.Slopes, r.table.Add(at, params.NewKey(params.Controls, t, m.Name, r.Columns[column].Name)))
		}
	})
	each(func(t int, m *Measure) {
		for _, factor := range m.Factors {
			m.Loadings = append(m.Loadings, r.table.Add(at, params.NewKey(params.Loadings, t, m.Name, r.States[factor])))
		}
	})
	each(func(t int, m *Measure) {
		spec := m.Family.Spec()
		if m.SD = -1; spec.HasFreeSD() || spec.HasUnitSD() {
			m.SD = r.table.AddDeviation(at, params.NewKey(params.MeasurementSDs, t, m.Name, params.NoName))
		}
		if spec.HasUnitSD() {
			r.table.Fix(r.root.Get("measurement_models"), m.SD, 1)
		}
	})
	each(func(t int, m *Measure) { m.Shape = r.table.AddShape(at, m.Family.Spec(), t, m.Name) })
}

func (r *reader) addMixtureRows(at yamlfile.Node, components int) {
	mixture := make([]Component, components)
	r.form.Mixture = mixture
	for k := range mixture {
		for _, name := range r.States {
			mixture[k].Means = append(mixture[k].Means, r.table.Add(at, params.NewKey(params.InitialStates, 0, ComponentName(k), name)))
		}
	}
	weights := make([]int, components)
	for k := range mixture {
		weights[k] = r.table.Add(at, params.NewKey(params.MixtureWeights, 0, ComponentName(k), params.NoName))
		mixture[k].Weight = weights[k]
	}
	r.table.SumToOne(at, weights)
	for k := range mixture {
		for i, name := range r.States {
			var rows []int
			for _, other := range r.States[:i+1] {
				rows = append(rows, r.table.Add(at, params.NewKey(params.InitialCholcovs, 0, ComponentName(k), name+"-"+other)))
			}
			// The last pivot has nothing below it, so only its square matters.
			r.table.Rows[rows[i]].Lower, r.table.Rows[rows[i]].Deviation = 0, i == len(r.States)-1
			mixture[k].Cholesky = append(mixture[k].Cholesky, rows)
		}
	}
}

func (r *reader) addTransitionRows(t, factor int) {
	transition, at := &r.form.Transitions[t][factor], r.factors[factor].Value.Get("transition_function")
	f := transition.Function
	for _, name := range f.Parameters {
		transition.Rows = append(transition.Rows, r.table.Add(at, params.NewKey(params.Transitions, t, r.States[factor], name)))
	}
	switch f.Family {
	case CES:
		r.table.SumToOne(at, transition.Rows[:len(f.Inputs)])
	case GeneralCES:
		for _, row := range transition.Rows[:len(f.Inputs)] {
			r.table.Bound(at, row, 0, math.Inf(1))
		}
	case Formula:
		for k, row := range transition.Rows {
			r.table.Rows[row].Value = f.starts[k]
		}
	}
}
