// Package compare sets fits to the same data side by side: by information criteria,
// by likelihood-ratio tests, and against the saturated model.
package compare

import (
	"errors"
	"fmt"
	"math"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/inference/saturated"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
)

// Fit is a result with its likelihood.
type Fit struct {
	*inference.Result
	Name    string
	Of      likelihood.Likelihood
	Cluster string // the column, if the errors are clustered
}

// Row is what is found of a fit.
type Row struct {
	Fit
	// Parameters counts unused rows too, and Size is the people or series, or the steps of a single one.
	// So neither depends on the form in which a model is written.
	Parameters, Size int
	AIC, BIC         float64
	Test             *Test              // against the fit before; nil if there is none
	Saturated        *saturated.Indices // nil unless asked for

	trace float64 // of a fit whose tests are scaled; else NaN
	rank  int
}

// Comparison is a row for each fit.
type Comparison struct {
	Rows     []Row
	Warnings []string
	Problems []string // why some of the fits cannot be trusted
}

// New compares fits, each with the one before it. It refuses fits whose likelihoods are not of the same data.
func New(fits []Fit, againstSaturated bool) (*Comparison, error) {
	c := &Comparison{}
	if err := c.checkComparable(fits); err != nil {
		return nil, err
	}
	for i, fit := range fits {
		row := newRow(fit, len(fits) > 1)
		if againstSaturated {
			var err error
			if row.Saturated, err = saturated.Test(fit.Result, fit.Of); err != nil {
				var known *mistake.Error
				if errors.As(err, &known) {
					known.File = fit.Name
				}
				return nil, err
			}
			for _, warning := range row.Saturated.Warnings {
				c.warn("%s: %s", fit.Name, warning)
			}
		}
		if i > 0 {
			row.Test = c.test(c.Rows[i-1], row)
		}
		for _, problem := range fit.Problems() {
			c.Problems = append(c.Problems, fit.Name+": "+problem)
		}
		c.Rows = append(c.Rows, row)
	}
	if data := fits[0].Of.Panel(); data.Weights != nil {
		c.warn("AIC and BIC take the weights, which average %.4g, for counts of people; with sampling weights, rely on the scaled test", inference.MeanWeight(data))
	}
	return c, nil
}

func newRow(fit Fit, tested bool) Row {
	row := Row{Fit: fit, Parameters: fit.Model.Params.Free(), Size: fit.Individuals, trace: math.NaN()}
	if fit.Individuals == 1 {
		row.Size = fit.SampleSize
	}
	k := float64(row.Parameters)
	row.AIC, row.BIC = 2*k-2*fit.Loglik, math.Log(float64(row.Size))*k-2*fit.Loglik
	if tested {
		row.trace, row.rank = fit.EffectiveParameters(fit.Of)
	}
	return row
}

func (c *Comparison) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// Notes says how the tests were made, and what they take on trust.
func (c *Comparison) Notes() (notes []string) {
	if c.any(func(r Row) bool { return r.Test != nil }) {
		notes = append(notes, "each test is against the fit before, and holds only if the smaller model is nested in the larger: that is your claim, and is not checked")
	}
	if c.scalesTests() || c.scalesIndices() {
		notes = append(notes, "the statistics are scaled for the sandwich errors, as by Satorra and Bentler")
	}
	return notes
}
