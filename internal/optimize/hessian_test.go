package optimize

import (
	"fmt"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

// searchAt returns a search at the values of a and b, for y = mean + N(0, 1). The first of the
// 41 values of y is 5, and only there is z 1. The others are −2 and 0 in turn.
func searchAt(t *testing.T, mean string, values ...float64) *search {
	m := modeltest.Parse(t, fmt.Sprintf(`{states: [x], observations: [y], transition: [[0]], shock_cov: [0], initial: {mean: [0], cov: [0]},
parameters: {a: {}, b: {}}, observation: {y: %s}, measurement_cov: [1]}`, mean))
	data := modeltest.Read(t, m, "y,z\n5,1\n"+strings.Repeat("-2,0\n0,0\n", 20), panel.Options{})
	return newObjective(likelihood.ByFilter(m, data, modeltest.Machine()), m.Params).newSearch(t.Context(), values, DefaultIterations)
}

func TestAnAsymptoteIsToldFromAMaximumWhereTheScoresVanish(t *testing.T) {
	for _, c := range []struct {
		mean string
		a, b float64
		want stop
	}{{"a + b * z", -1, 6 + 1e-5, converged}, {"a + (5 - exp(-b)) * z", -40.0 / 41, 20, diverged}} {
		s := searchAt(t, c.mean, c.a, c.b)
		s.phase = byHessian
		s.rewhiten()
		if s.arrive(); s.gain >= roundingTolerance || s.stop != c.want {
			t.Errorf("%s: %s", c.mean, s.reason(1))
		}
	}
}

func TestADirectionWithoutScoresDoesNotDrownTheOthers(t *testing.T) {
	s := searchAt(t, "a + b * z", -1, 6+1e-5)
	s.measure(true, false)
	m := s.metric.extended(curved{diagonal: s.metric.diagonal})
	before := mat.Max(s.whitenedHessian(m))
	s.addOwnCurvatures(m)
	if after := mat.Max(s.whitenedHessian(m)); before < 1e6 || after > 2 {
		t.Errorf("the largest whitened curvature went from %v to %v", before, after)
	}
}
