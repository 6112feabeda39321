package filter_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

func load(t *testing.T, text, data string) *model.Numeric {
	t.Helper()
	m := modeltest.Parse(t, text)
	return m.Numeric(modeltest.Read(t, m, data, panel.Options{}), m.Params.Defaults(), kernel.Portable)
}

func try(n *model.Numeric, name string, r filter.Request) (path *filter.Path, err error) {
	method := filter.NewSquareRoot(n.Model, n.Panel, n.Values, kernel.Portable, r)
	if name != "sqrt" {
		if method, err = reference.New(name, n, r); err != nil {
			return nil, err
		}
	}
	return filter.NewTracker(method, n.Model, n.Panel).Track(0)
}

func track(t *testing.T, n *model.Numeric, r filter.Request) *filter.Path {
	t.Helper()
	path, err := try(n, "sqrt", r)
	modeltest.Check(t, err)
	return path
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !scalar.EqualWithinAbsOrRel(got, want, 1e-10, 1e-10) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func checkMoments(t *testing.T, what string, m *filter.Moments, step, i int, mean, variance float64) {
	t.Helper()
	near(t, "the mean of "+what, m.Mean(step)[i], mean)
	near(t, "the variance of "+what, m.Covariance(step, i, i), variance)
}

func TestAMixtureIsWeighedByTheDataThatItsStatesSee(t *testing.T) {
	n := load(t, `
periods: 2
n_mixtures: 2
factors: {x: {measurements: [y], transition_function: constant}}`, "id,period,y\n1,0,1\n1,1,4\n")
	for i, row := range n.Params.Rows {
		key := row.String()
		switch n.Values[i] = 1; {
		case strings.HasPrefix(key, "controls"):
			n.Values[i] = 0
		case strings.HasPrefix(key, "mixture_weights"):
			n.Values[i] = 0.5
		case strings.HasPrefix(key, "initial_states"):
			n.Values[i] = map[bool]float64{true: -1, false: 3}[strings.Contains(key, "mixture_0")]
		}
	}
	// The first measurement lies midway between N(−1, 1) and N(3, 1), which become N(0, ½) and N(2, ½).
	filtered := track(t, n, filter.Request{})
	checkMoments(t, "the first filtered state", &filtered.States, 0, 0, 1, 0.5+1)
	near(t, "the first probability", filtered.Components[0][1], 0.5)
	// The second is 4 and 2 away with the variance 3/2, and leaves N(4/3, ⅓) and N(8/3, ⅓).
	upper := 1 / (1 + math.Exp(-(16.0-4)/3))
	mean, variance := (4+4*upper)/3, 1.0/3+upper*(1-upper)*16/9
	checkMoments(t, "the second filtered state", &filtered.States, 1, 0, mean, variance)
	smoothed := track(t, n, filter.Request{Smooth: true})
	checkMoments(t, "the first smoothed state", &smoothed.States, 0, 0, mean, variance)
	near(t, "the smoothed probability", smoothed.Components[0][1], upper)
}

func TestSigmaPointsGiveASquareItsNormalMoments(t *testing.T) {
	// With N + κ = 3 they have the fourth moment, so x² for N(3, 4) has the mean 9 + 4 and the variance 4·9·4 + 2·16.
	n := load(t, `{states: [x], observations: [y], transition: {x: x^2}, observation: {y: x^2}, shock_cov: [1], measurement_cov: [1],
initial: {mean: [3], cov: [4]}}`, "period,y\n0,\n1,\n2,1\n")
	path := track(t, n, filter.Request{Covariances: true})
	checkMoments(t, "the prediction", &path.States, 1, 0, 13, 176+1)
	filter.NewSignals(n).Fill(0, path)
	checkMoments(t, "the signal", &path.Signals, 0, 0, 13, 176)
}

func TestSignalsAreTheObservationsMeans(t *testing.T) {
	n := load(t, `{states: [a, b], observations: [y, z, k], transition: [[1, 0], [0, 1]], observation: {y: a + b, z: u * a, k: a},
measurement_models: {k: {family: poisson}}, shock_cov: [0, 0], measurement_cov: [2, 1, 0], initial: {mean: [0, 0], cov: [1, 1]}}`,
		"y,z,k,u\n,,,3\n4,,,\n")
	path := track(t, n, filter.Request{Smooth: true, Covariances: true})
	filter.NewSignals(n).Fill(0, path)
	checkMoments(t, "the sum", &path.Signals, 0, 0, 2, 1)
	checkMoments(t, "the multiple", &path.Signals, 0, 1, 3, 9*0.75)
	checkMoments(t, "the count", &path.Signals, 0, 2, math.Exp(1+0.375), math.Exp(2+0.75)*math.Expm1(0.75))
	if mean, _ := path.Signals.Known(1, 1); !math.IsNaN(mean) {
		t.Errorf("a signal that reads a missing cell is %v", mean)
	}
}

func TestABearingIsTheSameAcrossTheCut(t *testing.T) {
	const text = `{states: [x, y], observations: [bearing, east], angles: [bearing], transition: [[1, 0], [0, 1]],
observation: {bearing: "atan2(y, x)", east: x}, shock_cov: [0.1, 0.1], measurement_cov: [0.01, 1], initial: {mean: [%v, 0], cov: [1, 1]}}`
	ahead := load(t, fmt.Sprintf(text, 10), "bearing,east\n0.1,9\n-0.05,\n0.02,11\n")
	behind := load(t, fmt.Sprintf(text, -10), fmt.Sprintf("bearing,east\n%v,-9\n%v,\n%v,-11\n", 0.1-math.Pi, math.Pi-0.05, 0.02+3*math.Pi))
	for _, name := range []string{"sqrt", "standard", "extended"} {
		want, err := try(ahead, name, filter.Request{Observations: true})
		modeltest.Check(t, err)
		got, err := try(behind, name, filter.Request{Observations: true})
		modeltest.Check(t, err)
		near(t, name+"'s log-likelihood", floats.Sum(got.Loglik), floats.Sum(want.Loglik))
		checkMoments(t, name+"'s y", &got.States, 2, 1, -want.States.Mean(2)[1], want.States.Covariance(2, 1, 1))
		near(t, name+"'s predicted variance", got.Observations.Covariance(0, 0, 0), want.Observations.Covariance(0, 0, 0))
	}
}

func TestPiIsAConstantUnlessTheDataHaveIt(t *testing.T) {
	const text = `{states: [x], observations: [y], transition: [[0]], observation: {y: x + pi}, shock_cov: [1], measurement_cov: [0], initial: stationary}`
	near(t, "the state", track(t, load(t, text, "y\n5\n"), filter.Request{}).States.Mean(0)[0], 5-math.Pi)
	near(t, "the state", track(t, load(t, text, "y,pi\n5,2\n"), filter.Request{}).States.Mean(0)[0], 3)
}

func TestStationaryStatesBesideDiffuseOnes(t *testing.T) {
	// Only the difference 3 tells: it has the variance 1 + 2·(4/3)·(1 − ½) from the walk and the autoregression.
	n := load(t, `{states: [walk, ar], observations: [y], transition: [[1, 0], [0, 0.5]], observation: [[1, 1]],
shock_matrix: [[0, 1], [2, 0]], shock_cov: [0.25, 1], measurement_cov: [0], initial: {diffuse: [walk]}}`, "y\n1\n4\n")
	want := -math.Log(2*math.Pi) - (math.Log(7.0/3)+27.0/7)/2
	for _, name := range []string{"sqrt", "standard", "qr"} {
		path, err := try(n, name, filter.Request{})
		modeltest.Check(t, err)
		near(t, name+"'s log-likelihood", floats.Sum(path.Loglik), want)
	}
	near(t, "the compiled log-likelihood", likelihood.ByFilter(n.Model, n.Panel, modeltest.Machine()).Evaluate(nil, nil), want)
}

func TestOnlyAnObservedEquationNeedsItsFormulaAndItsCells(t *testing.T) {
	const text = `{states: [x], observations: [p, q], parameters: {a: {start: 1}}, transition: [[1]], observation: [[1], [a * log(u)]],
shock_cov: [1], measurement_cov: [1, a / w], initial: %s}`
	for _, start := range []string{"diffuse", "{mean: [0], cov: [1]}"} {
		results := map[string][]float64{}
		for _, cells := range []string{"2,1", "0,0", "-1,-9", ","} {
			n, gradient := load(t, fmt.Sprintf(text, start), "p,q,u,w\n1,2,3,1\n2,,"+cells+"\n1,3,2,2\n"), []float64{0}
			modeltest.Check(t, n.Validate())
			loglik := likelihood.ByFilter(n.Model, n.Panel, modeltest.Machine()).Evaluate(n.Values, gradient)
			results[cells] = []float64{loglik, gradient[0], floats.Sum(track(t, n, filter.Request{Smooth: true, Observations: true}).Loglik)}
			for i, got := range results[cells] {
				near(t, fmt.Sprint("result ", i, " with the cells ", cells), got, results["2,1"][i])
			}
		}
	}
}

func TestAFormulaOutsideItsDomainIsNamedWithItsRow(t *testing.T) {
	const text = "states: [x]\nobservations: [y]\ntransition: {x: %s}\nobservation: {y: %s}\nshock_cov: [%s]\nmeasurement_cov: [1]\ninitial: %s"
	const known = "{mean: [9], cov: [1]}"
	for _, c := range []struct{ transition, observation, shock, start, want string }{
		{"x", "x * log(u)", "1", "diffuse", `(period 1): in the formula "x * log(u)" (model.yaml:4), log(u) takes the logarithm of -2`},
		{"x + sqrt(u)", "x", "1", known, `(period 1): in the formula "x + sqrt(u)" (model.yaml:3)`},
		{"x", "x", "sqrt(u)", known, `(period 1): in the formula "sqrt(u)" (model.yaml:5)`},
		{"x + 4 * u", "log(x)", "1", known, `(period 1): in the formula "log(x)" (model.yaml:4), log(x) takes the logarithm of -1.`},
	} {
		n := load(t, fmt.Sprintf(text, c.transition, c.observation, c.shock, c.start), "y,u\n2.2,1\n1,-2\n1,1\n")
		_, tracked := try(n, "sqrt", filter.Request{Smooth: true})
		for _, err := range []error{tracked, likelihood.ByFilter(n.Model, n.Panel, modeltest.Machine()).Explain(nil)} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("the error is %v, want %s", err, c.want)
			}
		}
	}
}

