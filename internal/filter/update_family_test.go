package filter_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

const twoStates = `states: [a, h]
observations: [y]
parameters: {m: {start: 0.3}, c: {start: 0.2}, p: {start: 0.8}}
transition: [[0.9, 0], [0.1, 0.8]]
shock_cov: [0.1, 0.2]
initial: {mean: [m, -0.5], cov: [[1, c], [c, 0.4]]}
`

func normal(y, mean, variance float64) float64 {
	return math.Exp(-(y-mean)*(y-mean)/(2*variance)) / math.Sqrt(2*math.Pi*variance)
}

// measures has the rest of a model of two states, a datum, and its density given them.
var measures = []struct {
	model   string
	y       float64
	density func(y, a, h float64) float64
}{
	{"observation: {y: m}\nmeasurement_cov: [p^2 * exp(h + a/2)]", 2.5, func(y, a, h float64) float64 { return normal(y, 0.3, 0.64*math.Exp(h+a/2)) }},
	{"observation: {y: a}\nmeasurement_cov: [exp(p*h)]", 1, func(y, a, h float64) float64 { return normal(y, a, math.Exp(0.8*h)) }},
	{"observation: {y: a + p*h}\nmeasurement_cov: [exp(h)]", -7, func(y, a, h float64) float64 { return normal(y, a+0.8*h, math.Exp(h)) }},
	{"observation: {y: p*h}\nmeasurement_cov: [exp(h)]", 2, func(y, _, h float64) float64 { return normal(y, 0.8*h, math.Exp(h)) }},
	{"observation: {y: a}\nmeasurement_cov: [p + h^2]", 4, func(y, a, h float64) float64 { return normal(y, a, 0.8+h*h) }},
	{"observation: {y: a - p*h}\nmeasurement_models: {y: {family: poisson}}", 2, func(_, a, h float64) float64 {
		return math.Exp(2*(a-0.8*h)-math.Exp(a-0.8*h)) / 2
	}},
	{"observation: {y: a - p*h}\nmeasurement_models: {y: {family: probit}}", 0, func(_, a, h float64) float64 { return math.Erfc((a-0.8*h)/math.Sqrt2) / 2 }},
}

func TestAnUpdateHasThePosteriorsMoments(t *testing.T) {
	for _, c := range measures {
		const step = 0.04
		var mass, a1, h1, aa, ah, hh float64
		for a := -9.0; a < 9; a += step {
			for h := -7.0; h < 7; h += step {
				w := step * step * normal(a, 0.3, 1) * normal(h, -0.5+0.2*(a-0.3), 0.36) * c.density(c.y, a, h)
				mass, a1, h1, aa, ah, hh = mass+w, a1+w*a, h1+w*h, aa+w*a*a, ah+w*a*h, hh+w*h*h
			}
		}
		a1, h1 = a1/mass, h1/mass
		want := []float64{math.Log(mass), a1, h1, aa/mass - a1*a1, ah/mass - a1*h1, hh/mass - h1*h1}

		m := modeltest.Parse(t, twoStates+c.model)
		data := modeltest.Read(t, m, fmt.Sprintf("period,y\n0,%v\n", c.y), panel.Options{})
		method := filter.NewSquareRoot(m, data, m.Params.Defaults(), kernel.Best(), filter.Request{Covariances: true})
		path, err := filter.NewTracker(method, m, data).Track(0)
		modeltest.Check(t, err)
		s := &path.States
		for k, got := range []float64{path.Loglik[0], s.Mean(0)[0], s.Mean(0)[1], s.Covariance(0, 0, 0), s.Covariance(0, 0, 1), s.Covariance(0, 1, 1)} {
			if !(math.Abs(got-want[k]) < 1e-6) {
				t.Errorf("%q: moment %d is %v, want %v", c.model, k, got, want[k])
			}
		}
	}
}

func TestMatchedUpdatesHaveTheirGradient(t *testing.T) {
	for _, c := range measures {
		m := modeltest.Parse(t, twoStates+c.model)
		of := func(rows string) likelihood.Likelihood {
			return likelihood.ByFilter(m, modeltest.Read(t, m, "period,y\n"+rows, panel.Options{}), modeltest.Machine())
		}
		l, values := of(fmt.Sprintf("0,%v\n1,\n2,1\n3,0\n", c.y)), m.Params.Defaults()
		gradient := make([]float64, len(values))
		l.Evaluate(values, gradient)
		for row, x := range values {
			const h = 1e-5
			values[row] = x + h
			above := l.Evaluate(values, nil)
			values[row] = x - h
			want := (above - l.Evaluate(values, nil)) / (2 * h)
			if values[row] = x; !(math.Abs(gradient[row]-want) < 1e-5) {
				t.Errorf("%q: the slope in row %d is %v, want %v", c.model, row, gradient[row], want)
			}
		}
	}
}

func TestPredictionsAreOfTheMeasure(t *testing.T) {
	for rest, want := range map[string][2]float64{
		"observation: {y: a}\nmeasurement_cov: [exp(h)]":                  {0.3, 1 + math.Exp(-0.3)},
		"observation: {y: a}\nmeasurement_cov: [h^2]":                     {0.3, 1.65},
		"observation: {y: a}\nmeasurement_models: {y: {family: poisson}}": {math.Exp(0.8), math.Exp(0.8) + math.Exp(1.6)*(math.E-1)},
	} {
		m := modeltest.Parse(t, twoStates+rest)
		data := modeltest.Read(t, m, "period,y\n0,1\n", panel.Options{})
		method := filter.NewSquareRoot(m, data, m.Params.Defaults(), kernel.Best(), filter.Request{Observations: true})
		path, err := filter.NewTracker(method, m, data).Track(0)
		modeltest.Check(t, err)
		if mean, sd := path.Observations.Known(0, 0); !(math.Abs(mean-want[0])+math.Abs(sd*sd-want[1]) < 1e-12) {
			t.Errorf("%q: the prediction is %v with the variance %v, want %v", rest, mean, sd*sd, want)
		}
	}
}

// Under a flat prior, the exponential of a count's index is gamma, and e²/exp(h) is chi-squared.
func TestADiffuseIndexGetsTheLikelihoodsOwnMoments(t *testing.T) {
	const euler, trigammaOfOne = 0.5772156649015329, math.Pi * math.Pi / 6
	for rest, want := range map[string][2]float64{
		"observation: {y: x}\nmeasurement_models: {y: {family: poisson}}": {1 - euler, trigammaOfOne - 1},
		"observation: {y: 0}\nmeasurement_cov: [exp(x)]":                  {euler + math.Log(8), 3 * trigammaOfOne},
	} {
		m := modeltest.Parse(t, "states: [x]\nobservations: [y]\ntransition: [[1]]\nshock_cov: [1]\ninitial: diffuse\n"+rest)
		data := modeltest.Read(t, m, "period,y\n0,2\n", panel.Options{})
		method := filter.NewSquareRoot(m, data, nil, kernel.Best(), filter.Request{Observations: true})
		path, err := filter.NewTracker(method, m, data).Track(0)
		modeltest.Check(t, err)
		if mean, sd := path.States.Known(0, 0); !(math.Abs(mean-want[0])+math.Abs(sd*sd-want[1]) < 1e-5) {
			t.Errorf("%q: the state is %v with the variance %v, want %v", rest, mean, sd*sd, want)
		}
		if _, sd := path.Observations.Known(0, 0); !math.IsNaN(sd) {
			t.Errorf("%q: the first datum is predicted to within %v", rest, sd)
		}
	}
}
