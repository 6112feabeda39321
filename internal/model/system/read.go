package system

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/formula"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// reader is the front end for the system form: matrices or formulas.
type reader struct {
	*model.Model
	root         yamlfile.Node
	observations []string
}

// Read fills a model from a file in the system form.
func Read(m *model.Model, table params.Builder, root yamlfile.Node) {
	r := reader{m, root, root.Get("observations").Required("observations: [flow]").Names()}
	m.Form = form{m}
	m.States = root.Get("states").Names()
	model.CheckStateNames(root.Get("states"), m.States, model.MaxStates)
	model.CheckStateNames(root.Get("observations"), r.observations, model.MaxEquations)
	r.readParameters(table)
	first := model.Step{Equations: r.readMeasures(table)}
	table.Constrain(root.Get("constraints"))
	table.Finish(root.Get("constraints"))

	for j, mean := range r.readEquations("observation", r.observations, panel.Regressor) {
		first.Equations[j].Mean = mean
	}
	first.Noise = r.readMeasurementNoise(first.Equations)
	r.readAngles(first.Equations)
	later := first
	means := r.addInputs(r.readEquations("transition", m.States, panel.Driver))
	later.Transitions = []model.Transition{{Means: means, Shock: r.readShock()}}
	m.Steps = []model.Step{first, later}
	r.readInitial(root.Get("initial").Required("initial: diffuse, initial: stationary, or initial: {mean: [0], cov: [1]}"))
}

func (r reader) readParameters(table params.Builder) {
	for _, entry := range r.root.Get("parameters").Entries() {
		if slices.Contains(r.States, entry.Name) {
			entry.Key.Fail("rename one of them", "%q is also a state", entry.Name)
		}
		table.Declare(entry)
	}
}

// readTerm resolves each name as a state, a parameter or else a column of the data.
func (r reader) readTerm(n yamlfile.Node, role panel.Role, readsStates bool) model.Term {
	f := &model.Written{Formula: model.ReadFormula(n), Text: n.Text(), Line: n.Line}
	terms := make([]model.Term, len(f.Names))
	for i, name := range f.Names {
		row, declared := r.Params.Find(params.NewKey(params.Declared, 0, name, params.NoName))
		switch state := slices.Index(r.States, name); {
		case state >= 0 && !readsStates:
			n.Fail("write the transition or the observation as a map of formulas", "this entry cannot read the state %q", name)
		case state >= 0:
			terms[i] = func(_ *model.Scope, x []graph.Num) graph.Num { return x[state] }
		case declared:
			terms[i] = model.Parameter(row)
		default:
			if len(r.Columns) > params.MaxFree {
				n.Fail("use fewer", "the model reads more than the limit of %d columns", params.MaxFree)
			}
			terms[i] = r.columnTerm(panel.Column{Name: name, Role: role, Line: n.Line})
		}
	}
	return func(s *model.Scope, x []graph.Num) graph.Num { return f.Trace(s, s.Evaluate(terms, x)) }
}

// columnTerm reads a column. A name such as pi is that constant, unless the data turn out to have such a column.
func (r reader) columnTerm(c panel.Column) model.Term {
	value, isConstant := formula.Constant(c.Name)
	if !isConstant {
		return dataTerm(r.AddColumn(c.Name, c.Role, c.Line))
	}
	r.Optional = append(r.Optional, c)
	return func(s *model.Scope, _ []graph.Num) graph.Num {
		if column := slices.IndexFunc(r.Columns, func(given panel.Column) bool { return given.Name == c.Name && given.Role == c.Role }); column >= 0 {
			return s.Data(column, 0)
		}
		return s.G.Const(value)
	}
}

// readAngles marks the observations whose residuals are wrapped.
func (r reader) readAngles(equations []model.Equation) {
	list := r.root.Get("angles")
	for _, name := range list.Names() {
		j := slices.Index(r.observations, name)
		if j < 0 {
			list.Fail(mistake.Suggest(name, r.observations), "%q is not an observation", name)
		}
		if equations[j].Angle = true; equations[j].Family != family.Gaussian {
			list.Fail("leave it out of angles", "%q cannot be an angle: its noise is not normal with a variance of its own", name)
		}
	}
}

func dataTerm(column int) model.Term {
	return func(s *model.Scope, _ []graph.Num) graph.Num { return s.Data(column, 0) }
}

func checkLength(list yamlfile.Node, what string, names []string) []yamlfile.Node {
	items := list.Items()
	if len(items) != len(names) {
		list.Fail("it needs one for each of "+phrase.Abbreviate(names), "it has %d %s, not %d", len(items), what, len(names))
	}
	return items
}

