package filter_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/modeltest"
)

func trackInLoops(n *model.Numeric, r filter.Request) (*filter.Path, error) {
	return filter.NewTracker(filter.NewLooped(n, r), n.Model, n.Panel).Track(0)
}

func TestBothEnginesGiveTheSamePaths(t *testing.T) {
	const data = "p,q,u\n1,,0\n,,0\n2,0.5,0\n4,,0\n,3,1\n3,2,2\n5,1,1\n,,1\n"
	for name, text := range map[string]string{
		"a late regressor": `transition: {a: a + b, b: b, c: c}, observation: {p: a + u * c, q: b - a}, shock_cov: [1, 0.1, 0],
measurement_cov: [[1, 0.5], [0.5, 2]], initial: diffuse`,
		"not identified": `transition: {a: a, b: b, c: 0.5 * c + u}, observation: {p: 3 * a + 7 * b, q: c + 0.3 * a + 0.7 * b}, shock_cov: [1, 2, 1],
measurement_cov: [0, 1], initial: diffuse`,
		"partly stationary": `transition: {a: a + b, b: 0.6 * b + c + 1, c: 0}, observation: {p: a, q: b}, shock_matrix: [[0], [1], [0.4]], shock_cov: [2],
measurement_cov: [0, 1], initial: {diffuse: [a]}`,
	} {
		n := load(t, "{states: [a, b, c], observations: [p, q], "+text+"}", data)
		for _, smooth := range []bool{false, true} {
			t.Run(fmt.Sprint(name, smooth), func(t *testing.T) {
				r := filter.Request{Smooth: smooth, Forecast: 1, Observations: true}
				want, err := filter.NewTracker(filter.NewCompiled(n, r), n.Model, n.Panel).Track(0)
				modeltest.Check(t, err)
				got, err := trackInLoops(n, r)
				modeltest.Check(t, err)
				for step := range want.Steps {
					near(t, "a step's log-likelihood", got.Loglik[step], want.Loglik[step])
					compareStep(t, &got.States, &want.States, step)
					compareStep(t, &got.Observations, &want.Observations, step)
				}
			})
		}
	}
}

func compareStep(t *testing.T, got, want *filter.Moments, step int) {
	t.Helper()
	for i := range want.Size {
		what := fmt.Sprintf("entry %d in step %d", i, step)
		if variance := want.Covariance(step, i, i); math.IsInf(variance, 1) {
			near(t, "the variance of "+what, got.Covariance(step, i, i), variance)
		} else {
			checkMoments(t, what, got, step, i, want.Mean(step)[i], variance)
		}
	}
}

func TestInLoopsARepeatedExactMeasureMustAgree(t *testing.T) {
	const text = `{states: [x], observations: [p, q], transition: [[1]], observation: [[1], [3]], shock_cov: [1], measurement_cov: [0, 0], initial: diffuse}`
	path, err := trackInLoops(load(t, text, "p,q\n0.1,0.3\n2.1,6.3\n"), filter.Request{})
	modeltest.Check(t, err)
	near(t, "the log-likelihood", floats.Sum(path.Loglik), -math.Log(2*math.Pi)-2)
	if _, err := trackInLoops(load(t, text, "p,q\n0.1,0.3\n2.1,6.4\n"), filter.Request{}); err == nil {
		t.Error("contradictory exact measures have a likelihood")
	}
}

func TestCountsTakeDiffuseCoefficientsInAnyUnitsButNotCollinearOnes(t *testing.T) {
	const text = `{states: [level, b], observations: [y], transition: [[1, 0], [0, 1]], observation: [[1, u]], shock_cov: [0.01, 0],
measurement_models: {y: {family: poisson}}, initial: diffuse}`
	counts := func(first, unit float64) *model.Numeric {
		return load(t, text, fmt.Sprintf("y,u\n4,%v\n7,%v\n12,%v\n6,%v\n", first*unit, 2*unit, 3*unit, unit))
	}
	want := track(t, counts(1, 1), filter.Request{Smooth: true})
	for _, unit := range []float64{1e15, 1e-15} {
		got := track(t, counts(1, unit), filter.Request{Smooth: true})
		near(t, "the log-likelihood", floats.Sum(got.Loglik)+math.Log(unit), floats.Sum(want.Loglik))
		near(t, "the coefficient", got.States.Mean(0)[1]*unit, want.States.Mean(0)[1])
	}
	collinear := counts(2+1e-11, 1)
	l := likelihood.ByFilter(collinear.Model, collinear.Panel, modeltest.Machine())
	if loglik, err := l.Evaluate(nil, nil), l.Explain(nil); !math.IsNaN(loglik) || !strings.Contains(err.Error(), "too nearly collinear") {
		t.Errorf("the log-likelihood is %v, with the error %v", loglik, err)
	}
}
