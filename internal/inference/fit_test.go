package inference

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

// twoFactors has a transition function for skill to fill in.
const twoFactors = `
periods: 3
factors:
  skill:
    measurements: [read, math, spell]
    transition_function: %s
    normalizations: {loadings: {read: 1}, intercepts: {read: 0}}
  invest:
    measurements: [books, visits]
    transition_function: linear
    normalizations: {loadings: {books: 1}, intercepts: {books: 0}}
observed_factors: [income]
controls: [age]
`

// study is a model with true values and data from them.
type study struct {
	*testing.T
	*model.Model
	truth []float64
	data  *modeltest.Table
}

// newStudy draws the truth, and then sets the given rows of it.
func newStudy(t *testing.T, text string, people int, set map[string]float64) study {
	t.Helper()
	m, r := modeltest.Parse(t, text), rand.New(rand.NewPCG(5, 5))
	s := study{T: t, Model: m, truth: m.Params.Defaults()}
	series, steps := 1, people
	if m.Grid {
		s.truth, series, steps = modeltest.RandomValues(r, m), people, len(m.Steps)
	}
	for key, value := range set {
		s.truth[s.row(key)] = value
	}
	s.data = modeltest.Simulate(t, m, s.truth, series, steps, 1).Blank(m, 0.1, r)
	return s
}

func (s study) row(key string) int { return modeltest.Row(s, s.Model, key) }

// as returns the study with another model for the same data.
func (s study) as(text string) study {
	s.Model = modeltest.Parse(s, text)
	return s
}

func (s study) changed(column string, change func(row int, x float64) float64) study {
	s.data = s.data.Clone().Change(column, change)
	return s
}

func (s study) likelihood(data panel.Options) likelihood.Likelihood {
	return likelihood.ByFilter(s.Model, modeltest.Read(s, s.Model, s.data.CSV(), data), modeltest.Machine())
}

// byDefault stands for the number of starts that Fit chooses, since the tests' own default is one.
const byDefault = -1

func (s study) fitWith(options Options, data panel.Options) *Result {
	s.Helper()
	options.Starts = max(cmp.Or(options.Starts, 1), 0)
	if options.MaxIterations == 0 {
		options.MaxIterations = optimize.DefaultIterations
	}
	r, err := Fit(context.Background(), s.likelihood(data), options)
	modeltest.Check(s, err)
	return r
}

// fit requires a result that can be trusted.
func (s study) fit(kind Errors) *Result {
	s.Helper()
	r := s.fitWith(Options{Errors: kind}, panel.Options{})
	if !r.Trustworthy() {
		s.Fatalf("%s; %q; %q", r.Stop, r.Unidentified, r.Failures)
	}
	return r
}

func (s study) near(what string, got, want, tolerance float64) {
	s.Helper()
	if !(math.Abs(got-want) <= tolerance) && (!math.IsNaN(got) || !math.IsNaN(want)) {
		s.Errorf("%s is %v, want %v within %.2g", what, got, want, tolerance)
	}
}

// sameFit compares the rows of two fits that the other one has too.
func (s study) sameFit(got, want *Result, compares func(params.Key) bool) {
	s.Helper()
	table := got.Estimates()
	for _, e := range want.Estimates() {
		if row, found := got.Model.Params.Find(e.Key); found && compares(e.Key) && !math.IsNaN(e.StdError) {
			s.near(e.String(), table[row].Value, e.Value, 0.02*e.StdError)
			s.near("the error of "+e.String(), table[row].StdError, e.StdError, 0.005*e.StdError)
		}
	}
}

func everyRow(params.Key) bool { return true }

func mentions(t *testing.T, messages []string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(messages, "\n"), part) {
			t.Errorf("%q is not in %q", part, messages)
		}
	}
}

func TestEstimatesRecoverTheTruth(t *testing.T) {
	for _, function := range []string{"linear", "translog", "log_ces", "linear\nn_mixtures: 2"} {
		t.Run(function, func(t *testing.T) {
			name, extra, _ := strings.Cut(function, "\n")
			s := newStudy(t, fmt.Sprintf(twoFactors, name)+extra, 4000, nil)
			squares, count := 0.0, 0.0
			for i, e := range s.fit(Hessian).Estimates() {
				if e.Status == Free {
					z := (e.Value - s.truth[i]) / e.StdError
					s.near("the standardised error of "+e.String(), z, 0, 4)
					squares, count = squares+z*z, count+1
				}
			}
			s.near("the mean squared standardised error", squares/count, 1, 0.6)
		})
	}
}

