package factor

import (
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// reader is the front end for the factor form, a superset of skillmodels' files.
type reader struct {
	*model.Model
	form    *Form
	table   params.Builder
	root    yamlfile.Node
	factors []yamlfile.Entry
	periods int
}

// Read fills a model from a file in the factor form.
func Read(m *model.Model, table params.Builder, root yamlfile.Node) {
	form := &Form{model: m}
	m.Form, m.Grid = form, true
	r := reader{Model: m, form: form, table: table, root: root, factors: root.Get("factors").Entries()}
	r.readNames()
	r.periods = r.countPeriods()
	r.readMeasures()
	r.readAnchors()
	r.readFamilies()
	r.addRows(r.readFunctions(), r.readOptions())
	for factor, entry := range r.factors {
		r.normalize(factor, entry.Value.Get("normalizations").Only(model.Keys["normalizations"]...))
	}
	r.fixAnchors()
	r.tieStages()
	table.Constrain(root.Get("constraints"))
	r.floorDeviations()
	table.Finish(root.Get("constraints"))

	for t := range r.periods {
		m.Steps = append(m.Steps, form.step(t))
	}
	for _, component := range form.Mixture {
		m.Components = append(m.Components, component.component())
	}
}

func (r *reader) readNames() {
	for _, entry := range r.factors {
		r.States = append(r.States, entry.Name)
		entry.Value.Required("{measurements: [a, b]}").Only(model.Keys["factor"]...)
		for _, key := range []string{"is_endogenous", "is_correction"} {
			if flag := entry.Value.Get(key); flag.Bool() {
				flag.Fail("give the factor an ordinary transition function, and remove this key",
					"kfest does not split periods for endogenous factors")
			}
		}
	}
	model.CheckStateNames(r.root.Get("factors"), r.States, model.MaxFactors)
	columns := func(key string, role panel.Role, limit int) (found []int) {
		list := r.root.Get(key)
		if len(list.Names()) > limit {
			list.Fail("use fewer", "there are more than the limit of %d", limit)
		}
		for _, name := range list.Names() {
			if role == panel.Driver && slices.Contains(r.States, name) {
				list.Fail("rename the latent factor", "%q is also a latent factor", name)
			}
			found = append(found, r.AddColumn(name, role, list.Line))
		}
		return found
	}
	r.form.Controls = columns("controls", panel.Control, model.MaxEquations)
	r.form.Observed = columns("observed_factors", panel.Driver, model.MaxStates)
}

func (r *reader) countPeriods() int {
	periods := 0
	for _, entry := range r.factors {
		if list := entry.Value.Get("measurements"); list.IsListOfLists() {
			periods = max(periods, len(list.Items()))
		}
	}
	listed := len(r.Layout.Periods)
	switch stated, stagemap := r.root.Get("periods"), r.root.Get("stagemap"); {
	case stated.Present():
		periods = stated.Int(1, model.MaxPeriods)
	case listed > 0:
		periods = listed
	case stagemap.Present() && (periods <= 1 || r.hasFlatList()):
		periods = max(periods, len(stagemap.Items())+1)
	case periods == 0 || periods == 1 && r.hasFlatList():
		stated.Fail("add it, as in periods: 4", "one list of measurements serves all periods, but nothing says how many there are")
	}
	if listed > 0 && listed != periods {
		r.root.Get("data").Get("periods").Fail("list one label for each period", "there are %d labels, but the model has %d periods", listed, periods)
	}
	if periods > model.MaxPeriods {
		r.root.Fail("the system form takes series of any length", "the model has %d periods, more than the limit of %d", periods, model.MaxPeriods)
	}
	return periods
}

func (r *reader) hasFlatList() bool {
	return slices.ContainsFunc(r.factors, func(entry yamlfile.Entry) bool {
		list := entry.Value.Get("measurements")
		return len(list.OneOrMore()) > 0 && !list.IsListOfLists()
	})
}

// byPeriod returns a value for each period, or for the first few.
func (r *reader) byPeriod(n yamlfile.Node, perPeriod bool) []yamlfile.Node {
	if !perPeriod {
		return slices.Repeat([]yamlfile.Node{n}, r.periods)
	}
	if len(n.Items()) > r.periods {
		n.Fail("shorten the list, or raise periods", "this lists %d periods, but the model has %d", len(n.Items()), r.periods)
	}
	return n.Items()
}

func (r *reader) find(t int, name string) int {
	return slices.IndexFunc(r.form.Measures[t], func(m Measure) bool { return m.Name == name })
}

func (r *reader) readMeasures() {
	measures := make([][]Measure, r.periods)
	r.form.Measures = measures
	loadings := 0
	for factor, entry := range r.factors {
		list := entry.Value.Get("measurements").Required("measurements: [read, math]")
		for t, names := range r.byPeriod(list, list.IsListOfLists()) {
			for _, name := range names.Names() {
				if r.find(t, name) < 0 {
					measures[t] = append(measures[t], Measure{Name: name, Column: r.AddColumn(name, panel.Measurement, names.Line)})
				}
				measure := &measures[t][r.find(t, name)]
				measure.Factors = append(measure.Factors, factor)
				if loadings++; loadings > params.MaxRows {
					params.TooManyRows(names)
				}
				if len(measures[t]) > model.MaxEquations || len(r.Columns) > params.MaxFree {
					names.Fail("use fewer", "there are more than the limit of %d measurements in a period, or of %d in all", model.MaxEquations, params.MaxFree)
				}
			}
		}
	}
	if !slices.ContainsFunc(r.Columns, func(c panel.Column) bool { return c.Role == panel.Measurement }) {
		r.root.Get("factors").Fail("list the columns that measure each factor", "no factor has a measurement")
	}
}

func (r *reader) readAnchors() {
	anchoring := r.root.Get("anchoring").Only(model.Keys["anchoring"]...)
	r.form.AnchorsIntercept = !anchoring.Get("ignore_constant_when_anchoring").Bool()
	outcomes := anchoring.Get("outcomes").Only(r.States...)
	for factor, name := range r.States {
		outcome := outcomes.Get(name)
		for t := 0; outcome.Present() && t < r.periods; t++ {
			r.form.Measures[t] = append(r.form.Measures[t], Measure{
				Name: outcome.Text() + "_" + name, Column: r.AddColumn(outcome.Text(), panel.Measurement, outcome.Line),
				Anchor: true, Factors: []int{factor},
			})
		}
	}
}

func (r *reader) readFamilies() {
	declared := family.Read(r.root.Get("measurement_models"), r.ColumnNames(panel.Measurement))
	for _, measures := range r.form.Measures {
		for j := range measures {
			measures[j].Family = declared.Of(r.Columns[measures[j].Column].Name)
		}
	}
}

func (r *reader) readFunctions() []*Function {
	functions := make([]*Function, len(r.factors))
	for factor, entry := range r.factors {
		if r.periods > 1 || entry.Value.Get("transition_function").Present() {
			functions[factor] = readFunction(entry.Value, factor, r.form.InputNames())
		}
	}
	return functions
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
	return max(components, 1)
}
