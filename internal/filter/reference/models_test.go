package reference_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

const pendulum = `
states: [angle, speed, length]
observations: [sideways, drop, gyro]
transition: {angle: angle + 0.1 * speed, speed: speed - 0.98 * sin(angle) / length, length: length}
observation: {sideways: length * sin(angle), drop: length * cos(angle), gyro: speed}
shock_cov: [0.001, 0.01, 0]
measurement_cov: [[0.01, 0.004, 0], [0.004, 0.02, 0], [0, 0, 0.05]]
initial: {mean: [0.5, 0, 2], cov: [0.1, 0.2, %v]}
`

const pendulumData = "sideways,drop,gyro\n0.9,1.8,0.1\n0.95,,-0.3\nNA,,\n0.7,1.9,\n,2.0,-0.9\n0.4,1.9,-1\n"

func TestStandardIsUnscented(t *testing.T) {
	for _, variance := range []float64{0.05, 0} {
		n := load(t, fmt.Sprintf(pendulum, variance), pendulumData)
		checkAgreement(t, []string{"standard"}, n, 1e-10)
	}
}

func TestExtendedUsesTheJacobian(t *testing.T) {
	n := load(t, `{states: [x], observations: [y], transition: {x: x^3}, observation: {y: x^2},
  shock_cov: [0.5], measurement_cov: [4], initial: {mean: [1], cov: [1]}}`, "y\n5\n")
	path, err := track("extended", n, filter.Request{Forecast: 1})
	must(t, err)
	// The slope 2 gives the gain 2/8, so x = 1 + 4/4 with variance 1/2. The transition's slope there is 12.
	for step, want := range [][2]float64{{2, 0.5}, {8, 144*0.5 + 0.5}} {
		if mean, variance := path.States.Mean(step)[0], path.States.Covariance(step, 0, 0); distance(mean, want[0])+distance(variance, want[1]) > 1e-14 {
			t.Errorf("step %d has mean %v and variance %v, want %v", step, mean, variance, want)
		}
	}
}

// A middle period has no equations unless there is an anchor.
const factors = `
factors:
  skill: {measurements: [[a, b], [], [a, b], [a]], transition_function: %s, normalizations: {loadings: {a: 1}}}
  health: {measurements: [[c, d], [], [c], [c, b]], transition_function: linear, normalizations: {loadings: {c: 1}}}
n_mixtures: 2
%s
`

func factorModel(t *testing.T, transition, more string) *model.Numeric {
	t.Helper()
	m, err := modelfile.Parse("model.yaml", fmt.Appendf(nil, factors, transition, more))
	must(t, err)
	var values []float64
	for i, row := range m.Params.Rows {
		switch {
		case row.Fixed:
			values = append(values, row.Value)
		case row.Category == params.MixtureWeights:
			values = append(values, map[string]float64{"mixture_0": 0.3, "mixture_1": 0.7}[row.Name1])
		case row.Category == params.Transitions:
			values = append(values, 0.2*math.Sin(float64(i)))
		default:
			values = append(values, 0.7+0.3*math.Sin(float64(i)))
		}
	}
	drawn, err := simulate.New(m, kernel.Portable).Run(m.NewDesign(5, 4), simulate.Scenario{Values: values, Seed: 1})
	must(t, err)
	return m.Numeric(drawn.Panel, values, kernel.Portable)
}

func TestFactorModelsWithMixtures(t *testing.T) {
	for _, more := range []string{"", "anchoring: {outcomes: {skill: wage}, free_loadings: true, free_constant: true}"} {
		n := factorModel(t, "translog", more)
		checkAgreement(t, []string{"standard"}, n, 1e-10)
		n = factorModel(t, "linear", more)
		checkAgreement(t, reference.Names, n, 1e-10)
	}
}

func wave(steps int) string {
	data := "y\n"
	for step := range steps {
		data += fmt.Sprintln(100 + math.Sin(float64(step*step)))
	}
	return data
}

