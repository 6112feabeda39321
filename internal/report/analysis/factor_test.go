package analysis

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

const oneFactor = `
periods: 3
factors:
  f:
    measurements: [a, b]
    transition_function: linear
    normalizations: {loadings: {a: 1}, intercepts: {a: 0}}
stagemap: [0, 0]
`

func TestLinearMomentsMatchTheClosedForm(t *testing.T) {
	r := resultAt(t, oneFactor+"observed_factors: [z]\nn_mixtures: 2\n", map[string]float64{
		"mixture_weights,0,mixture_0,-": 0.25, "mixture_weights,0,mixture_1,-": 0.75,
		"initial_states,0,mixture_0,f": -3, "initial_states,0,mixture_1,f": 1,
		"initial_cholcovs,0,mixture_0,f-f": 2, "initial_cholcovs,0,mixture_1,f-f": 1,
		"transition,0,f,f": 0.5, "transition,0,f,z": 2, "shock_sds,0,f,-": 0.3,
		"loadings,2,b,f": -3, "meas_sds,2,b,-": 4,
	})
	// With these weights z is 1 for a quarter of the people, in both periods.
	const data = "id,period,a,b,z,w\n1,0,1,2,1,1\n1,1,0,1,1,1\n1,2,3,1,1,1\n2,0,2,0,0,3\n2,1,1,3,0,3\n2,2,0,2,0,3\n"
	f := Analyse(fitOn(r, modeltest.Read(t, r.Model, data, panel.Options{Weight: "w"}))).Populations[0]
	if !f.Exact {
		t.Fatal("a linear model is not exact")
	}
	// f₂ = f₀/4 + 3z + w₀/2 + w₁
	first := 0.25*(4+9) + 0.75*(1+1)
	last := first/16 + 9*0.25*0.75 + 1.25*0.09
	near(t, "the share of a in period 0", f.Shares[0].Value(), first/(first+1), 1e-12)
	near(t, "the share of b in period 2", f.Shares[5].Value(), 9*last/(9*last+16), 1e-12)
	near(t, "the mean in period 2", f.Distributions[0][2].Mean, 0.75, 1e-12)
	near(t, "the correlation of a in period 0 with b in period 2", f.Correlations.Pairs[4].Implied,
		-3*first/4/math.Sqrt((first+1)*(9*last+16)), 1e-12)
}

func TestSimulatedSharesMatchTheClosedForm(t *testing.T) {
	r := resultAt(t, strings.Replace(oneFactor, "linear", "linear_and_squares", 1), map[string]float64{
		"initial_cholcovs,0,mixture_0,f-f": 1, "transition,0,f,f": 0.6, "transition,0,f,f ** 2": 0.3, "shock_sds,0,f,-": 0.5,
	})
	f := Analyse(simulated(t, r, 20, 3)).Populations[0]
	if f.Exact {
		t.Fatal("a quadratic model is called exact")
	}
	// A standard normal x has Var(x²) = 2, and no covariance with x².
	variance := 0.36 + 2*0.09 + 0.25
	near(t, "the share of a in period 1", f.Shares[2].Value(), variance/(variance+1), 0.005)
	near(t, "the 95th percentile in period 0", f.Distributions[0][0].P95, 1.645, 0.02)
	near(t, "the density at 0 in period 0", f.Distributions[0][0].Density[densityPoints/2], 0.399, 0.01)
}

func TestCurveHasTheDeltaMethodBand(t *testing.T) {
	r := resultAt(t, oneFactor, map[string]float64{"initial_cholcovs,0,mixture_0,f-f": 1, "transition,0,f,f": 0.5, "transition,0,f,constant": 2})
	curves := Analyse(simulated(t, r, 20, 3)).Populations[0].Curves
	if len(curves) != 1 || curves[0].Stage != (Stage{To: 2}) || len(curves[0].X) != curvePoints {
		t.Fatalf("one stage of one input gives the curves %+v", curves)
	}
	for k, x := range curves[0].X {
		near(t, "the curve", curves[0].Y[k], 0.5*x+2, 1e-12)
		near(t, "its error", curves[0].StdError[k], estimateSD*math.Hypot(x, 1), 1e-12)
	}
}

// Data from the model itself must agree with what it implies, with controls, cross-loadings, anchors and mixtures.
func TestOwnDataFitTheModel(t *testing.T) {
	for seed, function := range []string{"linear", "linear", "log_ces", modeltest.UserFormula} {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		r := resultAt(t, string(modeltest.RandomFactorModel(t, random, 2, 3, []string{function}).Text), nil)
		r.Values = modeltest.RandomValues(random, r.Model)
		f := Analyse(simulated(t, r, 6000, 3))
		if len(f.Populations[0].Correlations.Pairs) == 0 || len(f.Residuals.ByObservation) == 0 {
			t.Fatalf("%s: nothing was compared: %s", function, f.FilterFailure)
		}
		for _, pair := range f.Populations[0].Correlations.Pairs {
			near(t, function+": an observed correlation", pair.Observed, pair.Implied, 0.055)
		}
		for _, residual := range f.Residuals.ByObservation {
			near(t, function+": the residuals' mean", residual.Mean(), 0, 0.05)
			near(t, function+": their SD", residual.SD(), 1, 0.05)
		}
	}
}

func TestPeopleWhoLeaveTheDomainAreCounted(t *testing.T) {
	r := resultAt(t, "periods: 2\nfactors: {f: {measurements: [a], transition_function: {formula: sqrt(f)}}}",
		map[string]float64{"initial_cholcovs,0,mixture_0,f-f": 1})
	f := Analyse(fitOn(r, modeltest.Read(t, r.Model, "id,period,a\n1,0,1\n1,1,2\n2,0,3\n2,1,1\n", panel.Options{}))).Populations[0]
	near(t, "the share that is lost", float64(f.Lost)/float64(f.Simulated), 0.5, 0.01)
	near(t, "the mean of the others", f.Distributions[0][1].Mean, 0.822, 0.02) // E√|x|
}
