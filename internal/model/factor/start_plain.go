package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// plain returns the form as it is for its first group, with the defined rows free.
func (f *Form) plain() *Form {
	m, plain := *f.model.InGroup(0), *f
	m.Params, plain.model = m.Params.Undefined(), &m
	return &plain
}

// Starts returns start values from the moments of all groups together.
func (f *Form) Starts(r model.StartRequest) [][]float64 {
	known := r.Known
	r.Known = f.withoutDefined(known)
	starts := f.plain().momentStarts(r)
	for _, values := range starts {
		f.complete(values, known)
	}
	return starts
}

// Neutral fills the NaNs among the values with ones that need no data.
func (f *Form) Neutral(values []float64) {
	known := slices.Clone(values)
	copy(values, f.withoutDefined(known))
	f.neutral(values)
	f.complete(values, known)
}

func (f *Form) withoutDefined(known []float64) []float64 {
	known = slices.Clone(known)
	for _, row := range f.model.Params.Defined() {
		known[row] = math.NaN()
	}
	return known
}

// complete turns values of the plain form into the model's: the other groups start
// like the first, and the definitions as near to the values of their rows as they can.
func (f *Form) complete(values, known []float64) {
	p := f.model.Params
	for row := range p.Rows {
		for _, variant := range p.Variants(row) {
			// A standard deviation of zero that the first group is fixed at would hold the others there.
			if r := p.Rows[variant]; math.IsNaN(values[variant]) && (values[row] != 0 || r.Lower != 0) {
				values[variant] = values[row]
			} else if !r.Fixed && known[variant] == 0 && r.Lower == 0 && values[variant] == 0 {
				values[variant] = 0.01 * values[row]
			}
		}
	}
	p.FitDefinitions(values, func(row int) bool { return math.IsNaN(known[row]) })
}