// The predicted covariance tends to a singular one, which is the smoother's hardest case.
func TestMovingAverageWithoutNoise(t *testing.T) {
	n := load(t, `{states: [a, b], observations: [y], transition: [[0.7, 1], [0, 0]], observation: {y: a + 100},
  shock_cov: [[1, 0.4], [0.4, 0.16]], measurement_cov: [0], initial: stationary}`, wave(200))
	checkAgreement(t, []string{"standard", "qr"}, n, 1e-5)
}

func TestLongSeriesThatPinsDownOnlyASum(t *testing.T) {
	n := load(t, `{states: [a, b, slope], observations: [y], transition: [[1, 0, 1], [0, 1, 0], [0, 0, 1]], observation: [[0.3, 0.7, 0]],
  shock_cov: [0.1, 0.2, 0.01], measurement_cov: [1], initial: diffuse}`, wave(500))
	checkAgreement(t, reference.Names, n, 1e-8)
	path, err := track("lsq", n, filter.Request{Smooth: true})
	must(t, err)
	if a, slope := path.States.Covariance(0, 0, 0), path.States.Covariance(0, 2, 2); !math.IsInf(a, 1) || !numbers.IsFinite(slope) {
		t.Errorf("the variances are %v and %v, want an infinite and a finite one", a, slope)
	}
}

func TestRefusals(t *testing.T) {
	level := func(shock, noise, prior float64) string {
		return fmt.Sprintf(`{states: [x], observations: [y], transition: [[1]], observation: [[1]],
  shock_cov: [%v], measurement_cov: [%v], initial: {mean: [0], cov: [%v]}}`, shock, noise, prior)
	}
	const data = "period,y\n1990,1\n1991,2\n"
	swing := fmt.Sprintf(pendulum, 1)
	for _, c := range []struct{ method, model, data, says string }{
		{"qr", swing, pendulumData, "linear in the states"},
		{"transform", swing, pendulumData, "linear in the states"},
		{"lsq", swing, pendulumData, "linear in the states"},
		{"transform", level(1, 0, 1), data, "measurement noise, whose covariance is singular (period 1990)"},
		{"lsq", level(1, 0, 1), data, "measurement noise's covariance, which is singular"},
		{"lsq", level(0, 1, 1), data, "shocks' covariance, which is singular (period 1991)"},
		{"lsq", level(1, 1, 0), data, "first state's covariance"},
		{"standard", level(1, 1, 1e17), data, "positive definiteness of its covariance to rounding (period 1990)"},
		{"standard", twins(1e-9), twinsData(1e-9), "positive definiteness"},
		{"extended", twins(1e-9), twinsData(1e-9), "positive definiteness"},
		{"qr", level(0, 0, 1), data, "differs from its exact prediction (period 1991)"},
		{"sqr", level(1, 1, 1), data, "no method"},
	} {
		_, err := track(c.method, load(t, c.model, c.data), filter.Request{})
		var refusal *mistake.Error
		if !errors.As(err, &refusal) || !strings.Contains(refusal.Cause, c.says) || !strings.Contains(refusal.Hint, "qr") {
			t.Errorf("%s: got %#v, want %q and another method", c.method, err, c.says)
		}
	}
}

func TestOverflowIsAnErrorOnlyUpToTheLastMeasurement(t *testing.T) {
	const explosive = `{states: [a, b], observations: [y], transition: [[1e100, 1], [1, 1e100]], observation: [[1, 1]],
  shock_cov: [1, 1], measurement_cov: [1], initial: {mean: [1, 1], cov: [1, 1]}}`
	gap := "y\n1\n" + strings.Repeat("NA\n", 8)
	for _, name := range reference.Names {
		r := filter.Request{Smooth: true, Observations: true}
		if _, err := track(name, load(t, explosive, gap), r); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if _, err := track(name, load(t, explosive, gap+"1\n"), r); err == nil {
			t.Errorf("%s: no error for a measurement after the overflow", name)
		}
	}
}
