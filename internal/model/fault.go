package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/formula"
)

// Written is a formula with its place in the model file.
type Written struct {
	*formula.Formula
	Text string
	Line int
}

// Trace returns the formula's value, given those of its Names, and leaves a note in the scope for Fault.
func (w *Written) Trace(s *Scope, named []graph.Num) graph.Num {
	s.traced[traced{key: w}] = named
	return w.Evaluate(s.G, func(i int) graph.Num { return named[i] })
}

// Terms lists the entries of a noise, with those of its loading. Some are nil.
func (n Noise) Terms() []Term { return slices.Concat(slices.Concat(n.Upper, n.Loading)...) }

// Fault names the first formula in the terms that is not finite in step t at one of the states, or returns nil.
func (n *Numeric) Fault(terms []Term, series, t int, states [][]float64) error {
	var formulas []*Written
	call := n.Compile(n.backend, len(n.States), func(s *Scope, x []graph.Num) (results []graph.Num) {
		s.Evaluate(slices.DeleteFunc(slices.Clone(terms), func(term Term) bool { return term == nil }), x)
		for note := range s.traced {
			if w, is := note.key.(*Written); is {
				formulas = append(formulas, w)
			}
		}
		slices.SortFunc(formulas, func(a, b *Written) int { return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Text, b.Text)) })
		for _, w := range formulas {
			named := s.traced[traced{key: w}]
			value := w.Trace(s, named)
			results = append(append(results, value.Abs().LessEq(s.G.Const(math.MaxFloat64)).Keep(s.G.Const(1))), named...)
		}
		return results
	}).At(n.Values)
	for i, x := range states {
		results := call.Run(n.Panel, series, t, x)
		for _, w := range formulas {
			finite, named := results[0] == 1, results[1:1+len(w.Names)]
			if results = results[1+len(named):]; finite {
				continue
			}
			where, hint := "", "change the data in that row, the parameter values or the formula"
			if i > 0 {
				where, hint = ", at one of the filter's sigma points", "the states are normal, so a formula must be defined well away from their means: model a positive state by its logarithm"
			}
			return &mistake.Error{File: n.Panel.File, Line: n.Panel.Line(series, t), Hint: hint,
				Cause: fmt.Sprintf("the likelihood is not finite (%s): in the formula %.60q (%s:%d), %s%s", n.Panel.Place(series, t), w.Text, n.File, w.Line, w.Fault(named), where)}
		}
	}
	return nil
}

// ObservedTerms lists the means and the noise's entries of the measures that step t has.
func (n *Numeric) ObservedTerms(series, t int) (terms []Term) {
	step := n.Step(t)
	observed := func(j int) bool { return !math.IsNaN(n.Panel.Value(step.Equations[j].Column, series, t)) }
	for i, e := range step.Equations {
		if !observed(i) {
			continue
		}
		terms = append(terms, e.Mean, e.Variance())
		for j, entry := range step.Noise.Upper[i] {
			if entry != nil && observed(j) {
				terms = append(terms, entry)
			}
		}
	}
	return terms
}
