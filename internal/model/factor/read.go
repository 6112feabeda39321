package factor

import (
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// reader is the front end for the factor form, a superset of skillmodels' files.
type reader struct {
	*model.Model
	form       *Form
	table      params.Builder
	root       yamlfile.Node
	factors    []yamlfile.Node // by factor; absent for the incomplete ones, which come last
	incomplete []string
	measured   []string // see measureNames
	periods    int
}

// Read fills a model from a file in the factor form.
func Read(m *model.Model, table params.Builder, root yamlfile.Node) {
	form := &Form{model: m}
	m.Form, m.Grid = form, true
	r := reader{Model: m, form: form, table: table, root: root}
	r.readFactors()
	r.readColumns()
	r.periods = r.countPeriods()
	r.readMeasures()
	r.readAnchors()
	r.readFamilies()
	r.readCorrections()
	shocks, errors := r.readShockLinks(), r.readErrorLinks()
	form.shocks, form.errors = formBlocks(shocks), formBlocks(errors)
	r.addErrorStates()
	r.readKappas()

	r.addRows()
	r.addCorrelationRows(shocks, form.shocks, func(m member) int { return form.Law(m.period, m.index).Shock })
	r.addCorrelationRows(errors, form.errors, func(m member) int { return form.Measures[m.period][m.index].SD })
	r.declareParameters()
	r.constrain(shocks)

	for t := range r.periods {
		m.Steps, m.Current = append(m.Steps, form.step(t)), append(m.Current, form.needs(t))
	}
	for _, component := range form.Mixture {
		m.Components = append(m.Components, form.component(component))
	}
	incomplete := r.incomplete
	m.Inspect = func(data *panel.Panel) []string { return form.inspect(data, incomplete) }
	m.Params.Translate = form.joinHalfPeriods
}

func (r *reader) readFactors() {
	for _, entry := range r.root.Get("factors").Entries() {
		spec := entry.Value.Required("{measurements: [a, b]}").Only(model.Keys["factor"]...)
		r.States, r.factors = append(r.States, entry.Name), append(r.factors, spec)
		r.form.Endogenous = append(r.form.Endogenous, spec.Get("is_endogenous").Bool())
		switch factor := len(r.factors) - 1; {
		case spec.Get("is_correction").Bool():
			spec.Get("is_correction").Fail("remove this factor, and give the endogenous one correction: {instruments: [...]}", "a control function is not a factor of its own")
		case r.form.Endogenous[factor] && r.isConstant(factor):
			spec.Get("transition_function").Fail("give it another function, or remove is_endogenous", "an endogenous factor is set anew in each period, so it cannot be constant")
		case !r.form.Endogenous[factor] && !r.readsOwnLag(factor):
			spec.Get("has_initial_distribution").Fail("add is_endogenous: true", "only an endogenous factor can do without a first distribution")
		}
	}
	list := r.root.Get("incomplete_factors")
	r.incomplete = list.Names()
	for _, name := range r.incomplete {
		if slices.Contains(r.States, name) {
			list.Fail("rename the latent factor", "%q is also a latent factor", name)
		}
		r.States, r.factors, r.form.Endogenous = append(r.States, name), append(r.factors, list.Absent()), append(r.form.Endogenous, false)
	}
	model.CheckStateNames(r.root.Get("factors"), r.States, model.MaxFactors)
	for factor, endogenous := range r.form.Endogenous {
		if !endogenous {
			r.form.Initial = append(r.form.Initial, factor)
		}
	}
}

func (r *reader) readColumns() {
	if r.Layout.AbsentRows == panel.AbsentSkip {
		r.root.Get("data").Get("absent_rows").Fail("leave out absent_rows", "the factor form gives every person every period")
	}
	columns := func(key string, role panel.Role, limit int) (found []int) {
		list := r.root.Get(key)
		if len(list.Names()) > limit {
			list.Fail("use fewer", "there are more than the limit of %d", limit)
		}
		for _, name := range list.Names() {
			switch {
			case role != panel.Driver || !slices.Contains(r.States, name):
				found = append(found, r.AddColumn(name, role, list.Line))
			case !slices.Contains(r.incomplete, name):
				list.Fail("rename the latent factor", "%q is also a latent factor", name)
			}
		}
		return found
	}
	r.form.Controls = columns("controls", panel.Control, model.MaxEquations)
	r.form.Observed = columns("observed_factors", panel.Driver, model.MaxStates)
	r.form.InitialControls = columns("initial_controls", panel.Initial, model.MaxEquations)
	if r.form.InitialControls != nil && r.form.Initial == nil {
		r.root.Get("initial_controls").Fail("list them under observed_factors instead", "every factor is endogenous, so none has a first mean to shift")
	}
}

// hide adds a state that no table shows. Its name has brackets, so that it is no factor's.
func (r *reader) hide(name string) { r.States, r.Hidden = append(r.States, name), r.Hidden+1 }

func (r *reader) factorCalled(n yamlfile.Node) int {
	factor := slices.Index(r.Shown(), n.Text())
	if factor < 0 {
		n.Fail(mistake.Suggest(n.Text(), r.Shown()), "%q is not a latent factor", n.Text())
	}
	return factor
}

func (r *reader) isIncomplete(factor int) bool { return factor >= len(r.factors)-len(r.incomplete) }

func (r *reader) isConstant(factor int) bool {
	function := r.factors[factor].Get("transition_function")
	return function.Present() && !function.IsMap() && function.Text() == "constant"
}

func (r *reader) hasShock(factor int) bool {
	key := r.factors[factor].Get("has_production_shock")
	return !key.Present() || key.Bool()
}

// exists reports whether a factor has a value in period t. An endogenous one has none in a last period that does not measure it.
func (r *reader) exists(t, factor int) bool {
	return !r.form.Endogenous[factor] || t < r.periods-1 ||
		slices.ContainsFunc(r.form.Measures[t], func(m Measure) bool { return slices.Contains(m.Factors, factor) })
}

// hasLaw reports whether a factor has an equation whose rows have period t.
func (r *reader) hasLaw(t, factor int) bool {
	return t < r.periods-1 || r.form.Endogenous[factor] && r.exists(t, factor)
}

func (r *reader) readOptions() (components int) {
	options := r.root.Get("estimation_options").Only(model.Keys["estimation_options"]...)
	for _, place := range []yamlfile.Node{r.root, options} {
		if stated := place.Get("n_mixtures"); stated.Present() {
			if components > 0 && components != stated.Int(1, model.MaxComponents) {
				stated.Fail("keep one of them", "n_mixtures is %d at the top of the file", components)
			}
			components = stated.Int(1, model.MaxComponents)
		}
	}
	scale := options.Get("sigma_points_scale")
	if r.Kappa = scale.NumberOr(model.DefaultKappa); r.Kappa < 0 {
		scale.Fail("the default is 2", "a square-root filter needs a scale of zero or more")
	}
	if slices.ContainsFunc(options.Entries(), func(e yamlfile.Entry) bool { return strings.HasPrefix(e.Name, "clipping_") }) {
		r.Notes = append(r.Notes, "kfest has no use for the clipping_* options: it never clips the likelihood")
	}
	if components > 1 && r.form.Initial == nil {
		r.root.Fail("remove n_mixtures", "every factor is endogenous, so there is no first distribution to mix")
	}
	return max(components, 1)
}
