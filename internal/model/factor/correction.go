package factor

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// maxKappaDegree is the limit on the degree of a control function's terms.
const maxKappaDegree = 4

// Correction is a control function: an endogenous factor's shock, which enters its targets' transitions.
type Correction struct {
	Name        string // in the rows of κ
	Factor      int
	State       int // that holds the shock
	Instruments []string
	Targets     []int
	terms       map[int][]Kappa // by target, still without their rows
}

// Kappa is one term of a control function in a target's transition: its row times a product of inputs.
type Kappa struct {
	Name   string
	Row    int
	Inputs []int // positions in InputNames; the first is the control function's state
}

// readCorrections gives each a hidden state, and makes its instruments observed factors.
func (r *reader) readCorrections() {
	for factor, spec := range r.factors {
		n := spec.Get("correction")
		if !n.Present() {
			continue
		}
		if n.Only(model.Keys["correction"]...); !r.form.Endogenous[factor] {
			n.Fail("add is_endogenous: true", "only an endogenous factor can have a correction")
		}
		if !r.hasShock(factor) || r.periods == 1 {
			n.Fail("leave the correction out", "a control function carries the shock of %s into the next period, and there is no such shock", r.States[factor])
		}
		c := Correction{Name: "cf", Factor: factor, State: len(r.States), Instruments: n.Get("instruments").Names()}
		for _, item := range n.Get("instruments").OneOrMore() {
			if name := item.Text(); slices.Contains(r.incomplete, name) {
				continue
			} else if slices.Contains(r.States, name) {
				item.Fail("leave it out of the targets' inputs instead, and it serves as one", "an instrument is an observed factor, and %q is latent", name)
			}
			if column := r.AddColumn(item.Text(), panel.Driver, item.Line); !slices.Contains(r.form.Observed, column) {
				r.form.Observed = append(r.form.Observed, column)
			}
		}
		c.Targets = r.readTargets(n)
		r.form.Corrections = append(r.form.Corrections, c)
		r.hide("(shock of " + r.States[factor] + ")")
	}
	for k, c := range r.form.Corrections {
		if len(r.form.Corrections) > 1 {
			r.form.Corrections[k].Name = "cf_" + r.States[c.Factor]
		}
	}
}

func (r *reader) readTargets(correction yamlfile.Node) (targets []int) {
	list := correction.Get("targets")
	list.Names()
	for _, item := range list.OneOrMore() {
		target := r.factorCalled(item)
		if r.form.Endogenous[target] || r.isConstant(target) {
			item.Fail("leave it out", "%s is endogenous or constant, so it has no transition to correct", item.Text())
		}
		targets = append(targets, target)
	}
	if targets == nil {
		targets = slices.DeleteFunc(slices.Clone(r.form.Initial), func(factor int) bool { return r.isConstant(factor) || r.isIncomplete(factor) })
	}
	if len(targets) == 0 {
		correction.Fail("leave the correction out", "every factor is endogenous or constant, so there is no transition to correct")
	}
	return targets
}

// readKappas reads the terms of each control function, once the inputs have their positions.
func (r *reader) readKappas() {
	for k := range r.form.Corrections {
		c := &r.form.Corrections[k]
		n := r.factors[c.Factor].Get("correction")
		degree, listed := n.Get("kappa_degree"), n.Get("kappa_terms")
		if degree.Present() && listed.Present() {
			listed.Fail("keep one of them", "kappa_degree and kappa_terms both say which terms there are")
		}
		if slices.Contains(r.form.InputNames(), c.Name) {
			n.Fail("rename that factor", "the control function and a factor would both be called %s", c.Name)
		}
		basis := []Kappa{r.kappa([]int{c.State}, c)}
		if degree.Present() {
			basis = r.kappaBasis(c, degree.Int(1, maxKappaDegree))
		}
		var targets []string
		c.terms = map[int][]Kappa{}
		for _, target := range c.Targets {
			c.terms[target], targets = basis, append(targets, r.States[target])
		}
		for _, entry := range listed.Only(targets...).Entries() {
			target := slices.Index(r.States, entry.Name)
			c.terms[target] = nil
			for _, item := range entry.Value.Required("[cf, cf ** 2]").OneOrMore() {
				c.terms[target] = append(c.terms[target], r.readKappa(item, c))
			}
		}
	}
}

// kappaBasis returns the products of a power of the control function and of the factors that are not endogenous, up to a degree.
func (r *reader) kappaBasis(c *Correction, degree int) (basis []Kappa) {
	factors := slices.DeleteFunc(slices.Clone(r.form.Initial), r.isIncomplete)
	var extend func(inputs, more []int)
	extend = func(inputs, more []int) {
		basis = append(basis, r.kappa(inputs, c))
		for k := 0; len(inputs) < degree && k < len(more); k++ {
			extend(append(slices.Clone(inputs), more[k]), more[k:])
		}
	}
	for power := 1; power <= degree; power++ {
		extend(slices.Repeat([]int{c.State}, power), factors)
	}
	return basis
}

// kappa names a product of inputs, in which equal ones are neighbours, as in cf ** 2 * skill.
func (r *reader) kappa(inputs []int, c *Correction) Kappa {
	names := r.form.InputNames()
	names[c.State] = c.Name
	var parts []string
	for rest := inputs; len(rest) > 0; {
		power := 1
		for power < len(rest) && rest[power] == rest[0] {
			power++
		}
		if parts = append(parts, names[rest[0]]); power > 1 {
			parts[len(parts)-1] += " ** " + strconv.Itoa(power)
		}
		rest = rest[power:]
	}
	return Kappa{Name: strings.Join(parts, " * "), Inputs: inputs}
}

// readKappa reads a product such as cf * skill or cf ** 2.
func (r *reader) readKappa(n yamlfile.Node, c *Correction) Kappa {
	const hint = "write terms like cf, cf ** 2 and cf * skill"
	var shocks, others []int
	for part := range strings.SplitSeq(strings.ReplaceAll(n.Text(), "**", "^"), "*") {
		name, exponent, raised := strings.Cut(part, "^")
		power, err := strconv.Atoi(strings.TrimSpace(exponent))
		if name = strings.TrimSpace(name); !raised {
			power = 1
		} else if err != nil || power < 1 || power > maxKappaDegree {
			n.Fail(hint, "a power in %q is not a whole number from 1 to %d", n.Text(), maxKappaDegree)
		}
		if name == "cf" || name == c.Name {
			shocks = append(shocks, slices.Repeat([]int{c.State}, power)...)
		} else if i := slices.Index(r.form.InputNames(), name); slices.Contains(r.inputs(), i) {
			others = append(others, slices.Repeat([]int{i}, power)...)
		} else {
			n.Fail(mistake.Suggest(name, append(r.namesOf(r.inputs()), c.Name)), "%q is neither the control function nor a factor", name)
		}
	}
	if shocks == nil {
		n.Fail(hint, "the term %q does not have the control function in it", n.Text())
	}
	return r.kappa(append(shocks, others...), c)
}
