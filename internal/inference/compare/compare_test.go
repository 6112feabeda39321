package compare

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

const (
	oneFactor  = "periods: 1\nfactors: {f: {measurements: [a, b, c], transition_function: constant, normalizations: {loadings: {a: 1}, intercepts: {a: 0}}}}\n"
	parallel   = oneFactor + "constraints: [{fix: {category: loadings}, value: 1}]\n"
	noVariance = oneFactor + "constraints: [{fix: {category: meas_sds, name1: a}, value: 0}]\n"
	// The model parallel again, as series.
	asSystem = `states: [f]
observations: [a, b, c]
parameters: {m: {start: 0}, v: {start: 1, lower: 0}, mb: {start: 0}, mc: {start: 0}, va: {start: 1, lower: 0}, vb: {start: 1, lower: 0}, vc: {start: 1, lower: 0}}
transition: [[1]]
observation: {a: f, b: mb + f, c: mc + f}
shock_cov: [0]
measurement_cov: [va, vb, vc]
initial: {mean: [m], cov: [v]}
`
)

// survey has each of 300 people so many times, as a cluster.
func survey(copies int) string {
	random, text := rand.New(rand.NewPCG(3, 4)), "id,period,a,b,c,family,w,tenfold\n"
	for i := range 300 {
		f, w := random.ExpFloat64(), 1+random.IntN(3)
		row := fmt.Sprintf(",0,%.3f,%.3f,%.3f,%d,%d,%d\n", f+random.NormFloat64(), 1.3*f+random.NormFloat64(), 0.8*f+random.NormFloat64(), i, w, 10*w)
		for k := range copies {
			text += fmt.Sprint(i*copies+k) + row
		}
	}
	return text
}

func fitOf(t *testing.T, text, data string, o panel.Options, errors inference.Errors) Fit {
	t.Helper()
	m := modeltest.Parse(t, text)
	l := likelihood.ByFilter(m, modeltest.Read(t, m, data, o), modeltest.Machine())
	r, err := inference.Fit(context.Background(), l, inference.Options{Errors: errors, Options: optimize.Options{MaxIterations: 500, Starts: 1}})
	modeltest.Check(t, err)
	return Fit{Result: r, Name: "fit", Of: l, Cluster: o.Cluster}
}

func pair(t *testing.T, small, data string, o panel.Options, errors inference.Errors) *Comparison {
	t.Helper()
	c, err := New([]Fit{fitOf(t, small, data, o, errors), fitOf(t, oneFactor, data, o, errors)}, true)
	modeltest.Check(t, err)
	return c
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-3*(1+math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// One factor with three measures is the saturated model, so both ways to a test must agree.
func TestATestAgainstAJustIdentifiedModelIsThatAgainstTheSaturated(t *testing.T) {
	for _, o := range []panel.Options{{}, {Weight: "w"}, {Cluster: "family"}} {
		errors, _ := inference.ChooseErrors("", o)
		rows := pair(t, parallel, survey(2), o, errors).Rows
		test, indices := rows[1].Test, rows[0].Saturated
		if test.DF != 2 || indices.DF != 2 || rows[1].Saturated.DF != 0 || test.Statistic < 5 {
			t.Errorf("%+v and %+v", test, indices)
		}
		wantNear(t, "the χ²", indices.ChiSquare, test.Statistic)
		wantNear(t, "the p-value", math.Log(test.PValue), -test.Statistic/2)
		wantNear(t, "the RMSEA", indices.RMSEA, math.Sqrt((test.Statistic/2-1)/600))
	}
}

func TestCopiesAndTheUnitOfWeightsLeaveAScaledTestAlone(t *testing.T) {
	statistic := func(copies int, o panel.Options) float64 {
		return pair(t, parallel, survey(copies), o, inference.Sandwich).Rows[1].Test.Statistic
	}
	wantNear(t, "the test of copies", statistic(3, panel.Options{Cluster: "family"}), statistic(1, panel.Options{})*299/300)
	wantNear(t, "the test with tenfold weights", statistic(1, panel.Options{Weight: "tenfold"}), statistic(1, panel.Options{Weight: "w"}))
}

func TestBothFormsHaveOneBIC(t *testing.T) {
	data := survey(1)
	c, err := New([]Fit{fitOf(t, parallel, data, panel.Options{}, inference.NoErrors), fitOf(t, asSystem, data, panel.Options{}, inference.NoErrors)}, true)
	modeltest.Check(t, err)
	if a, b := c.Rows[0], c.Rows[1]; math.Abs(a.BIC-b.BIC) > 1e-4 || b.Size != 300 || b.Test != nil || math.Abs(a.Saturated.CFI-b.Saturated.CFI) > 1e-6 {
		t.Errorf("%+v\n%+v", a, b)
	}
}

func TestCautionsAndRefusals(t *testing.T) {
	data, plain := survey(1), panel.Options{}
	if warnings := pair(t, parallel, data, plain, inference.Hessian).Warnings; len(warnings) > 0 {
		t.Errorf("a regular test warns %q", warnings)
	}
	if warnings := strings.Join(pair(t, noVariance, data, plain, inference.Hessian).Warnings, "\n"); !strings.Contains(warnings, "on a bound (meas_sds,0,a,-)") {
		t.Errorf("a variance of zero warns %q", warnings)
	}
	large := fitOf(t, oneFactor, data, plain, inference.Hessian)
	c, err := New([]Fit{fitOf(t, parallel, data, plain, inference.Sandwich), large}, false)
	if err != nil || !math.IsNaN(c.Rows[1].Test.PValue) || !strings.Contains(c.Warnings[0], "sandwich errors in both") {
		t.Errorf("mixed errors give %+v, %v", c, err)
	}
	for cause, other := range map[string]Fit{
		"of 1800 in 600":    fitOf(t, parallel, survey(2), plain, inference.NoErrors),
		"but not the same":  fitOf(t, parallel, strings.Replace(data, ",0,0.", ",0,1.", 1), plain, inference.NoErrors),
		"different weights": fitOf(t, parallel, data, panel.Options{Weight: "w"}, inference.NoErrors),
	} {
		if _, err := New([]Fit{large, other}, false); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestTheSaturatedModelMustHoldTheModel(t *testing.T) {
	for formula, cause := range map[string]string{"mb + f*w": "covariances depend on the data", "mb*w*w + f": "not linear in the data", "mb + exp(f/9)": "not linear", "mb*w + f": ""} {
		fit := fitOf(t, strings.Replace(asSystem, "mb + f", formula, 1), survey(1), panel.Options{}, inference.NoErrors)
		c, err := New([]Fit{fit}, true)
		if cause == "" && (err != nil || c.Rows[0].Saturated.DF != 5) || cause != "" && (err == nil || !strings.Contains(err.Error(), cause)) {
			t.Errorf("%s gives %v", formula, err)
		}
	}
}
