package factor

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
)

// Normalizations proposes one for each factor, period and group in which every loading,
// or every intercept, can move. Then it proposes each κ that can.
func (f *Form) Normalizations(moves, unused func(row int) bool) (proposals []model.Normalization) {
	p := f.model.Params
	for _, kind := range []struct{ what, remedy string }{{"scale", "loadings"}, {"location", "intercepts"}} {
		for t := range f.Measures {
			for factor, name := range f.model.Shown() {
				for group := range f.groups() {
					rows := f.normalizable(t, factor, group, kind.what == "scale", unused)
					if len(rows) == 0 || slices.ContainsFunc(rows, func(row int) bool { return !moves(row) }) {
						continue
					}
					place := fmt.Sprintf("period %d", t)
					if own := p.Rows[rows[0]].Group; own != "" {
						place += " of group " + own
					}
					proposals = append(proposals, model.Normalization{Row: rows[0],
						Advice: fmt.Sprintf("the %s of %s in %s is not identified: fix one of its %s", kind.what, name, place, kind.remedy)})
				}
			}
		}
	}
	f.eachLaw(func(t, target int, law *Transition) {
		for _, kappa := range law.Kappas {
			c := f.Corrections[kappa.Inputs[0]-len(f.Endogenous)]
			for group := range f.groups() {
				if row := p.InGroup(kappa.Row, group); len(kappa.Inputs) == 1 && moves(row) {
					proposals = append(proposals, model.Normalization{Row: row, Advice: fmt.Sprintf(
						"%s is not identified, nor is the effect of %s on %s, for want of a valid instrument: %s",
						p.Rows[row].Key, f.model.States[c.Factor], f.model.States[target], f.whyNoInstrument(t, c, target))})
				}
			}
		}
	})
	return proposals
}

// normalizable returns the loadings, or the intercepts, of a factor's measures that have data. A loading fixed at 0 makes no measure of it.
func (f *Form) normalizable(t, factor, group int, loadings bool, unused func(row int) bool) (rows []int) {
	p := f.model.Params
	for _, measure := range f.Measures[t] {
		switch {
		case !slices.Contains(measure.Factors, factor) || f.isZero(measure.Loading(factor)):
		case unused(p.InGroup(measure.Intercept, group)) || measure.SD >= 0 && unused(p.InGroup(measure.SD, group)):
		case loadings:
			rows = append(rows, p.InGroup(measure.Loading(factor), group))
		default:
			rows = append(rows, p.InGroup(measure.Intercept, group))
		}
	}
	return rows
}

// isZero reports whether the model fixes a row at zero in every group.
func (f *Form) isZero(row int) bool {
	for group := range f.groups() {
		if r := f.model.Params.Rows[f.model.Params.InGroup(row, group)]; !r.Fixed || r.Definition != nil || r.Value != 0 {
			return false
		}
	}
	return true
}

// enters reports whether an input has a first-order part in an equation.
func (f *Form) enters(law *Transition, input int) bool {
	return law.Function.Reads(input) && (law.Function.Family == Formula || !f.isZero(law.Rows[slices.Index(law.Function.Inputs, input)]))
}

// excluded returns the inputs of a corrected factor in period t that a target does not read.
func (f *Form) excluded(t int, c Correction, target int) []int {
	law := f.Law(t, c.Factor)
	return slices.DeleteFunc(slices.Clone(law.Function.Inputs), func(i int) bool {
		return !f.enters(law, i) || !f.IsLag(c.Factor, i) && f.enters(f.Law(t, target), i)
	})
}

func (f *Form) whyNoInstrument(t int, c Correction, target int) string {
	names := f.InputNames()
	factor, excluded := names[c.Factor], f.excluded(t, c, target)
	if len(excluded) > 0 {
		var listed []string
		for _, i := range excluded {
			listed = append(listed, names[i])
		}
		return fmt.Sprintf("what %s reads and %s does not (%s) does not move it apart from the other inputs; "+
			"each corrected factor needs an instrument of its own that varies", factor, names[target], strings.Join(listed, ", "))
	}
	for _, name := range c.Instruments {
		if !f.enters(f.Law(t, c.Factor), slices.Index(names, name)) {
			return fmt.Sprintf("%s does not read %s; add it to the inputs of %s", factor, name, factor)
		}
	}
	if len(c.Instruments) > 0 {
		return fmt.Sprintf("%s reads %s as well; leave that out of its inputs", names[target], strings.Join(c.Instruments, ", "))
	}
	return fmt.Sprintf("%s reads every input of %s; under correction.instruments, list an observed factor that moves only %s", names[target], factor, factor)
}

// Judge names the components that are collapsing, and the control functions that rest on no instrument.
func (f *Form) Judge(values []float64, held map[int]bool, sample int) params.Findings {
	r := f.judgeComponents(f.model.Params.Resolve(values), held, sample)
	r.Warnings = append(r.Warnings, f.judgeCurvatures(values, held)...)
	for _, c := range f.Corrections {
		t := len(f.Transitions) - 1
		for _, target := range c.Targets {
			law := f.Law(t, target)
			if len(f.excluded(t, c, target)) == 0 && slices.ContainsFunc(law.Kappas, func(kappa Kappa) bool {
				return kappa.Inputs[0] == c.State && !f.model.Params.Rows[kappa.Row].Fixed
			}) {
				r.Warnings = append(r.Warnings, fmt.Sprintf("kappa of %s has no valid instrument, so only functional form or constraints can identify it: %s",
					f.model.States[target], f.whyNoInstrument(t, c, target)))
			}
		}
	}
	return r
}

// JudgeErrors warns of instruments whose squared t statistics sum to less than 10, the usual rule for a first stage's F.
func (f *Form) JudgeErrors(values []float64, stdError func(row int) float64) (r params.Findings) {
	const weak = 10
	p, names := f.model.Params, f.InputNames()
	for _, c := range f.Corrections {
		for t := range f.Transitions {
			law, strength := f.Law(t, c.Factor), math.NaN()
			for k, i := range law.Function.Inputs {
				if law.Function.Family != Polynomial || !slices.Contains(c.Instruments, names[i]) {
					continue
				}
				for group := range max(1, len(p.Variants(law.Rows[k]))) {
					row := p.InGroup(law.Rows[k], group)
					if t := values[row] / stdError(row); math.IsNaN(strength) {
						strength = t * t
					} else if !math.IsNaN(t) {
						strength += t * t
					}
				}
			}
			if strength < weak {
				r.Warnings = append(r.Warnings, fmt.Sprintf("the instruments of %s are weak in period %d (their squared t statistics sum to %.1f, below %d), "+
					"so kappa and the effect of %s are barely identified, and their errors unreliable", names[c.Factor], t, strength, weak, names[c.Factor]))
				break
			}
		}
	}
	return r
}
