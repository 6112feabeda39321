package factor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
)

func componentRows(c Component) []int {
	return slices.Concat([]int{c.Weight}, c.Means, slices.Concat(c.Cholesky...))
}

// relabel gives component k the values of component order[k]. It reports false,
// and changes nothing, if the model's constraints tell the components apart.
func (f *Form) relabel(p *params.Table, values []float64, order []int) bool {
	relabelled := slices.Clone(values)
	for k, from := range order {
		source := componentRows(f.Mixture[from])
		for i, row := range componentRows(f.Mixture[k]) {
			relabelled[row] = values[source[i]]
		}
	}
	if !params.Satisfies(p, relabelled) {
		return false
	}
	copy(values, relabelled)
	return true
}

// Sort puts the components in rising order of the first factor's
// initial mean, and reports whether that changed anything.
func (f *Form) Sort(p *params.Table, values []float64) bool {
	order := make([]int, len(f.Mixture))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(values[f.Mixture[a].Means[0]], values[f.Mixture[b].Means[0]])
	})
	return !slices.IsSorted(order) && f.relabel(p, values, order)
}

// Judge names those that are collapsing. One with nobody left in it is not identified.
func (f *Form) Judge(values []float64, held map[int]bool, sample int) (r params.Findings) {
	m := f.model
	for k := 0; len(m.Components) > 1 && k < len(m.Components); k++ {
		c, name := f.Mixture[k], ComponentName(k)
		people := values[c.Weight] * float64(sample)
		singular := false
		for i, rows := range c.Cholesky {
			singular = singular || held[m.Params.Rows[rows[i]].Class]
		}
		switch {
		case m.Params.Rows[c.Weight].Fixed && people == 0:
		case people < float64(len(m.States)+1):
			r.Unidentified = append(r.Unidentified, fmt.Sprintf(
				"%s has collapsed and is not identified: its weight of %.2g is %.1f people; lower n_mixtures", name, values[c.Weight], people))
		case singular:
			r.Warnings = append(r.Warnings, name+" is collapsing: its covariance is singular; try fewer components, or --starts")
		case values[c.Weight] < 0.01 && !m.Params.Rows[c.Weight].Fixed:
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s is collapsing: its weight of %.2g is %.0f people; try fewer components, or --starts",
				name, values[c.Weight], people))
		}
	}
	return r
}

// Oriented turns the columns of the initial roots as estimates have them. The covariances stay the same.
func (f *Form) Oriented(values []float64) []float64 {
	turned := slices.Clone(values)
	for k := 0; k < len(f.Mixture); k++ {
		root := f.Mixture[k].Cholesky
		for _, rows := range root {
			for j, row := range rows {
				if pivot := root[j][j]; values[pivot] < 0 && !f.model.Params.Rows[pivot].Fixed && values[row] != 0 {
					turned[row] = -values[row]
				}
			}
		}
	}
	return turned
}

// Mirrored turns the column below a pivot of an initial root. At a pivot of zero the covariance stays the same.
func (f *Form) Mirrored(values []float64, pivot int) []float64 {
	values = slices.Clone(values)
	for _, component := range f.Mixture {
		for j, rows := range component.Cholesky {
			for i := j + 1; f.model.Params.Rows[rows[j]].Class == pivot && i < len(component.Cholesky); i++ {
				values[component.Cholesky[i][j]] *= -1
			}
		}
	}
	return values
}