func (r reader) readVector(list yamlfile.Node, names []string, role panel.Role) []model.Term {
	var terms []model.Term
	for _, item := range checkLength(list, "entries", names) {
		terms = append(terms, r.readTerm(item, role, false))
	}
	return terms
}

func (r reader) readMatrix(matrix yamlfile.Node, rows, columns []string, role panel.Role) [][]model.Term {
	var terms [][]model.Term
	for _, row := range checkLength(matrix, "rows", rows) {
		terms = append(terms, r.readVector(row, columns, role))
	}
	return terms
}

// readEquations reads a matrix that multiplies the state, or a formula for each name.
func (r reader) readEquations(key string, names []string, role panel.Role) []model.Term {
	n, terms := r.root.Get(key).Required(key+": [[1]]"), make([]model.Term, len(names))
	if n.IsMap() {
		n.Only(names...)
		for i, name := range names {
			terms[i] = r.readTerm(n.Get(name).Required(name+": "+r.States[0]), role, true)
		}
		return terms
	}
	for i, row := range r.readMatrix(n, names, r.States, role) {
		terms[i] = func(s *model.Scope, x []graph.Num) graph.Num { return s.G.Dot(s.Evaluate(row, nil), x) }
	}
	return terms
}

func (r reader) addInputs(transition []model.Term) []model.Term {
	list, matrix := r.root.Get("inputs"), r.root.Get("input_matrix")
	names := list.Names()
	if !matrix.Present() {
		for _, name := range names {
			if !slices.ContainsFunc(r.Columns, func(c panel.Column) bool { return c.Name == name }) {
				list.Fail("add an input_matrix with a row for each state, or use it in a formula", "nothing reads the input %q", name)
			}
		}
		return transition
	}
	list.Required("inputs: [thrust], naming the columns of input_matrix")
	var inputs []model.Term
	for _, name := range names {
		inputs = append(inputs, dataTerm(r.AddColumn(name, panel.Driver, list.Line)))
	}
	for i, row := range r.readMatrix(matrix, r.States, names, panel.Driver) {
		own := transition[i]
		transition[i] = func(s *model.Scope, x []graph.Num) graph.Num {
			return own(s, x).Add(s.G.Dot(s.Evaluate(row, nil), s.Evaluate(inputs, nil)))
		}
	}
	return transition
}

// readCovariance reads a matrix or a list of variances.
func (r reader) readCovariance(n yamlfile.Node, name string, names []string, role panel.Role) model.Noise {
	noise := model.EmptyNoise(len(names), false)
	noise.Name, noise.Line = name, n.Required(name+": [1]").Line
	if !n.IsListOfLists() {
		for i, variance := range r.readVector(n, names, role) {
			noise.Upper[i][i] = variance
		}
		return noise
	}
	full := r.readMatrix(n, names, names, role)
	var cells [][]yamlfile.Node
	for _, row := range n.Items() {
		cells = append(cells, row.Items())
	}
	for i := range full {
		for j := i; j < len(full); j++ {
			if i == j || cells[i][j].Text() != "0" {
				noise.Upper[i][j] = full[i][j]
			}
			if cells[i][j].Text() != cells[j][i].Text() && !r.Agree(full[i][j], full[j][i]) && (name != initialCov || !r.isDiffuse(i) && !r.isDiffuse(j)) {
				n.Items()[j].Fail("make the two entries equal", "%s is not symmetric: the entry for %s and %s differs from the one for %s and %s",
					name, names[j], names[i], names[i], names[j])
			}
		}
	}
	return noise
}

// readShock reads shock_cov, which describes the states' shocks or else those that shock_matrix multiplies.
func (r reader) readShock() model.Noise {
	matrix, covariance := r.root.Get("shock_matrix"), r.root.Get("shock_cov")
	if !matrix.Present() {
		return r.readCovariance(covariance, "shock_cov", r.States, panel.Driver)
	}
	shocks := make([]string, len(covariance.Required("shock_cov: [1]").Items()))
	if len(shocks) == 0 || len(shocks) > model.MaxEquations {
		covariance.Fail("list at least one, and no more than the limit", "there are %d shocks, and the limit is %d", len(shocks), model.MaxEquations)
	}
	for k := range shocks {
		shocks[k] = fmt.Sprintf("shock %d of shock_cov", k+1)
	}
	noise := r.readCovariance(covariance, "shock_cov", shocks, panel.Driver)
	noise.Loading = r.readMatrix(matrix, r.States, shocks, panel.Driver)
	return noise
}
