package factor

import (
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

func (r *reader) countPeriods() int {
	periods := 0
	for _, spec := range r.factors {
		if list := spec.Get("measurements"); list.IsListOfLists() {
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
	return slices.ContainsFunc(r.factors, func(spec yamlfile.Node) bool {
		list := spec.Get("measurements")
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
	for factor, spec := range r.factors[:len(r.factors)-len(r.incomplete)] {
		list := spec.Get("measurements").Required("measurements: [read, math]")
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
	r.measureIncomplete()
	if !slices.ContainsFunc(r.Columns, func(c panel.Column) bool { return c.Role == panel.Measurement }) {
		r.root.Get("factors").Fail("list the columns that measure each factor", "no factor has a measurement")
	}
}

// measureIncomplete makes each incomplete factor's column its measure in every period.
func (r *reader) measureIncomplete() {
	list := r.root.Get("incomplete_factors")
	for _, name := range r.incomplete {
		for t, measures := range r.form.Measures {
			if r.find(t, name) >= 0 {
				list.Fail("list it in one place", "%q is also a measurement", name)
			}
			r.form.Measures[t] = append(measures, Measure{Name: name, Column: r.AddColumn(name, panel.Measurement, list.Line), Factors: []int{slices.Index(r.States, name)}})
		}
	}
}

func (r *reader) readFamilies() {
	declared := family.Read(r.root.Get("measurement_models"), r.ColumnNames(panel.Measurement))
	for _, name := range r.incomplete {
		if declared.Of(name) != family.Gaussian {
			r.root.Get("measurement_models").Get(name).Fail("make it the measure of an ordinary factor instead", "an incomplete factor is continuous, and measured without error")
		}
	}
	for _, measures := range r.form.Measures {
		for j := range measures {
			measures[j].Family = declared.Of(r.Columns[measures[j].Column].Name)
		}
	}
}
