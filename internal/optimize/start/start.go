// Package start finds start values from the data.
package start

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
)

// Candidates returns one or more starts that satisfy the table's constraints,
// the likeliest guess first. They keep the given values, which may be nil or
// NaN in part, except that a value on a bound moves just inside.
func Candidates(l likelihood.Likelihood, p *params.Table, given []float64) ([][]float64, error) {
	m := l.Model()
	known := p.Defaults()
	for _, class := range p.Classes() {
		sum, count := 0.0, 0.0
		for _, row := range class {
			if given != nil && !math.IsNaN(given[row]) {
				sum, count = sum+(given[row]-sum)/(count+1), count+1
			}
		}
		for _, row := range class {
			if count > 0 {
				known[row] = sum
			}
		}
	}
	candidates := m.Form.Starts(model.StartRequest{Data: l.Panel(), Known: known, Machine: l.Machine(),
		Loglik: func(values []float64) float64 { return l.Evaluate(values, nil) }})
	for _, values := range candidates {
		if !params.Conform(p, values) {
			return nil, &mistake.Error{File: m.File, Cause: "contradictory constraints: the weights cannot sum to one within their ties and bounds",
				Hint: "loosen the constraints on the mixture or CES weights"}
		}
	}
	return slices.CompactFunc(candidates, slices.Equal), nil
}

// Dispersed returns a function that gives the k-th further start, from 1, whatever
// starts the model declares. It is nil if the form has no such starts of its own.
func Dispersed(l likelihood.Likelihood, p *params.Table, loglik func(values []float64) float64) func(k int, random *rand.Rand) []float64 {
	form, disperses := l.Model().Form.(model.Disperser)
	if !disperses {
		return nil
	}
	known := p.Defaults()
	for _, row := range slices.Concat(p.Classes()...) {
		known[row] = math.NaN()
	}
	draw := form.Dispersed(model.StartRequest{Data: l.Panel(), Known: known, Machine: l.Machine(), Loglik: loglik})
	return func(k int, random *rand.Rand) []float64 {
		values := draw(k, random)
		params.Conform(p, values)
		return values
	}
}

// Neutral returns values for a model without data. Given values, which may be nil, are kept.
func Neutral(m *model.Model, given []float64) []float64 {
	values := m.Params.Defaults()
	for row, value := range given {
		if !math.IsNaN(value) {
			values[row] = value
		}
	}
	m.Form.Neutral(values)
	params.Conform(m.Params, values)
	return values
}
