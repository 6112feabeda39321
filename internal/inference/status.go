package inference

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/optimize"
)

// classify gives every row its status, and the result its verdict on identification.
func (s judge) classify(r *Result) {
	space := s.nullSpace()
	r.Unidentified = append(r.Unidentified, space.explain(func(row int) bool { return s.WithoutEffect[s.Params.Rows[row].Class] != 0 })...)
	unidentified := s.unidentified(space)
	vanished, moot := s.vanishedWeights()
	var atBound, untouched, switchedOff []int
	for i, row := range s.Params.Rows {
		note := func(rows *[]int) {
			if row.Class == i {
				*rows = append(*rows, i)
			}
		}
		blame := func(cause string) {
			if r.Status[i] = Unidentified; row.Class == i {
				r.Unidentified = append(r.Unidentified, fmt.Sprintf("%s is not identified: %s", row.Key, cause))
			}
		}
		switch reason := s.WithoutEffect[row.Class]; {
		case row.Definition != nil:
			r.Status[i] = Derived
		case row.Fixed:
			r.Status[i] = Fixed
		case s.Held[row.Class] || s.Stuck[row.Class] || vanished[row.Class]:
			r.Status[i] = AtBound
			note(&atBound)
		case reason == optimize.Moot || moot[row.Class]:
			r.Status[i] = Unused
			note(&switchedOff)
		case reason != 0 && s.absorbed(i):
			blame("a diffuse state can stand in for it; fix it, or give that state a prior")
		case reason == optimize.Flat:
			blame(fmt.Sprintf("the likelihood is flat in it near %.4g, though not everywhere; fix it, or bound it away from there", r.Values[i]))
		case reason == optimize.Untouched:
			r.Status[i] = Unused
			note(&untouched)
		case unidentified[i]:
			r.Status[i] = Unidentified
		case row.Class != i:
			r.Status[i] = Tied
		default:
			r.Status[i] = Free
		}
	}
	r.Free -= len(untouched) + len(switchedOff)
	if len(untouched) > 0 {
		r.Warnings = append(r.Warnings, "no observation touches these parameters, so they are held at their start: "+params.ListRows(s.Params, untouched))
	}
	if len(switchedOff) > 0 {
		r.Warnings = append(r.Warnings, "these parameters mean nothing while others are at their bounds, and have no standard error: "+params.ListRows(s.Params, switchedOff))
	}
	if len(atBound) > 0 {
		r.warnOfErrors("these parameters are at a bound and have no standard error; the others' are conditional on that: " + params.ListRows(s.Params, atBound))
	}
}

// vanishedWeights returns the classes of the weights that are numerically 0 or 1. A weight of 1e-12 can
// still matter, through an extreme phi and a few people; a phi with only one input left is then meaningless.
func (s judge) vanishedWeights() (vanished, moot map[int]bool) {
	const negligible = 1e-8
	vanished, moot = map[int]bool{}, map[int]bool{}
	for _, simplex := range s.Params.Simplexes {
		var left []params.Row
		for _, i := range simplex {
			if row := s.Params.Rows[i]; s.Centred[i] < negligible {
				vanished[row.Class] = true
			} else {
				left = append(left, row)
			}
		}
		if len(left) != 1 || len(simplex) == 1 {
			continue
		}
		vanished[left[0].Class] = true
		key := left[0].Key
		key.Name2 = "phi"
		// A phi that is tied to another transition's may still be told by that.
		if phi, found := s.Params.Find(key); found && len(s.Params.ClassOf(phi)) <= len(s.Params.ClassOf(left[0].Class)) {
			moot[s.Params.Rows[phi].Class] = true
		}
	}
	return vanished, moot
}

// absorbed reports whether a row without effect does reach the observations, but only as far as a diffuse state can undo.
func (s judge) absorbed(row int) bool {
	if s.Likelihood.Model().Diffuse == nil {
		return false
	}
	values := slices.Clone(s.Centred)
	values[row] += 1 + math.Abs(values[row])
	predict := func(values []float64) (y []float64) {
		n := s.Likelihood.Model().Numeric(s.Likelihood.Panel(), values, s.Likelihood.Machine().Backend)
		x := slices.Repeat([]float64{1}, len(n.States))
		for series, last := range s.Likelihood.Panel().Last {
			if last < 0 {
				continue
			}
			for j, mean := range n.Observation(series, int(last), n.Transition(series, max(int(last), 1), x)) {
				if !math.IsNaN(s.Likelihood.Panel().Value(n.Step(1).Equations[j].Column, series, int(last))) {
					y = append(y, mean)
				}
			}
		}
		return y
	}
	return !slices.Equal(predict(values), predict(s.Centred))
}
