package factor

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// joinHalfPeriods rewrites a table of skillmodels for a model with endogenous factors. There, period t is split
// in two: the step from 2t sets the endogenous factors and carries the others along, and that from 2t+1 does the reverse.
func (f *Form) joinHalfPeriods(table []io.ParameterRow) (joined []io.ParameterRow) {
	if len(f.Initial) == len(f.Endogenous) || len(table) == 0 || !table[0].Augmented {
		return table
	}
	seen := map[params.Key]bool{}
	for _, row := range f.withoutEndogenousRoots(table) {
		secondHalf, factor := row.Period%2 == 1, slices.Index(f.model.Shown(), row.Name1)
		row.Period /= 2
		key := params.NewKey(row.Category, row.Period, row.Name1, row.Name2)
		_, exists := f.model.Params.First(key)
		switch row.Category {
		case "investment_eq":
			continue
		case params.Transitions, params.ShockSDs, params.Kappas:
			// skillmodels also has rows for inputs that this model's equation leaves out.
			if factor >= 0 && (f.Endogenous[factor] == secondHalf || !exists && row.Category == params.Transitions) {
				continue
			}
		case params.InitialStates:
			if factor := slices.Index(f.model.Shown(), row.Name2); factor >= 0 && f.Endogenous[factor] {
				continue
			}
		case params.Controls, params.Loadings, params.MeasurementSDs:
			if secondHalf && (seen[key] || !exists && f.isAnchorName(row.Name1)) { // an anchoring equation is in both halves
				continue
			}
		}
		joined, seen[key] = append(joined, row), true
	}
	return joined
}

func (f *Form) isAnchorName(name string) bool {
	return slices.ContainsFunc(f.Measures[max(f.anchorPeriod, 0)], func(m Measure) bool { return m.Anchor && m.Name == name })
}

// withoutEndogenousRoots replaces each initial root of all the factors by that of the others' covariance.
func (f *Form) withoutEndogenousRoots(table []io.ParameterRow) []io.ParameterRow {
	table, names := slices.Clone(table), f.model.Shown()
	at := map[[2]string]int{}
	for k, row := range table {
		if row.Category == params.InitialCholcovs {
			at[[2]string{row.Name1, row.Name2}] = k
		}
	}
	dropped := map[int]bool{}
	for component := range f.Mixture {
		root, whole := make([][]float64, len(names)), true
		find := func(i, j int) (int, bool) {
			k, found := at[[2]string{ComponentName(component), names[i] + "-" + names[j]}]
			return k, found
		}
		for i := range root {
			root[i] = make([]float64, len(names))
			for j := range i + 1 {
				if k, found := find(i, j); found {
					root[i][j], dropped[k] = table[k].Value, f.Endogenous[i] || f.Endogenous[j]
				} else {
					whole = false
				}
			}
		}
		if !whole {
			continue
		}
		covariance := func(i, j int) float64 { return floats.Dot(root[f.Initial[i]], root[f.Initial[j]]) }
		for i, entries := range numbers.Cholesky(len(f.Initial), covariance, func(_ int, square float64) float64 { return max(square, 0) }) {
			for j, entry := range entries {
				k, _ := find(f.Initial[i], f.Initial[j])
				table[k].Value = entry
			}
		}
	}
	var kept []io.ParameterRow
	for k, row := range table {
		if !dropped[k] {
			kept = append(kept, row)
		}
	}
	return kept
}