func TestHessianErrorsOfTiedAndSumToOneRows(t *testing.T) {
	s := newStudy(t, `
periods: 3
stagemap: [0, 0]
factors:
  a: {measurements: [p, q], transition_function: log_ces, normalizations: {loadings: {p: 1}, intercepts: {p: 0}}}
observed_factors: [z]
constraints: [{equal_across_periods: {name1: [p, q]}}]
derived: {elasticity: 1 / (1 - phi)}`, 1500, map[string]float64{"transition,0,a,phi": -0.5, "transition,1,a,phi": -0.5})
	r, l := s.fit(Hessian), s.likelihood(panel.Options{})
	other := s.row("transition,0,a,z")
	classes := slices.DeleteFunc(s.Params.Classes(), func(class []int) bool { return class[0] == other })
	var x []float64
	for _, class := range classes {
		x = append(x, r.Values[class[0]])
	}
	var hessian mat.SymDense
	fd.Hessian(&hessian, func(x []float64) float64 {
		values := slices.Clone(r.Values)
		for k, class := range classes {
			for _, row := range class {
				values[row] = x[k]
			}
		}
		for _, growths := range factor.Of(s.Model).Transitions {
			values[growths[0].Rows[1]] = 1 - values[growths[0].Rows[0]]
		}
		return -l.Evaluate(values, nil)
	}, x, &fd.Settings{Formula: fd.Central, Step: 1e-4})
	var covariance mat.Dense
	modeltest.Check(t, covariance.Inverse(&hessian))
	table := r.Estimates()
	for k, class := range classes {
		for _, row := range class {
			want := math.Sqrt(covariance.At(k, k))
			s.near("the error of "+table[row].String(), table[row].StdError, want, 1e-3*want)
		}
	}
	s.near("the other weight's error", table[other].StdError, table[other-1].StdError, 1e-12)
	phi, derived := table[s.row("transition,0,a,phi")], table[len(table)-1]
	s.near("the elasticity", derived.Value, 1/(1-phi.Value), 1e-12)
	s.near("its error", derived.StdError, phi.StdError*derived.Value*derived.Value, 1e-12)
}

func TestUnitsChangeTheFitOnlyAsTheAlgebraSays(t *testing.T) {
	for _, function := range []string{"linear", "translog"} {
		s := newStudy(t, fmt.Sprintf(twoFactors, function), 1000, nil)
		want := s.fit(Hessian)
		for _, column := range []string{"read", "math", "income", "age"} {
			for _, change := range [][2]float64{{1e6, 0}, {1e-6, 0}, {-1, 0}, {1, 1e6}} {
				t.Run(fmt.Sprint(function, column, change), func(t *testing.T) {
					s, observed := s, 0.0
					s.T = t
					got := s.changed(column, func(_ int, x float64) float64 {
						if !math.IsNaN(x) && (column == "read" || column == "math") {
							observed++
						}
						return change[0]*x + change[1]
					}).fit(Hessian)
					s.near("the log-likelihood", got.Loglik, want.Loglik-observed*math.Log(math.Abs(change[0])), 1e-4)
					s.sameFit(got, want, func(k params.Key) bool {
						if change[0] == 1 {
							return k.Category == params.Loadings || k.Category == params.ShockSDs || strings.Contains(k.Name2, "*")
						}
						return k.Category == params.MeasurementSDs && k.Name1 != column
					})
				})
			}
		}
	}
}

const trendAndRegression = `
states: [x]
observations: [y]
parameters: {mean: {start: 1}, slope: {start: 1}, ar: {start: 0.6, lower: -1, upper: 1}, shock: {start: 1, lower: 0}, noise: {start: 0.5, lower: 0}}
transition: [[ar]]
observation: {y: mean + slope * z + x}
shock_cov: [shock]
measurement_cov: [noise]
initial: stationary`

func TestSystemFitsDoNotDependOnUnits(t *testing.T) {
	s := newStudy(t, trendAndRegression, 800, nil)
	want := s.fit(Hessian)
	for _, column := range []string{"y", "z"} {
		for _, change := range [][2]float64{{1e6, 0}, {1e-6, 0}, {1, 1e6}} {
			got := s.changed(column, func(_ int, x float64) float64 { return change[0]*x + change[1] }).fit(Hessian)
			s.sameFit(got, want, func(k params.Key) bool { return k.Name1 == "ar" })
		}
	}
}

func TestASingleSeriesHasErrorsFromItsSteps(t *testing.T) {
	s := newStudy(t, trendAndRegression, 5000, nil)
	want := s.fit(Hessian).Estimates()
	for _, kind := range []Errors{OPG, Sandwich} {
		for i, e := range s.fit(kind).Estimates() {
			s.near(fmt.Sprint(kind, " error of ", e.Name1), e.StdError, want[i].StdError, 0.1*want[i].StdError)
		}
	}
}

func TestAFitCarriesOnWhenAStepLeavesTheModelsRegion(t *testing.T) {
	s := newStudy(t, trendAndRegression, 300, map[string]float64{"parameters,0,ar,-": 0.99, "parameters,0,shock,-": 0.05})
	unbounded := strings.NewReplacer(", lower: -1, upper: 1", "", ", lower: 0", "").Replace(trendAndRegression)
	s.sameFit(s.as(unbounded).fit(Hessian), s.fit(Hessian), everyRow)
}

