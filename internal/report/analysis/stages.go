package analysis

import (
	"slices"

	"github.com/kfest/kfest/internal/model/factor"
)

// Stage is a run of a factor's equations that are alike: those whose rows have the periods From to To−1.
type Stage struct {
	From, To int
	Within   bool // they set an endogenous factor within each period, and do not lead into the next
}

// Last returns the last period in which the stage gives the factor its value.
func (s Stage) Last() int {
	if s.Within {
		return s.To - 1
	}
	return s.To
}

// Label names a stage by the periods' labels.
func (s Stage) Label(periods []string) string {
	if s.Last() == s.From {
		return periods[s.From]
	}
	return periods[s.From] + " to " + periods[s.Last()]
}

// Stages joins a factor's neighbouring equations whose rows, in one group, are tied, or fixed at the same values.
// A constant factor has none.
func (f Fit) Stages(form *factor.Form, group, latent int, rowsOf func(t int) []int) (stages []Stage) {
	table := f.Model.Params
	alike := func(i, j int) bool {
		i, j = table.InGroup(i, group), table.InGroup(j, group)
		if a, b := table.Rows[i], table.Rows[j]; a.Fixed || b.Fixed {
			return a.Fixed && b.Fixed && f.Values[i] == f.Values[j]
		}
		return table.Rows[i].Class == table.Rows[j].Class
	}
	for t := range f.Model.Steps {
		switch law := form.Law(t, latent); {
		case law == nil || law.Function.Family == factor.Unchanged:
		case len(stages) > 0 && slices.Equal(law.Function.Inputs, form.Law(t-1, latent).Function.Inputs) && slices.EqualFunc(rowsOf(t-1), rowsOf(t), alike):
			stages[len(stages)-1].To++
		default:
			stages = append(stages, Stage{t, t + 1, form.Endogenous[latent]})
		}
	}
	return stages
}