func TestEveryMethodIsRightOrRefuses(t *testing.T) {
	// A polynomial of degree five on the first hundredth of its range, and a huge first variance before exact measurements.
	polynomial, trend := "y,u\n", "y\n"
	for i := range 60 {
		polynomial += fmt.Sprintf("%v,%v\n", math.Sin(float64(i)), 1+math.Pow(float64(i)/60, 3))
		trend += fmt.Sprintln(1e-3 * math.Sin(float64(i*i)))
	}
	for _, n := range []*model.Numeric{
		load(t, `{states: [a, b, c, d, e], observations: [y], transition: {a: a, b: b, c: c, d: d, e: e}, shock_cov: [0, 0, 0, 0, 0],
observation: [[1, u, u^2, u^3, u^4]], measurement_cov: [1], initial: diffuse}`, polynomial),
		load(t, `{states: [a, b], observations: [y], transition: [[1, 1], [0, 1]], observation: [[1, 0]], shock_cov: [2e-6, 3e-8],
measurement_cov: [0], initial: {mean: [0, 0], cov: [3e7, 3e7]}}`, trend),
	} {
		want, refusals := floats.Sum(track(t, n, filter.Request{}).Loglik), 0
		for _, name := range []string{"standard", "extended", "qr"} {
			if path, err := try(n, name, filter.Request{}); err != nil {
				refusals++
			} else if got := floats.Sum(path.Loglik); math.Abs(got-want) > 1e-5 {
				t.Errorf("%s gives %v for %v", name, got, want)
			}
		}
		if refusals == 0 {
			t.Errorf("no method refuses %s", n.Text)
		}
	}
}
