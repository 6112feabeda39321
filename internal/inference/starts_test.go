package inference

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/optimize/start"
)

func (s study) starts(given []float64) []float64 {
	s.Helper()
	candidates, err := start.Candidates(s.likelihood(panel.Options{}), s.Params, given)
	modeltest.Check(s, err)
	return candidates[0]
}

// undeclared returns the study with a model that declares no starts.
func (s study) undeclared() study {
	s = s.as(string(s.Text))
	for i, row := range s.Params.Rows {
		if !row.Fixed {
			s.Params.Rows[i].Value = math.NaN()
		}
	}
	return s
}

func TestStartsFollowTheUnitsAndKeepWhatIsGiven(t *testing.T) {
	s := newStudy(t, trendAndRegression, 400, nil).undeclared()
	want := s.starts(nil)
	for i, value := range want {
		s.near("the logarithm of the start of "+s.Params.Rows[i].Name1, math.Log(value), math.Log(s.truth[i]), math.Log(3))
	}
	for _, unit := range []float64{1e-6, 1e6} {
		got := s.changed("y", func(_ int, y float64) float64 { return unit * y }).starts(nil)
		for i, power := range []float64{1, 1, 0, 2, 2} {
			s.near("the start of "+s.Params.Rows[i].Name1, got[i]/math.Pow(unit, power), want[i], 1e-3)
		}
	}
	nan := math.NaN()
	if got := s.starts([]float64{nan, 7, -0.25, nan, nan}); got[1] != 7 || got[2] != -0.25 {
		t.Errorf("the given starts became %v", got)
	}
}

func TestFactorStartsAreNearTheTruth(t *testing.T) {
	s := newStudy(t, linearModel, 2000, nil)
	l := s.likelihood(panel.Options{})
	if short := l.Evaluate(s.truth, nil) - l.Evaluate(s.starts(nil), nil); !(short < 0.1*2000) {
		t.Errorf("the starts are %v below the truth", short)
	}
}

func TestStartsAreValidWhereNeutralValuesAreNot(t *testing.T) {
	lags := func(format string) (terms []string) {
		for k := range 12 {
			terms = append(terms, fmt.Sprintf(format, k, k+1))
		}
		return terms
	}
	for name, text := range map[string]string{
		"a fixed covariance": `{states: [a, b], observations: [y, z], parameters: {p: {start: 100}, q: {start: 100}}, transition: [[0, 0], [0, 0]],
observation: [[1, 0], [0, 1]], shock_cov: [[p, 98], [98, q]], measurement_cov: [0, 0], initial: stationary}`,
		"many lags": fmt.Sprintf(`{states: [x0, %s], observations: [y], parameters: {%s}, transition: {x0: %s, %s}, observation: {y: x0},
shock_cov: [1%s], measurement_cov: [0], initial: stationary}`, strings.Join(lags("x%[2]d"), ", "), strings.Join(lags("a%[1]d: {start: 0.01}"), ", "),
			strings.Join(lags("a%[1]d * x%[1]d"), " + "), strings.Join(lags("x%[2]d: x%[1]d"), ", "), strings.Repeat(", 0", 12)),
		"a shock matrix": `{states: [a, b], observations: [y], parameters: {ar: {start: 0.7}, ma: {start: 0.4}, v: {start: 1e6}}, transition: [[ar, 1], [0, 0]],
observation: {y: a}, shock_matrix: [[1], [ma]], shock_cov: [v], measurement_cov: [0], initial: stationary}`,
		"a root near one": `{states: [x], observations: [y], parameters: {a: {start: 0.998}, mean: {start: 500}, v: {start: 1}}, transition: [[a]],
observation: {y: mean + x}, shock_cov: [v], measurement_cov: [0], initial: stationary}`,
		"correlated errors": `{states: [x], observations: [u, y, z], transition: [[0]], shock_cov: [1], initial: stationary, observation: [[1], [l], [m]],
parameters: {l: {start: -2}, m: {start: 1}, a: {start: 0.01}, b: {start: 0.02}, c: {start: 1}, ab: {start: 0.01}}, measurement_cov: [[a, ab, 0], [ab, b, 0], [0, 0, c]]}`,
	} {
		s := newStudy(t, text, 150, nil)
		s.near(name, s.undeclared().fit(NoErrors).Loglik, s.fit(NoErrors).Loglik, 1e-4)
	}
}

