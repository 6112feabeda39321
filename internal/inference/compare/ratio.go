package compare

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
)

// Test is the likelihood-ratio test of the smaller of two models. What cannot be given is NaN.
type Test struct {
	Statistic, PValue float64
	DF                int
	Scaled            bool
	Scaling           float64 // has divided the statistic
	SimulationError   float64 // of the statistic
}

// test returns 2(ℓ₁ − ℓ₀)/c for weights that average one, or nil for models of one size.
func (c *Comparison) test(small, large Row) *Test {
	pair := large.Name + " against " + small.Name
	if small.Parameters > large.Parameters {
		small, large = large, small
	}
	if small.Parameters == large.Parameters {
		c.warn("%s: they have as many parameters, so neither is nested in the other and there is no test; see AIC and BIC", pair)
		return nil
	}
	data := large.Of.Panel()
	t := &Test{DF: large.Parameters - small.Parameters, Scaling: 1, PValue: math.NaN(),
		Scaled: small.NeedsScaling(data, small.Cluster) || large.NeedsScaling(data, large.Cluster)}
	if t.Scaled {
		var obstacle string
		if t.Scaling, obstacle = scaling(small, large); obstacle != "" {
			c.warn("%s: the test is left empty, because %s", pair, obstacle)
		}
	}
	unit := 2 / inference.MeanWeight(data) / t.Scaling
	t.Statistic, t.SimulationError = unit*(large.Loglik-small.Loglik), unit*math.Hypot(small.SimulationError, large.SimulationError)
	const convergence = 1e-3
	switch {
	case t.Statistic < -convergence-2*t.SimulationError:
		c.warn("%s: the larger model fits worse, so there is no p-value: they are not nested, or %s is at a local optimum; try --starts 20", pair, large.Name)
	case len(small.Model.Components) != len(large.Model.Components):
		c.warn("%s: the χ² reference is not valid for the number of mixture components, so there is no p-value; see BIC", pair)
	case !math.IsNaN(t.Statistic):
		t.Statistic = max(t.Statistic, 0)
		reference := distuv.ChiSquared{K: float64(t.DF)}
		t.PValue = reference.Survival(t.Statistic)
		if math.Abs(t.Statistic-reference.Quantile(0.95)) < 2*t.SimulationError {
			c.warn("%s: the statistic's simulation error of %.2g could decide a test at 5%%; estimate both with more --draws", pair, t.SimulationError)
		}
		for _, caution := range cautions(small, large) {
			c.warn("%s: %s", pair, caution)
		}
	}
	return t
}

// scaling returns Satorra and Bentler's factor for a difference, or why there is none:
//
//	c = (tr(H₁⁻¹S₁) − tr(H₀⁻¹S₀))/(p₁ − p₀).
func scaling(small, large Row) (factor float64, obstacle string) {
	switch {
	case small.Errors != inference.Sandwich || large.Errors != inference.Sandwich || small.Cluster != large.Cluster:
		return math.NaN(), "a scaled test needs sandwich errors in both fits: estimate them with --se sandwich and the same --cluster"
	case math.IsNaN(small.trace + large.trace):
		return math.NaN(), "a scaled test needs standard errors in both fits, and a likelihood that is defined all round them"
	case large.rank <= small.rank:
		return large.trace / float64(large.rank), "" // the further parameters are on their bounds
	case large.trace <= small.trace:
		return math.NaN(), "its scaling is not positive, as can happen in a small sample or if the smaller model is far off"
	}
	return (large.trace - small.trace) / float64(large.rank-small.rank), ""
}

// cautions says why the χ² reference may not hold.
func cautions(small, large Row) (list []string) {
	var bounded []string
	for i, row := range large.Model.Params.Rows {
		if !row.Fixed && row.Class == i && (large.Status[i] == inference.AtBound || isBoundIn(small, row)) {
			bounded = append(bounded, row.String())
		}
	}
	if len(bounded) > 0 {
		list = append(list, fmt.Sprintf("the χ² reference is not valid with a parameter on a bound (%s); the p-value is then usually too large", phrase.Abbreviate(bounded)))
	} else if large.IsOnBound() || small.IsOnBound() {
		list = append(list, "the χ² reference is not valid, because an estimate is on a bound; the p-value is then usually too large")
	} else if large.Model.Grid == small.Model.Grid && variances(large) > variances(small) {
		list = append(list, "the χ² reference is not valid, because the smaller model holds a variance on its bound of zero; the p-value is then usually too large")
	} else if len(large.Model.Shown()) > len(small.Model.Shown()) {
		list = append(list, "the χ² reference is not valid if the further states vanish only with a variance or a correlation on its bound")
	}
	if unused := func(r Row) int { return r.Parameters - r.Free }; unused(small) != unused(large) {
		list = append(list, fmt.Sprintf("the degrees of freedom count rows that no observation touches, %d in %s and %d in %s", unused(small), small.Name, unused(large), large.Name))
	}
	return list
}

// isBoundIn reports whether the smaller model holds a row of the larger on one of its bounds:
// by its value, or by lacking a row that measures a spread or has a bound of zero.
func isBoundIn(small Row, row params.Row) bool {
	shared := row.Key
	shared.Group = ""
	for _, key := range []params.Key{row.Key, shared} {
		if i, found := small.Model.Params.Find(key); found {
			value := small.Values[i]
			return small.Status[i] == inference.AtBound || small.Model.Params.Rows[i].Fixed && (value <= row.Lower || value >= row.Upper || row.Deviation && value == 0)
		}
	}
	// Where the two call their parameters by other names, nothing can be told.
	sameNames := slices.ContainsFunc(small.Model.Params.Rows, func(r params.Row) bool { return r.Category == row.Category }) || row.Category == params.Dispersions
	return sameNames && (row.Deviation || row.Lower == 0 || row.Upper == 0 || row.Category == params.Dispersions)
}

// variances counts those of a fit's noises that are not zero.
func variances(fit Row) (count int) {
	m, data := fit.Model, fit.Of.Panel()
	var noises []model.Noise
	if !m.Stationary {
		noises = append(noises, m.Components[0].Spread)
	}
	for _, step := range m.Steps {
		noises = append(noises, step.Noise)
		for _, transition := range step.Transitions {
			noises = append(noises, transition.Shock)
		}
	}
	diagonals := m.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) (y []graph.Num) {
		for _, noise := range noises {
			for i, row := range noise.Entries(s) {
				y = append(y, row[i])
			}
		}
		return y
	})
	for _, x := range diagonals.At(fit.Values).Run(data, 0, min(1, data.Len(0)-1), nil) {
		if x != 0 {
			count++
		}
	}
	return count
}
