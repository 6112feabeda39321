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

// sources returns the row that each takes its value from when component k gets those of
// component order[k], or nil if groups or definitions tell the components apart.
func (f *Form) sources(order []int) []int {
	p := f.model.Params
	source := make([]int, len(p.Rows))
	for row := range source {
		source[row] = row
	}
	for k, from := range order {
		theirs := componentRows(f.Mixture[from])
		for i, row := range componentRows(f.Mixture[k]) {
			if len(p.Variants(row)) != len(p.Variants(theirs[i])) {
				return nil
			}
			for group := range f.groups() {
				source[p.InGroup(row, group)] = p.InGroup(theirs[i], group)
			}
		}
	}
	moves := func(row int) bool { return source[row] != row }
	if slices.ContainsFunc(p.Defined(), func(row int) bool { return moves(row) || slices.ContainsFunc(p.Rows[row].Definition.Reads, moves) }) {
		return nil
	}
	return source
}

// relabel gives component k the values of component order[k], and returns the row that each came
// from. It returns nil, and changes nothing, if the model's constraints tell the components apart.
func (f *Form) relabel(p *params.Table, values []float64, order []int) (source []int) {
	source, relabelled := f.sources(order), make([]float64, len(values))
	for row, from := range source {
		relabelled[row] = values[from]
	}
	if source == nil || !params.Satisfies(p, relabelled) {
		return nil
	}
	copy(values, relabelled)
	return source
}

// Sort puts the components in rising order of the first factor's
// initial mean, and reports whether that changed anything.
func (f *Form) Sort(p *params.Table, values []float64) bool {
	if len(f.Mixture) == 1 {
		return false
	}
	order := make([]int, len(f.Mixture))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(values[f.Mixture[a].Means[0]], values[f.Mixture[b].Means[0]])
	})
	return !slices.IsSorted(order) && f.relabel(p, values, order) != nil
}

// judgeComponents names those that are collapsing. One with nobody left in it is not identified.
func (f *Form) judgeComponents(values []float64, held map[int]bool, sample int) (r params.Findings) {
	m := f.model
	for k := 0; len(m.Components) > 1 && k < len(m.Components); k++ {
		c, name := f.Mixture[k], ComponentName(k)
		weight, singular := 0.0, false
		for group := range f.groups() {
			weight = max(weight, values[m.Params.InGroup(c.Weight, group)])
			for i, rows := range c.Cholesky {
				singular = singular || held[m.Params.Rows[m.Params.InGroup(rows[i], group)].Class]
			}
		}
		people := weight * float64(sample)
		switch {
		case m.Params.Rows[c.Weight].Fixed && people == 0:
		case people < float64(len(f.Initial)+1):
			r.Unidentified = append(r.Unidentified, fmt.Sprintf(
				"%s has collapsed and is not identified: its weight of %.2g is %.1f people; lower n_mixtures", name, weight, people))
		case singular:
			r.Warnings = append(r.Warnings, name+" is collapsing: its covariance is singular; try fewer components, or --starts")
		case weight < 0.01 && !m.Params.Rows[c.Weight].Fixed:
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s is collapsing: its weight of %.2g is %.0f people; try fewer components, or --starts",
				name, weight, people))
		}
	}
	return r
}

// eachRootEntry visits the entries of the initial roots in every group, each with the pivot of its column.
func (f *Form) eachRootEntry(visit func(row, pivot int)) {
	p := f.model.Params
	for group := range f.groups() {
		for _, component := range f.Mixture {
			for _, rows := range component.Cholesky {
				for j, row := range rows {
					visit(p.InGroup(row, group), p.InGroup(component.Cholesky[j][j], group))
				}
			}
		}
	}
}

// Oriented turns the columns of the initial roots as estimates have them. The covariances stay the same.
func (f *Form) Oriented(values []float64) []float64 {
	turned := slices.Clone(values)
	f.eachRootEntry(func(row, pivot int) {
		if values[pivot] < 0 && !f.model.Params.Rows[pivot].Fixed && values[row] != 0 {
			turned[row] = -values[row]
		}
	})
	return turned
}

// Mirrored turns the column below a pivot of an initial root. At a pivot of zero the covariance stays the same.
func (f *Form) Mirrored(values []float64, class int) []float64 {
	turned := slices.Clone(values)
	f.eachRootEntry(func(row, pivot int) {
		if row != pivot && f.model.Params.Rows[pivot].Class == class {
			turned[row] = -values[row]
		}
	})
	return turned
}
