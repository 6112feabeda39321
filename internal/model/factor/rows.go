package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// addRows lays out the parameter table as skillmodels does.
func (r *reader) addRows() {
	first, later := r.readFunctions()
	at, components := r.root.Get("factors"), r.readOptions()
	r.addMeasureRows(at)
	r.form.laws = make([][]Transition, r.periods)
	r.form.Transitions = r.form.laws[:r.periods-1]
	for t, functions := 0, first; t < r.periods; t, functions = t+1, later {
		r.form.laws[t] = make([]Transition, len(functions))
		for factor, f := range functions {
			if r.hasLaw(t, factor) {
				r.form.laws[t][factor] = Transition{Function: f, Shock: r.addShock(at, t, factor)}
			}
		}
	}
	r.addMixtureRows(at, components)
	r.form.eachLaw(r.addTransitionRows)
	r.form.eachLaw(r.addKappaRows)
	r.form.InitialSlopes = make([][]int, len(r.form.Initial))
	for k, factor := range r.form.Initial {
		for _, column := range r.form.InitialControls {
			r.form.InitialSlopes[k] = append(r.form.InitialSlopes[k], r.table.Add(at, params.NewKey(params.InitialControls, 0, r.States[factor], r.Columns[column].Name)))
		}
	}
}

func (r *reader) addShock(at yamlfile.Node, t, factor int) int {
	shock := r.table.AddDeviation(at, params.NewKey(params.ShockSDs, t, r.States[factor], params.NoName))
	if r.isConstant(factor) {
		r.table.Fix(r.factors[factor].Get("transition_function"), shock, 0)
	} else if !r.hasShock(factor) {
		r.table.Fix(r.factors[factor].Get("has_production_shock"), shock, 0)
	}
	return shock
}

func (r *reader) addKappaRows(t, factor int, law *Transition) {
	for _, c := range r.form.Corrections {
		for _, kappa := range c.terms[factor] {
			kappa.Row = r.table.Add(r.factors[c.Factor].Get("correction"), params.NewKey(params.Kappas, t, r.States[factor], kappa.Name))
			law.Kappas = append(law.Kappas, kappa)
		}
	}
}

func (r *reader) declareParameters() {
	names := r.form.InputNames()
	for _, entry := range r.root.Get("parameters").Entries() {
		if slices.Contains(names, entry.Name) {
			entry.Key.Fail("rename the parameter", "%q is also a factor", entry.Name)
		}
		r.table.Declare(entry)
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
	names := r.namesOf(r.form.Initial)
	for k := range mixture {
		for _, name := range names {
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
		for i, name := range names {
			var rows []int
			for _, other := range names[:i+1] {
				rows = append(rows, r.table.Add(at, params.NewKey(params.InitialCholcovs, 0, ComponentName(k), name+"-"+other)))
			}
			// The last pivot has nothing below it, so only its square matters.
			r.table.Rows[rows[i]].Lower, r.table.Rows[rows[i]].Deviation = 0, i == len(names)-1
			mixture[k].Cholesky = append(mixture[k].Cholesky, rows)
		}
	}
}

func (r *reader) addTransitionRows(t, factor int, transition *Transition) {
	f, at := transition.Function, r.factors[factor].Get("transition_function")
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
