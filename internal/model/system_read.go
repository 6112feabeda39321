package model

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// systemReader is the front end for the system form: matrices or formulas.
type systemReader struct {
	*Model
	root         yamlfile.Node
	observations []string
}

func readSystemForm(m *Model, table tableBuilder, root yamlfile.Node) {
	r := systemReader{m, root, root.Get("observations").Required("observations: [flow]").Names()}
	m.States = root.Get("states").Names()
	checkStateNames(root.Get("states"), m.States, MaxStates)
	checkStateNames(root.Get("observations"), r.observations, MaxEquations)
	r.readParameters(table)
	table.constrain(root.Get("constraints"))
	table.finish(root.Get("constraints"))

	var first Step
	for _, name := range r.observations {
		column := m.column(name, Measurement, root.Get("observations").Line)
		first.Equations = append(first.Equations, Equation{Name: name, Column: column, Kind: Continuous})
	}
	for j, mean := range r.readEquations("observation", r.observations, Regressor) {
		first.Equations[j].Mean = mean
	}
	first.Noise = r.readCovariance(root.Get("measurement_cov"), "measurement_cov", r.observations, Regressor)
	later := first
	later.Transition = r.addInputs(r.readEquations("transition", m.States, Driver))
	later.Shock = r.readCovariance(root.Get("shock_cov"), "shock_cov", m.States, Driver)
	m.Steps = []Step{first, later}
	r.readInitial(root.Get("initial").Required("initial: diffuse, initial: stationary, or initial: {mean: [0], cov: [1]}"))
}

func (r systemReader) readParameters(table tableBuilder) {
	for _, entry := range r.root.Get("parameters").Entries() {
		if slices.Contains(r.States, entry.Name) {
			entry.Key.Fail("rename one of them", "%q is also a state", entry.Name)
		}
		row, spec := table.add(entry.Key, Key{Declared, 0, entry.Name, NoName}), entry.Value
		if spec.Present() && !spec.IsMap() {
			spec.Fail("write {start: X} to estimate it, or {value: X} to fix it", "it is not clear whether this is a start or a fixed value")
		}
		lower, upper := readBounds(spec.Only(Keys["parameter"]...))
		start := spec.Get("start").NumberOr(math.NaN())
		if start < lower || start > upper {
			spec.Fail("move the start inside", "the start %v is outside the bounds [%v, %v]", start, lower, upper)
		}
		table.Rows[row].Value = start
		table.bound(spec, row, lower, upper)
		if value := spec.Get("value"); value.Present() {
			if !math.IsNaN(start) {
				spec.Fail("keep start to estimate it, or value to fix it", "it has both a start and a fixed value")
			}
			table.fix(value, row, value.Number())
		}
	}
}

// readTerm resolves each name as a state, a parameter or else a column of the data.
func (r systemReader) readTerm(n yamlfile.Node, role Role, readsStates bool) Term {
	f := readFormula(n)
	terms := make([]Term, len(f.Names))
	for i, name := range f.Names {
		row, declared := r.Params.Find(Key{Declared, 0, name, NoName})
		switch state := slices.Index(r.States, name); {
		case state >= 0 && !readsStates:
			n.Fail("write the transition or the observation as a map of formulas", "this entry cannot read the state %q", name)
		case state >= 0:
			terms[i] = func(_ *Scope, x []graph.Num) graph.Num { return x[state] }
		case declared:
			terms[i] = parameter(row)
		default:
			if len(r.Columns) > MaxFree {
				n.Fail("use fewer", "the model reads more than the limit of %d columns", MaxFree)
			}
			terms[i] = dataTerm(r.column(name, role, n.Line))
		}
	}
	return func(s *Scope, x []graph.Num) graph.Num {
		return f.Evaluate(s.G, func(i int) graph.Num { return terms[i](s, x) })
	}
}

func dataTerm(column int) Term {
	return func(s *Scope, _ []graph.Num) graph.Num { return s.Data(column, 0) }
}

func checkLength(list yamlfile.Node, what string, names []string) []yamlfile.Node {
	items := list.Items()
	if len(items) != len(names) {
		list.Fail("it needs one for each of "+abbreviate(names), "it has %d %s, not %d", len(items), what, len(names))
	}
	return items
}

func (r systemReader) readVector(list yamlfile.Node, names []string, role Role) []Term {
	var terms []Term
	for _, item := range checkLength(list, "entries", names) {
		terms = append(terms, r.readTerm(item, role, false))
	}
	return terms
}

func (r systemReader) readMatrix(matrix yamlfile.Node, rows, columns []string, role Role) [][]Term {
	var terms [][]Term
	for _, row := range checkLength(matrix, "rows", rows) {
		terms = append(terms, r.readVector(row, columns, role))
	}
	return terms
}