func TestAFullCovarianceIsFittedFromAnyScale(t *testing.T) {
	s := newStudy(t, `{states: [a, b], observations: [y, z], transition: [[1, 0], [0, 1]], observation: [[1, 0], [0, 1]],
parameters: {p: {start: 1, lower: 0}, q: {start: 1}, c: {start: 0.3}, r: {start: 1, lower: 0}, s: {start: 1, lower: 1e-30}, d: {start: 0.3}},
shock_cov: [[p, c], [c, q]], measurement_cov: [[r, d], [d, s]], initial: diffuse}`, 400,
		map[string]float64{"parameters,0,c,-": 0.9, "parameters,0,d,-": -0.8})
	want := s.fit(Hessian).Estimates()
	for _, unit := range [][2]float64{{0.05, 0.05}, {1e-6, 1e-6}, {100, 0.01}, {1e6, 1}} {
		got := s.changed("y", func(_ int, x float64) float64 { return unit[0] * x }).
			changed("z", func(_ int, x float64) float64 { return unit[1] * x }).fit(Hessian).Estimates()
		for i, e := range want {
			scale := []float64{unit[0] * unit[0], unit[1] * unit[1], unit[0] * unit[1]}[i%3]
			s.near(e.Name1, got[i].Value/scale, e.Value, 0.02*e.StdError)
			s.near("the error of "+e.Name1, got[i].StdError/scale, e.StdError, 0.005*e.StdError)
		}
	}
}

func TestASearchThatCreepsStillEnds(t *testing.T) {
	s := newStudy(t, `{states: [a, b], observations: [y, z], transition: [[q, 0], [u, 0]], observation: [[1, q], [1, p]],
parameters: {p: {start: 0.1}, q: {start: 0.5, lower: 0}, v: {start: 1, lower: 0}},
shock_cov: [[v, p], [p, 1]], measurement_cov: [1, 1], initial: stationary}`, 60, nil)
	for _, column := range []string{"y", "z"} {
		s = s.changed(column, func(_ int, x float64) float64 { return 1e6 * x })
	}
	start := s.Params.Defaults()
	if r := s.fitWith(Options{Errors: NoErrors, Options: optimize.Options{Start: start, MaxIterations: 50}}, panel.Options{}); r.Evaluations > 100*50 {
		t.Errorf("%d iterations took %d evaluations", r.Iterations, r.Evaluations)
	}
}

func TestAWeightOfTwoIsADuplicatedPerson(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(twoFactors, "linear"), 400, nil)
	weighted := s.changed("w", func(row int, _ float64) float64 { return float64(row / 3 % 3) })
	// A person and their copy form a cluster, which gives the weighted sandwich but for the factor G/(G−1).
	doubled := s.changed("person", func(row int, _ float64) float64 { return float64(row / 3) })
	rows := doubled.data.Rows
	doubled.data.Rows = nil
	for i, row := range rows {
		for copy := range i / 3 % 3 {
			doubled.data.Rows = append(doubled.data.Rows, append([]string{fmt.Sprint(row[0], "_", copy)}, row[1:]...))
		}
	}
	got := weighted.fitWith(Options{Errors: Sandwich}, panel.Options{Weight: "w"})
	want := doubled.fitWith(Options{Errors: Sandwich}, panel.Options{Cluster: "person"})
	s.near("the log-likelihood", got.Loglik, want.Loglik, 1e-5)
	clusters := float64(got.Individuals)
	want.Covariance.Matrix.ScaleSym((clusters-1)/clusters, want.Covariance.Matrix)
	s.sameFit(got, want, everyRow)
	huge := weighted.changed("w", func(_ int, w float64) float64 { return 1e7 * w })
	s.sameFit(huge.fitWith(Options{Errors: Sandwich}, panel.Options{Weight: "w"}), got, everyRow)
}

func TestAnInterruptedFitKeepsItsBestValues(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(twoFactors, "translog"), 500, nil)
	l := s.likelihood(panel.Options{})
	ctx, cancel := context.WithCancel(context.Background())
	var seen float64
	r, err := Fit(ctx, l, Options{Errors: Hessian, Options: optimize.Options{MaxIterations: 100, Progress: func(p optimize.Progress) {
		if seen = p.Loglik; p.Iteration == 3 {
			cancel()
		}
	}}})
	modeltest.Check(t, err)
	if !r.Interrupted || r.Converged || r.Loglik < seen || l.Evaluate(r.Values, nil) != r.Loglik {
		t.Fatalf("interrupted at %v, the result is %+v", seen, r)
	}
	s.sameFit(s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: r.Values}}, panel.Options{}), s.fit(Hessian), everyRow)
}

func TestASaddleIsNoOptimum(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(twoFactors, "linear")+"n_mixtures: 2", 1500, nil)
	single, alike := s.as(fmt.Sprintf(twoFactors, "linear")).fit(NoErrors), make([]float64, len(s.truth))
	for i, row := range s.Params.Rows {
		row.Name1 = strings.Replace(row.Name1, "mixture_1", "mixture_0", 1)
		at, _ := single.Model.Params.Find(row.Key)
		if alike[i] = single.Values[at]; row.Category == params.MixtureWeights {
			alike[i] = 0.5
		}
	}
	s.near("the log-likelihood", s.fitFrom(Hessian, alike...).Loglik, s.fit(NoErrors).Loglik, 1e-3)
}
