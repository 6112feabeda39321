// Package saturated tests a linear normal model against the one that leaves the means and
// covariances of all its measurements free, and gives the fit indices as lavaan defines them.
package saturated

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/likelihood/exact"
	"github.com/kfest/kfest/internal/model"
)

// Indices is a model's test against the saturated one. What does not exist is NaN.
type Indices struct {
	ChiSquare, PValue float64
	DF                int
	CFI, TLI, RMSEA   float64
	// Scaling has divided the χ² of a weighted, clustered or sandwich fit. It is 1 for any other.
	Scaling  float64
	Warnings []string
}

// reference is a fitted model, on weights that average one.
type reference struct {
	loglik     float64
	parameters int
	trace      float64 // tr(H⁻¹S), if the test is scaled
}

func (r *reference) add(other reference, sign int) {
	r.loglik += float64(sign) * other.loglik
	r.parameters += sign * other.parameters
	r.trace += float64(sign) * other.trace
}

func refusal(format string, args ...any) *mistake.Error {
	return &mistake.Error{Cause: "there is no saturated model to test against: " + fmt.Sprintf(format, args...),
		Hint: "leave out --saturated, and compare the model with a larger one"}
}

// Test judges a fit on its likelihood, whose panel must have the clusters if there were any.
// A model that the saturated one does not hold gets a mistake.Error.
func Test(r *inference.Result, l likelihood.Likelihood) (*Indices, error) {
	data := l.Panel()
	if err := Applies(r); err != nil {
		return nil, err
	}
	scaled := r.Errors == inference.Sandwich || data.Weights != nil || data.Clusters != nil
	own := reference{loglik: r.Loglik / inference.MeanWeight(data), parameters: r.Free}
	if scaled {
		if own.trace, _ = r.EffectiveParameters(l); math.IsNaN(own.trace) {
			return nil, &mistake.Error{Cause: "the χ² of a weighted or clustered fit is scaled by its sandwich errors, and this fit has none",
				Hint: "estimate it with --se sandwich"}
		}
	}
	var full, baseline reference
	groups, unseen := groupsOf(r.Model, data), 0
	for _, g := range groups {
		if err := g.checkMoments(r.Values); err != nil {
			return nil, err
		}
		s, err := g.sample()
		if err == nil {
			err = s.addReferences(&full, &baseline, scaled, l.Machine())
		}
		if err != nil {
			return nil, err
		}
		unseen += s.unseenPairs()
	}
	x, err := newIndices(own, full, baseline, scaled, data.Observed(), len(groups))
	if err == nil && unseen > 0 {
		x.Warnings = append(x.Warnings, fmt.Sprintf("the degrees of freedom leave out %s of variables that nobody has together", phrase.Count(unseen, "pair", "pairs")))
	}
	if err == nil && r.IsOnBound() {
		x.Warnings = append(x.Warnings, "a parameter is on its bound, so the χ² reference of the test against the saturated model is not valid")
	}
	return x, err
}

// addReferences fits a group's saturated and baseline models, given its covariates x:
//
//	ℓ(y | x) = ℓ(y, x) − ℓ(x).
//
// In the baseline, each measurement is independent of all else.
func (s *sample) addReferences(full, baseline *reference, scaled bool, machine kernel.Machine) error {
	const mostScaled = 80 // the information matrix has the fourth power of so many entries
	if scaled && len(s.columns) > mostScaled {
		return refusal("a scaled test takes up to %d variables, and there are %d", mostScaled, len(s.columns))
	}
	include := func(into *reference, sign, from, to int) error {
		if from == to {
			return nil
		}
		n := newNormal(s.columns[from:to], s.weights)
		loglik, err := n.maximize()
		if err != nil {
			return err
		}
		part := reference{loglik: loglik, parameters: n.parameters()}
		if scaled {
			part.trace = s.clusterFactor * n.trace(s.clusters, machine)
		}
		into.add(part, sign)
		return nil
	}
	for j := range s.measures {
		if err := include(baseline, 1, j, j+1); err != nil {
			return err
		}
	}
	if err := include(full, 1, 0, len(s.columns)); err != nil {
		return err
	}
	return include(full, -1, s.measures, len(s.columns))
}

// newIndices applies, with T the χ² and B that of the baseline,
//
//	CFI = 1 − max(T − df, 0)/max(T − df, B − df_B, 0)
//	TLI = (B/df_B − T/df)/(B/df_B − 1)
//	RMSEA = √(G·max(T/df − 1, 0)/N).
func newIndices(own, full, baseline reference, scaled bool, people, groups int) (*Indices, error) {
	test := func(r reference) (statistic, df, scaling float64) {
		df, scaling = float64(full.parameters-r.parameters), 1
		if scaled && df > 0 {
			if scaling = (full.trace - r.trace) / df; !(scaling > 0) {
				scaling = math.NaN()
			}
		}
		return max(2*(full.loglik-r.loglik), 0) / scaling, df, scaling
	}
	t, df, scaling := test(own)
	b, dfB, _ := test(baseline)
	const tolerance = 1e-3
	switch {
	case df < 0:
		return nil, refusal("the model has %d parameters, and the data only %d means and covariances", own.parameters, full.parameters)
	case own.loglik > full.loglik+tolerance:
		return nil, refusal("the model fits better than any one normal distribution that was found for everybody")
	}
	x := &Indices{ChiSquare: t, DF: int(df), Scaling: scaling, PValue: math.NaN(), CFI: 1, TLI: 1}
	if excess := max(t-df, 0); excess != 0 && df > 0 {
		x.CFI = 1 - excess/max(excess, b-dfB)
	}
	if df > 0 {
		x.TLI, x.RMSEA = (b/dfB-t/df)/(b/dfB-1), math.Sqrt(float64(groups)*max(t/df-1, 0)/float64(people))
	}
	if math.IsNaN(t + b) {
		x.Warnings = append(x.Warnings, "the scaling of a χ² is not positive, as can happen in a small sample, so what rests on it is left empty")
	}
	if df > 0 && !math.IsNaN(t) {
		x.PValue = distuv.ChiSquared{K: df}.Survival(t)
	}
	return x, nil
}

// Applies refuses, without the data, a model that is plainly not within the saturated one.
func Applies(r *inference.Result) error {
	switch m := r.Model; {
	case !m.IsGaussian():
		return refusal("some measures are not continuous and normal")
	case exact.NeedsDraws(m) || slices.ContainsFunc(m.Steps[0].Equations, func(e model.Equation) bool { return e.Angle }):
		return refusal("the model is not linear")
	case len(m.Components) > 1:
		return refusal("the model is a mixture")
	case m.Diffuse != nil:
		return refusal("diffuse states have no mean and variance")
	case r.Likelihood != inference.Exact && exact.Measured(m) != m:
		err := refusal("the filter does not treat an anchoring outcome as a measurement")
		err.Hint = "estimate with --likelihood exact, which does, or leave out --saturated"
		return err
	case r.Individuals < 2:
		return refusal("there is only one series")
	}
	return nil
}
