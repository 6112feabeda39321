package factor

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/params"
)

// Validate refuses a definition out of bounds, an anchor that cannot be inverted, and correlations that no distribution has.
func (f *Form) Validate(values []float64) error {
	p := f.model.Params
	fail := func(hint, format string, args ...any) error {
		return &mistake.Error{File: f.model.File, Cause: fmt.Sprintf(format, args...), Hint: hint}
	}
	values = p.Resolve(values)
	if row, cause := p.BrokenDefinition(values); row >= 0 {
		return fail("change the parameters that its definition reads", "%s %s", p.Rows[row].Key, cause)
	}
	for group := range f.groups() {
		zero := -1
		f.eachLaw(func(t, factor int, _ *Transition) {
			if anchor := f.Anchor(t+f.lead(factor), factor); anchor != nil && zero < 0 && values[p.InGroup(anchor.Loading(factor), group)] == 0 {
				zero = p.InGroup(anchor.Loading(factor), group)
			}
		})
		if zero >= 0 {
			return fail("give an anchoring equation a loading other than zero", "%s is 0, so the anchored factor cannot be mapped back", p.Rows[zero].Key)
		}
		for _, block := range slices.Concat(f.shocks, f.errors) {
			rows := block.rowsIn(p, group)
			if _, least := block.rootAt(func(k int) float64 { return values[rows[k]] }); least < -pivotRounding {
				return fail("move them towards zero", "no distribution has these correlations, whose matrix is not positive semi-definite: %s", params.ListRows(p, rows))
			}
		}
	}
	return nil
}
