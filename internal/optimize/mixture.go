package optimize

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

func componentRows(c model.Mixand) []int {
	return slices.Concat([]int{c.Weight}, c.Means, slices.Concat(c.Cholesky...))
}

// Relabel gives component k the values of component order[k]. It reports false,
// and changes nothing, if the model's constraints tell the components apart.
func Relabel(m *model.Model, values []float64, order []int) bool {
	relabelled := slices.Clone(values)
	for k, from := range order {
		source := componentRows(m.Factor.Mixture[from])
		for i, row := range componentRows(m.Factor.Mixture[k]) {
			relabelled[row] = values[source[i]]
		}
	}
	if !satisfies(m.Params, relabelled) {
		return false
	}
	copy(values, relabelled)
	return true
}

// SortComponents puts the components in rising order of the first factor's
// initial mean, and reports whether that changed anything.
func SortComponents(m *model.Model, values []float64) bool {
	if m.Factor == nil {
		return false
	}
	order := make([]int, len(m.Factor.Mixture))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(values[m.Factor.Mixture[a].Means[0]], values[m.Factor.Mixture[b].Means[0]])
	})
	return !slices.IsSorted(order) && Relabel(m, values, order)
}

// judgeComponents names those that are collapsing. One with nobody left in it is not identified.
func (s *search) judgeComponents(r *Result) {
	m := s.Model()
	for k := 0; len(m.Components) > 1 && k < len(m.Components); k++ {
		c, name := m.Factor.Mixture[k], model.ComponentName(k)
		people := s.values[c.Weight] * float64(s.series)
		singular := false
		for i, rows := range c.Cholesky {
			singular = singular || s.held[s.params.Rows[rows[i]].Class]
		}
		switch {
		case s.params.Rows[c.Weight].Fixed && people == 0:
		case people < float64(len(m.States)+1):
			r.Unidentified = append(r.Unidentified, fmt.Sprintf(
				"%s has collapsed and is not identified: its weight of %.2g is %.1f people; lower n_mixtures", name, s.values[c.Weight], people))
		case singular:
			r.Warnings = append(r.Warnings, name+" is collapsing: its covariance is singular; try fewer components, or --starts")
		case s.values[c.Weight] < 0.01 && !s.params.Rows[c.Weight].Fixed:
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s is collapsing: its weight of %.2g is %.0f people; try fewer components, or --starts",
				name, s.values[c.Weight], people))
		}
	}
}
