package factor

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// Normalizations proposes one for each factor and period in which every loading, or every intercept, can move.
func (f *Form) Normalizations(moves, unused func(row int) bool) (proposals []model.Normalization) {
	for _, kind := range []struct{ what, remedy string }{{"scale", "loadings"}, {"location", "intercepts"}} {
		for t := 0; t < len(f.Measures); t++ {
			for factor, name := range f.model.States {
				var rows []int
				for _, measure := range f.Measures[t] {
					k := slices.Index(measure.Factors, factor)
					switch {
					case k < 0 || unused(measure.Intercept) || measure.SD >= 0 && unused(measure.SD):
					case kind.what == "scale":
						rows = append(rows, measure.Loadings[k])
					default:
						rows = append(rows, measure.Intercept)
					}
				}
				if len(rows) > 0 && !slices.ContainsFunc(rows, func(row int) bool { return !moves(row) }) {
					proposals = append(proposals, model.Normalization{Row: rows[0],
						Advice: fmt.Sprintf("the %s of %s in period %d is not identified: fix one of its %s", kind.what, name, t, kind.remedy)})
				}
			}
		}
	}
	return proposals
}
