package analysis

import (
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// Stage is a run of transitions that are alike: those that lead from period From to period To.
type Stage struct{ From, To int }

// Label names a stage by the periods' labels.
func (s Stage) Label(periods []string) string { return periods[s.From] + " to " + periods[s.To] }

// Stages joins neighbouring transitions whose rows are tied, or fixed at the same values.
func Stages(m *model.Model, rowsOf func(t int) []int) (stages []Stage) {
	alike := func(i, j int) bool {
		a, b := m.Params.Rows[i], m.Params.Rows[j]
		if a.Fixed || b.Fixed {
			return a.Fixed && b.Fixed && a.Value == b.Value
		}
		return a.Class == b.Class
	}
	for t := range len(m.Steps) - 1 {
		if t > 0 && slices.EqualFunc(rowsOf(t-1), rowsOf(t), alike) {
			stages[len(stages)-1].To++
		} else {
			stages = append(stages, Stage{t, t + 1})
		}
	}
	return stages
}