// twoHills has a lower optimum near its declared start.
const twoHills = "(p^2 - 1) * z + 0.3 * p"

func TestFurtherStartsFindAHigherOptimumAndAreCounted(t *testing.T) {
	for _, steps := range []int{200, 12_000} { // the second is searched on a pilot
		s := newStudy(t, fmt.Sprintf(whiteNoise, "p: {start: -2}", twoHills, "1"), steps, map[string]float64{"parameters,0,p,-": 2})
		for _, starts := range []int{byDefault, 12} {
			r := s.fitWith(Options{Errors: NoErrors, Options: optimize.Options{Start: []float64{-2}, Starts: starts}}, panel.Options{})
			if len(r.Optima) != 2 || r.Loglik != r.Optima[0].Loglik || r.Agreed != r.Optima[0].Starts || r.Agreed >= r.Starts || starts > 0 && r.Starts != starts {
				t.Fatalf("%d steps: %d of %d starts agreed on %v, among %v", steps, r.Agreed, r.Starts, r.Loglik, r.Optima)
			}
			s.near("the higher optimum", r.Values[0], 2, 0.1)
			s.near("the lower optimum", r.Optima[1].Values[0], -2, 0.2)
		}
		if r := s.fitFrom(NoErrors, -2); r.Values[0] > 0 || r.Starts != 1 || r.Optima != nil {
			t.Errorf("a single start went to %v", r.Values)
		}
	}
}

func TestFactorModelsAreStartedFromDifferentPoints(t *testing.T) {
	for _, text := range []string{linearModel, linearModel + "n_mixtures: 2"} {
		r := newStudy(t, text, 200, nil).fitWith(Options{Errors: NoErrors, Options: optimize.Options{Starts: 7, MaxIterations: 1}}, panel.Options{})
		if len(r.Optima) != 7 {
			t.Errorf("after one iteration, 7 starts are at %d points", len(r.Optima))
		}
	}
}

func TestStartsThatAgreeSoonSuffice(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(whiteNoise, "mean: {start: 3}, v: {start: 2}", "mean", "v"), 200, nil)
	if r := s.fitWith(Options{Errors: NoErrors, Options: optimize.Options{Starts: byDefault}}, panel.Options{}); r.Agreed != 8 || r.Starts != 8 {
		t.Errorf("%d of %d starts agreed: %v", r.Agreed, r.Starts, r.Optima)
	}
}

func TestAPinnedRowIsAFixedOne(t *testing.T) {
	const tied = "constraints:\n- {equal_across_periods: {category: loadings, name1: math}}\n"
	s := newStudy(t, linearModel+tied, 500, nil)
	row := s.row("loadings,1,math,skill")
	value := 1.2 * s.fit(NoErrors).Values[row]
	want := s.as(fmt.Sprintf("%s%s- {fix: {category: loadings, name1: math}, value: %v}", linearModel, tied, value)).fit(Hessian)
	for _, options := range []optimize.Options{{}, {Local: true, Start: s.truth}} {
		options.Pinned = map[int]float64{row: value}
		got := s.fitWith(Options{Errors: Hessian, Options: options}, panel.Options{})
		s.near("the log-likelihood", got.Loglik, want.Loglik, 1e-5)
		if s.sameFit(got, want, everyRow); !slices.Equal(got.Status, want.Status) || got.Free != want.Free || got.Values[s.row("loadings,2,math,skill")] != value {
			t.Errorf("with %d free parameters, the statuses are %v", got.Free, got.Status)
		}
	}
}

