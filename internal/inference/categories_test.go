package inference

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/optimize/start"
)

const twoWaves = `periods: 2
controls: [girl]
factors:
  skill: {measurements: [score, test, reads, grade], transition_function: linear, normalizations: {loadings: {score: 1}, intercepts: {score: 0}}}
measurement_models: {reads: {family: probit}, grade: {family: ordered_probit, n_categories: 4}}
`

func TestVerdictsOnItemsSayWhatToMergeOrTie(t *testing.T) {
	m := modeltest.Parse(t, twoWaves)
	base := modeltest.Simulate(t, m, start.Neutral(m, nil), 400, 2, 1)
	base.Change("girl", func(row int, _ float64) float64 { return float64(row / 2 % 2) })
	const tied = "constraints: [{equal_across_periods: {category: [controls, loadings, cutpoints]}}]"
	// later changes a column in the second period.
	later := func(column string, change func(row int, x float64) float64) *modeltest.Table {
		return base.Clone().Change(column, func(row int, x float64) float64 {
			if row%2 == 0 {
				return x
			}
			return change(row, x)
		})
	}
	merge := func(from, to float64) *modeltest.Table {
		return later("grade", func(_ int, x float64) float64 {
			if x == from {
				return to
			}
			return x
		})
	}
	passes := base.Clone().Change("reads", func(row int, _ float64) float64 {
		if score, _ := strconv.ParseFloat(base.Rows[row][slices.Index(base.Header, "score")], 64); score > 0 {
			return 1
		}
		return 0
	})
	allGirlsRead := later("reads", func(row int, x float64) float64 { return max(x, float64(row/2%2)) })
	for _, c := range []struct {
		more, want string
		data       *modeltest.Table
	}{
		{"", "", base},
		{"", "nobody chose the category 2 of grade in period 1, so a cutpoint is not identified: merge it with 1", merge(2, 1)},
		{"", "nobody chose the category 0 of grade in period 1", merge(0, 1)},
		{"", "nobody chose the category 3 of grade in period 1", merge(3, 2)},
		{tied, "", merge(2, 1)},
		{tied, "", merge(0, 1)},
		{"", "reads is at its highest for everyone in period 1", later("reads", func(int, float64) float64 { return 1 })},
		{"", "girl separates reads perfectly in period 1", allGirlsRead},
		{tied, "", allGirlsRead},
		{"", "its factors separate reads perfectly", passes},
	} {
		m := modeltest.Parse(t, twoWaves+c.more)
		l := likelihood.ByFilter(m, c.data.Panel(t, m), modeltest.Machine())
		r, err := Fit(context.Background(), l, Options{Errors: NoErrors, Options: optimize.Options{MaxIterations: 100}})
		modeltest.Check(t, err)
		if verdict := strings.Join(r.Unidentified, "\n"); !strings.HasPrefix(verdict, c.want) || c.want == "" && !r.Trustworthy() {
			t.Errorf("the problems are %q, want %q", r.Problems(), c.want)
		}
	}
}