// readEquations reads a matrix that multiplies the state, or a formula for each name.
func (r systemReader) readEquations(key string, names []string, role Role) []Term {
	n, terms := r.root.Get(key).Required(key+": [[1]]"), make([]Term, len(names))
	if n.IsMap() {
		n.Only(names...)
		for i, name := range names {
			terms[i] = r.readTerm(n.Get(name).Required(name+": "+r.States[0]), role, true)
		}
		return terms
	}
	for i, row := range r.readMatrix(n, names, r.States, role) {
		terms[i] = func(s *Scope, x []graph.Num) graph.Num { return s.G.Dot(s.Evaluate(row, nil), x) }
	}
	return terms
}

func (r systemReader) addInputs(transition []Term) []Term {
	list, matrix := r.root.Get("inputs"), r.root.Get("input_matrix")
	names := list.Names()
	if !matrix.Present() {
		for _, name := range names {
			if !slices.ContainsFunc(r.Columns, func(c Column) bool { return c.Name == name }) {
				list.Fail("add an input_matrix with a row for each state, or use it in a formula", "nothing reads the input %q", name)
			}
		}
		return transition
	}
	list.Required("inputs: [thrust], naming the columns of input_matrix")
	var inputs []Term
	for _, name := range names {
		inputs = append(inputs, dataTerm(r.column(name, Driver, list.Line)))
	}
	for i, row := range r.readMatrix(matrix, r.States, names, Driver) {
		own := transition[i]
		transition[i] = func(s *Scope, x []graph.Num) graph.Num {
			return own(s, x).Add(s.G.Dot(s.Evaluate(row, nil), s.Evaluate(inputs, nil)))
		}
	}
	return transition
}

// readCovariance reads a matrix or a list of variances.
func (r systemReader) readCovariance(n yamlfile.Node, name string, names []string, role Role) Noise {
	noise := emptyNoise(len(names), false)
	noise.Name, noise.Line = name, n.Required(name+": [1]").Line
	if !isPerPeriod(n) {
		for i, variance := range r.readVector(n, names, role) {
			noise.Upper[i][i] = variance
		}
		return noise
	}
	full := r.readMatrix(n, names, names, role)
	for i := range full {
		for j := i; j < len(full); j++ {
			noise.Upper[i][j] = full[i][j]
			if !r.agree(full[i][j], full[j][i]) && (name != initialCov || !r.isDiffuse(i) && !r.isDiffuse(j)) {
				n.Items()[j].Fail("make the two entries equal", "%s is not symmetric: the entry for %s and %s differs from the one for %s and %s",
					name, names[j], names[i], names[i], names[j])
			}
		}
	}
	return noise
}

const initialCov = "initial.cov"

func (m *Model) isDiffuse(state int) bool { return m.Diffuse != nil && m.Diffuse[state] }

func (r systemReader) readInitial(n yamlfile.Node) {
	start := Component{Weight: constant(1), Spread: emptyNoise(len(r.States), true)}
	start.Mean = slices.Repeat([]Term{constant(0)}, len(r.States))
	switch starts := []string{"diffuse", "stationary"}; {
	case n.IsMap():
		r.readKnownStart(n.Only(Keys["initial"]...), &start)
	case n.Text() == "diffuse":
		r.Diffuse = slices.Repeat([]bool{true}, len(r.States))
	case n.Text() == "stationary":
		r.Stationary = true
	default:
		n.Fail(mistake.Suggest(n.Text(), starts), "there is no start %q", n.Text())
	}
	r.Components = []Component{start}
	if (r.Stationary || r.Diffuse != nil) && !r.isAffine(r.Steps[1].Transition) || r.Diffuse != nil && !r.IsLinear() {
		n.Fail("give {mean, cov}, with large variances if little is known",
			"a diffuse or stationary start needs equations that are linear in the states")
	}
}

func (r systemReader) readKnownStart(n yamlfile.Node, start *Component) {
	diffuse := n.Get("diffuse").Names()
	for _, name := range diffuse {
		if !slices.Contains(r.States, name) {
			n.Get("diffuse").Fail(mistake.Suggest(name, r.States), "%q is not a state", name)
		}
		if r.Diffuse == nil {
			r.Diffuse = make([]bool, len(r.States))
		}
		r.Diffuse[slices.Index(r.States, name)] = true
	}
	if len(diffuse) == len(r.States) {
		return
	}
	start.Mean = r.readVector(n.Get("mean").Required("mean: [0]"), r.States, Driver)
	start.Spread = r.readCovariance(n.Get("cov"), initialCov, r.States, Driver)
	for i := range r.States {
		if r.isDiffuse(i) {
			start.Mean[i] = constant(0)
			for j := range r.States {
				start.Spread.Upper[i][j], start.Spread.Upper[j][i] = nil, nil
			}
		}
	}
}