func TestASavedFitCanBeRefittedWithOtherWeights(t *testing.T) {
	s := newStudy(t, linearModel, 500, nil).changed("read", func(_ int, x float64) float64 { return x + 1e5 })
	weights := make([]float64, 500)
	for i := range weights {
		weights[i] = float64(i % 3)
	}
	want := s.changed("w", func(row int, _ float64) float64 { return weights[row/3] }).fitWith(Options{Errors: Sandwich}, panel.Options{Weight: "w"})
	l, fit := s.likelihood(panel.Options{}), s.fit(NoErrors)
	resumed, err := optimize.Resume(l, fit.Values)
	if modeltest.Check(t, err); !resumed.Converged || resumed.Iterations > 0 {
		t.Fatalf("the saved fit %s", resumed.Stop)
	}
	values, done, identified := optimize.Refit(t.Context(), l.Reweighted(weights, l.Machine()), resumed, optimize.DefaultIterations)
	if !done || !identified {
		t.Fatalf("the refit converged: %t, and is identified: %t", done, identified)
	}
	for i, e := range want.Estimates() {
		if e.Status == Free {
			s.near(e.String(), values[i], e.Value, 0.02*e.StdError)
		}
	}
	// Tolerances mean the same for weights of any scale.
	heavy, err := optimize.Resume(l.Reweighted(slices.Repeat([]float64{1e7}, len(weights)), l.Machine()), values)
	modeltest.Check(t, err)
	if light, err := optimize.Resume(l, values); err != nil || heavy.Converged || math.Abs(slices.Max(heavy.Units)/slices.Max(light.Units)-1) > 1e-6 {
		t.Errorf("the weights' scale changes the information (%v)", err)
	}
	if elsewhere, err := optimize.Resume(l, values); err != nil || elsewhere.Converged {
		t.Errorf("other values pass for the maximum (%v)", err)
	}
}

func TestClusteredErrorsOfAMeanHaveTheirClosedForm(t *testing.T) {
	const clusters, size = 5, 8
	s := newStudy(t, fmt.Sprintf(whiteNoise, "mean: {start: 1}", "mean", "1"), clusters*size, nil)
	s = s.changed("y", func(row int, _ float64) float64 { return math.Sin(float64(row * row)) }).
		changed("id", func(row int, _ float64) float64 { return float64(row) }).
		changed("school", func(row int, _ float64) float64 { return float64(row / size) })
	r := s.fitWith(Options{Errors: Sandwich}, panel.Options{Cluster: "school"})
	squares := 0.0
	for cluster := range slices.Chunk(s.observed(), size) {
		sum := 0.0
		for _, y := range cluster {
			sum += y - r.Values[0]
		}
		squares += sum * sum
	}
	s.near("the error", r.Estimates()[0].StdError, math.Sqrt(squares*clusters/(clusters-1))/(clusters*size), 1e-6)
}

func TestLongStepsReportTheirProgress(t *testing.T) {
	tasks := map[string]bool{}
	newStudy(t, linearModel, 5000, nil).fitWith(Options{Errors: Hessian, Options: optimize.Options{Progress: func(p optimize.Progress) {
		if tasks[p.Task] = true; p.Task != "" && (p.Done < 0 || p.Done > p.Total) {
			t.Errorf("%s: %d of %d", p.Task, p.Done, p.Total)
		}
	}}}, panel.Options{})
	if !tasks[""] || !tasks["the scores"] || !tasks["the Hessian"] {
		t.Errorf("the tasks were %v", tasks)
	}
}

func TestASpikeIsPassedOverWithAWarningUnlessStartsAreAskedFor(t *testing.T) {
	// The first row alone has the variance (p − 3)², and lies on its mean: the likelihood has a pole at 3.
	s := newStudy(t, fmt.Sprintf(whiteNoise, "p: {start: 1, lower: 0, upper: 4}", "0", "p"), 6, nil).
		changed("first", func(row int, _ float64) float64 { return float64(max(0, 1-row)) }).
		changed("y", func(row int, _ float64) float64 { return 0.5 * float64(min(row, 1)) * math.Cos(math.Pi*float64(row)) }).
		as(fmt.Sprintf(whiteNoise, "p: {start: 1, lower: 0, upper: 4}", "0", "first * (p - 3)^2 + (1 - first) * p"))
	r := s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Starts: byDefault}}, panel.Options{})
	if mentions(t, r.Warnings, "another start rose"); !r.Trustworthy() || r.Values[0] > 1 || r.Optima[0].Converged {
		t.Errorf("by default the fit ends at %v, among %v", r.Values, r.Optima)
	}
	if r = s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Starts: 20}}, panel.Options{}); r.Trustworthy() || math.Abs(r.Values[0]-3) > 0.01 {
		t.Errorf("20 starts end at %v", r.Values)
	}
}
