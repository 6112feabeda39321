package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// inputs returns the positions in InputNames of the latent and then the observed factors.
func (r *reader) inputs() (inputs []int) {
	for i := range len(r.States) + len(r.form.Observed) {
		if i < len(r.factors) || i >= len(r.States) {
			inputs = append(inputs, i)
		}
	}
	return inputs
}

func (r *reader) namesOf(inputs []int) []string {
	all, names := r.form.InputNames(), make([]string, len(inputs))
	for k, i := range inputs {
		names[k] = all[i]
	}
	return names
}

func (r *reader) inputsCalled(at yamlfile.Node, names []string) (inputs []int) {
	all := r.inputs()
	known := r.namesOf(all)
	for _, name := range names {
		if !slices.Contains(known, name) {
			at.Fail(mistake.Suggest(name, known), "%q is not a latent or observed factor", name)
		}
		inputs = append(inputs, all[slices.Index(known, name)])
	}
	return inputs
}

// readInputs returns what a factor's function reads.
func (r *reader) readInputs(factor int) []int {
	spec := r.factors[factor]
	list, correction := spec.Get("inputs"), spec.Get("correction")
	predictors := correction.Get("state_predictors")
	switch {
	case r.isConstant(factor) || r.isIncomplete(factor):
		list.Names()
		return []int{factor}
	case list.Present():
		inputs := r.inputsCalled(list, list.Names())
		if !r.readsOwnLag(factor) && slices.Contains(inputs, factor) {
			list.Fail("leave it out, or remove that key", "has_initial_distribution: false says that %s does not read its own lag", r.States[factor])
		}
		if len(predictors.Names()) > 0 {
			predictors.Fail("keep one of them", "inputs and state_predictors both say what %s reads", r.States[factor])
		}
		return inputs
	}
	inputs := r.inputs()
	if len(predictors.Names()) > 0 {
		inputs = r.inputsCalled(predictors, predictors.Names())
		instruments := r.inputsCalled(correction, correction.Get("instruments").Names())
		inputs = append(inputs, slices.DeleteFunc(instruments, func(i int) bool { return slices.Contains(inputs, i) })...)
	}
	names := r.form.InputNames()
	return slices.DeleteFunc(inputs, func(i int) bool {
		return i == factor && !r.readsOwnLag(factor) || slices.ContainsFunc(r.form.Corrections, func(c Correction) bool {
			return slices.Contains(c.Targets, factor) && slices.Contains(c.Instruments, names[i])
		})
	})
}

func (r *reader) readsOwnLag(factor int) bool {
	key := r.factors[factor].Get("has_initial_distribution")
	return !key.Present() || key.Bool()
}

// readFunctions returns each factor's function in the first period, which has no lags, and in the later ones.
func (r *reader) readFunctions() (first, later []*Function) {
	first, later = make([]*Function, len(r.factors)), make([]*Function, len(r.factors))
	for factor, spec := range r.factors {
		if !r.hasLaw(0, factor) && !spec.Get("transition_function").Present() {
			continue
		}
		inputs := r.readInputs(factor)
		later[factor] = r.readFunction(factor, inputs, nil)
		first[factor] = later[factor]
		isLag := func(i int) bool { return r.form.IsLag(factor, i) }
		if lag := slices.IndexFunc(inputs, isLag); lag >= 0 {
			if family := later[factor].Family; family == CES || family == GeneralCES {
				spec.Get("transition_function").Fail("list its inputs without the endogenous factors",
					"a CES may not read the lag of %s, which is endogenous and has no value before the first period", r.States[inputs[lag]])
			}
			lags := slices.DeleteFunc(slices.Clone(inputs), func(i int) bool { return !isLag(i) })
			first[factor] = r.readFunction(factor, slices.DeleteFunc(slices.Clone(inputs), isLag), r.namesOf(lags))
		}
	}
	return first, later
}

// readFunction reads a factor's function of some inputs. A formula may also name the zeros.
func (r *reader) readFunction(factor int, inputs []int, zeros []string) *Function {
	f, node := &Function{Name: "linear", Inputs: inputs}, r.factors[factor].Get("transition_function")
	if node.IsMap() {
		r.defineFormula(f, node.Only(model.Keys["formula"]...), zeros)
		return f
	}
	if !r.isIncomplete(factor) {
		f.Name = node.Required("transition_function: linear").Text()
	}
	define, known := builtIn[f.Name]
	if !known {
		node.Fail(mistake.Suggest(f.Name, FunctionNames()), "there is no transition function %q", f.Name)
	}
	if define(f, r.namesOf(inputs)); len(inputs) == 0 && f.Family != Polynomial {
		node.Fail("list at least one under inputs", "%s has no inputs", f.Name)
	}
	return f
}

func (r *reader) defineFormula(f *Function, node yamlfile.Node, zeros []string) {
	text, inputs := node.Get("formula").Required("formula: a + b * skill"), r.namesOf(f.Inputs)
	parsed := model.ReadFormula(text)
	f.Name, f.Family = text.Text(), Formula
	for _, entry := range node.Get("parameters").Entries() {
		if slices.Contains(inputs, entry.Name) {
			entry.Key.Fail("rename the parameter", "%q is also a factor", entry.Name)
		}
		f.Parameters, f.starts = append(f.Parameters, entry.Name), append(f.starts, entry.Value.NumberOr(math.NaN()))
	}
	known := slices.Clone(f.Parameters)
	for _, entry := range r.root.Get("parameters").Entries() {
		if slices.Contains(f.Parameters, entry.Name) {
			entry.Key.Fail("rename one of them", "%q is also a parameter of a transition's formula", entry.Name)
		}
		if slices.Contains(parsed.Names, entry.Name) {
			known, f.declared = append(known, entry.Name), append(f.declared, params.NewKey(params.Declared, 0, entry.Name, params.NoName))
		}
	}
	known = slices.Concat(known, inputs, zeros)
	parsed = parsed.WithConstants(func(name string) bool { return slices.Contains(known, name) })
	positions := make([]int, len(parsed.Names))
	for i, name := range parsed.Names {
		if positions[i] = slices.Index(known, name); positions[i] < 0 {
			text.Fail(mistake.Suggest(name, known), "%q is neither an input of this factor nor declared under parameters", name)
		}
	}
	for k, name := range inputs {
		if !slices.Contains(parsed.Names, name) {
			f.unread = append(f.unread, f.Inputs[k])
		}
	}
	f.apply = func(g *graph.Graph, p, x []graph.Num) graph.Num {
		values := slices.Concat(p, x, g.Zeros(len(zeros)))
		return parsed.Evaluate(g, func(i int) graph.Num { return values[positions[i]] })
	}
}
