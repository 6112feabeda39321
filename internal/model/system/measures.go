package system

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
	"github.com/kfest/kfest/internal/numbers"
)

const measurementCov = "measurement_cov"

// readMeasures returns an equation for each observation, with its family but without its mean. It adds the families' rows.
func (r reader) readMeasures(table params.Builder) (equations []model.Equation) {
	at := r.root.Get("measurement_models")
	declared := family.Read(at, r.observations)
	for _, name := range r.observations {
		column := r.AddColumn(name, panel.Measurement, r.root.Get("observations").Line)
		equations = append(equations, model.Equation{Name: name, Column: column})
	}
	for j, e := range equations {
		f := declared.Of(e.Name)
		equations[j] = r.WithFamily(e, f, table.AddShape(at, f.Spec(), 0, e.Name), at.Line)
	}
	return equations
}

// readMeasurementNoise reads the entries of measurement_cov that the equations' families have a use for.
// A variance that reads the states goes to its equation's family instead.
func (r reader) readMeasurementNoise(equations []model.Equation) model.Noise {
	n := r.root.Get(measurementCov)
	noise := model.EmptyNoise(len(equations), false)
	noise.Name, noise.Line = measurementCov, n.Line
	switch {
	case !n.Present() && !slices.ContainsFunc(equations, func(e model.Equation) bool { return e.Family.Spec().HasFreeSD() }):
		return noise
	case n.IsListOfLists():
		return r.withoutOtherFamilies(n, r.readCovariance(n, measurementCov, r.observations, panel.Regressor), equations)
	}
	for j, item := range checkLength(n.Required(measurementCov+": [1]"), "entries", r.observations) {
		switch e := &equations[j]; {
		case !e.Family.Spec().HasFreeSD():
			r.noteUnread(item, *e)
		case !slices.ContainsFunc(model.ReadFormula(item).Names, func(name string) bool { return slices.Contains(r.States, name) }):
			noise.Upper[j][j] = r.readTerm(item, panel.Regressor, false)
		case e.Family != family.Gaussian:
			item.Fail("make the variance a parameter, or the measure gaussian", "the variance of the %s measure %q cannot read the states", e.Family.Name(), e.Name)
		default:
			e.Family = model.Volatile(r.readTerm(item, panel.Regressor, true))
			r.checkDiffuseVariance(item, *e)
		}
	}
	return noise
}

// checkDiffuseVariance refuses a variance that reads a diffuse state, unless one datum pins its logarithm down.
func (r reader) checkDiffuseVariance(item yamlfile.Node, e model.Equation) {
	var diffuse []string
	if initial := r.root.Get("initial"); initial.IsMap() {
		diffuse = initial.Get("diffuse").Names()
	} else if initial.Present() && initial.Text() == "diffuse" {
		diffuse = r.States
	}
	slopes, affine := model.NewScope(r.Params).Slopes(e.Mean, len(r.States))
	if affine && !slices.ContainsFunc(slopes, func(h graph.Num) bool { return !h.IsZero() }) && r.IsAffine([]model.Term{e.LogVariance}) {
		return
	}
	for _, name := range model.ReadFormula(item).Names {
		if slices.Contains(diffuse, name) && slices.Contains(r.States, name) {
			item.Fail("give that state a prior, as in initial: {diffuse: [the others], mean: [...], cov: [...]}",
				"this variance cannot read the diffuse state %q unless its logarithm is linear and the mean of %q reads no state", name, e.Name)
		}
	}
}

// withoutOtherFamilies refuses a covariance with a measure that is not Gaussian, and drops the variances that nothing reads.
func (r reader) withoutOtherFamilies(n yamlfile.Node, noise model.Noise, equations []model.Equation) model.Noise {
	for i, e := range equations {
		if e.Family == family.Gaussian {
			continue
		}
		for j, item := range n.Items()[i].Items() {
			entry := &noise.Upper[min(i, j)][max(i, j)]
			switch {
			case i == j && e.Family.Spec().HasFreeSD():
				continue
			case i == j:
				r.noteUnread(item, e)
			case *entry != nil && !r.Agree(*entry, model.Constant(0)):
				item.Fail("write 0, and let a state carry what the two share", "the noise of the %s measure %q cannot be correlated with that of %q",
					e.Family.Name(), e.Name, equations[j].Name)
			}
			*entry = nil
		}
	}
	return noise
}

// noteUnread tells of a variance that its family has no use for, unless it is a mere placeholder.
func (r reader) noteUnread(item yamlfile.Node, e model.Equation) {
	if item.Present() && item.Text() != "0" && item.Text() != "1" {
		r.Notes = append(r.Notes, "the entry of "+measurementCov+" for "+e.Name+" is not read: a "+e.Family.Name()+" measure has no variance of its own")
	}
}

// startShapes gives the cutpoints and dispersions without a value one that suits the data, which may be nil.
// It takes the states to explain half of each measure.
func (m form) startShapes(values []float64, data *panel.Panel) {
	for _, e := range m.Steps[0].Equations {
		spec := e.Family.Spec()
		rows := m.Params.ShapeRows(spec, 0, e.Name)
		if len(rows) == 0 {
			continue
		}
		guesses := numbers.Missing(len(values))
		if data != nil {
			proxy := family.NewProxy(spec, slices.DeleteFunc(slices.Clone(data.Column(e.Column)), math.IsNaN), nil)
			mean, variance := stat.PopMeanVariance(proxy.Values, nil)
			for k, guess := range proxy.Calibrate(mean, variance/2, variance/2).Rows {
				guesses[rows[k]] = guess
			}
		}
		m.Params.StartShape(values, spec, rows, guesses)
	}
}
