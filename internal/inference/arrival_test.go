package inference

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

// fitFrom searches from these values alone, by row, and requires a result that can be trusted.
func (s study) fitFrom(kind Errors, start ...float64) *Result {
	s.Helper()
	r := s.fitWith(Options{Errors: kind, Options: optimize.Options{Start: start}}, panel.Options{})
	if !r.Trustworthy() {
		s.Fatalf("from %v: %q", start, r.Problems())
	}
	return r
}

// observed returns the numbers in the column y.
func (s study) observed() (values []float64) {
	s.changed("y", func(_ int, x float64) float64 {
		if !math.IsNaN(x) {
			values = append(values, x)
		}
		return x
	})
	return values
}

const whiteNoise = `{states: [x], observations: [y], transition: [[0]], shock_cov: [0], initial: {mean: [0], cov: [0]},
parameters: {%s}, observation: {y: %s}, measurement_cov: [%s]}`

func TestADummyForOneRowHasTheErrorOfLeastSquares(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(whiteNoise, "mean: {start: 3}, jump: {start: 1}, v: {start: 2}", "mean + jump * z", "v"), 60, nil)
	s = s.changed("z", func(row int, _ float64) float64 { return float64(max(0, 1-row)) })
	s.data.Change("y", func(row int, y float64) float64 { return []float64{9, y}[min(row, 1)] })
	y := s.observed()
	n := float64(len(y))
	mean, variance := stat.PopMeanVariance(y[1:], nil)
	variance *= (n - 1) / n
	for _, start := range [][]float64{nil, {mean, 9 - mean, variance}, {mean, 9 - mean + 1e-6, variance}} {
		s.fitFrom(NoErrors, start...)
		table := s.fitFrom(Hessian, start...).Estimates()
		jump := table[1]
		s.near("the mean's error", table[0].StdError, math.Sqrt(variance/(n-1)), 1e-4)
		s.near("the dummy", jump.Value, 9-mean, 1e-3)
		s.near("its error", jump.StdError, math.Sqrt(variance*(1+1/(n-1))), 1e-3)
	}
	mentions(t, s.fitWith(Options{Errors: OPG}, panel.Options{}).Failures, "every score is zero", "--se hessian")
	mentions(t, s.fit(Sandwich).Warnings, "sandwich errors are too small")
}

// The usual ways to write y = e + theta·e₋₁.
var movingAverages = []string{
	`{states: [a, b], observations: [y], parameters: {theta: {start: %v}, v: {start: 1, lower: 0}}, transition: {a: b, b: 0}, observation: {y: a},
shock_cov: [[v, theta * v], [theta * v, theta^2 * v]], measurement_cov: [0], initial: stationary}`,
	`{states: [a, b], observations: [y], parameters: {theta: {start: %v}, v: {start: 1, lower: 0}}, transition: {a: 0, b: a}, observation: {y: a + theta * b},
shock_cov: [v, 0], measurement_cov: [0], initial: stationary}`,
	`{states: [a, b], observations: [y], parameters: {theta: {start: %v}, v: {start: 1, lower: 0}}, transition: {a: theta * b, b: 0}, observation: {y: a},
shock_matrix: [[1], [1]], shock_cov: [v], measurement_cov: [0], initial: stationary}`,
}

func TestAUnitMovingAverageRootIsAnOptimum(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(movingAverages[0], -1), 40, nil)
	// The differences of a series that alternates.
	noise := func(row int) float64 { return math.Sin(2.5*float64(row*row)) + 0.5*math.Cos(math.Pi*float64(row)) }
	s = s.changed("y", func(row int, _ float64) float64 { return noise(row+1) - noise(row) })
	for _, text := range movingAverages {
		s = s.as(fmt.Sprintf(text, -1))
		for _, start := range [][]float64{{0, 1}, {-1, 1}} {
			s.fitFrom(NoErrors, start...)
			theta := s.fitFrom(Hessian, start...).Estimates()[0]
			if s.near("theta", theta.Value, -1, 1e-3); theta.Status != Free || !(theta.StdError > 0.01) {
				t.Errorf("theta is %s, with the error %v", theta.Status, theta.StdError)
			}
		}
	}
}

func TestOfTwoEqualOptimaTheInvertibleOneIsTaken(t *testing.T) {
	for _, text := range movingAverages {
		s := newStudy(t, fmt.Sprintf(text, 0.5), 300, nil)
		want := s.fitFrom(Hessian, 0.5, 1)
		s.near("theta", want.Values[0], 0.5, 0.2)
		s.sameFit(s.fitFrom(Hessian, 2, 0.25), want, everyRow)
		outside := s.as(fmt.Sprintf(text, "2, lower: 1.1")).fit(Hessian)
		s.near("theta where its bounds leave no choice", outside.Values[0], 1/want.Values[0], 1e-2)
	}
}

func TestACovarianceOfLowRankIsAnOptimum(t *testing.T) {
	const text = `{states: [x], observations: [u, y, z], transition: [[0]], observation: [[0], [0], [0]], shock_cov: [0], initial: {mean: [0], cov: [0]},
parameters: {a: {start: 1}, b: {start: 1}, c: {start: 1}, ab: {start: 0.5}, ac: {start: 0.5}, bc: {start: 0.5}}, measurement_cov: [[a, ab, ac], [ab, b, bc], [ac, bc, c]]}`
	// A known noise of 1.2 leaves room for one of the three components alone, whose variances are 2, 0.5 and 0.5.
	s := newStudy(t, text, 200, nil).as(strings.NewReplacer("[x]", "[p, q, r]", "[[0]]", "{p: 0, q: 0, r: 0}", "[[0], [0], [0]]", "{u: p, y: q, z: r}",
		"shock_cov: [0]", "shock_cov: [1.2, 1.2, 1.2]", "{mean: [0], cov: [0]}", "stationary").Replace(text))
	r := s.fit(Hessian)
	mentions(t, r.Warnings, "measurement_cov is singular")
	v := r.Values
	s.near("the product of the correlations", v[3]*v[4]*v[5]/(v[0]*v[1]*v[2]), 1, 1e-4)
}

func TestAGradientOfZeroAtABoundMayBeSymmetry(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(whiteNoise, "sd: {start: 2, lower: 0}", "0", "1 + sd^2"), 200, nil)
	y := s.observed()
	want := math.Sqrt(stat.MomentAbout(2, y, 0, nil) - 1)
	for _, start := range []float64{0, 1e-9} {
		r := s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: []float64{start}, Local: true}}, panel.Options{})
		if s.near("the deviation", r.Values[0], want, 1e-3); r.Status[0] != Free {
			t.Errorf("it is %s", r.Status[0])
		}
	}
}

func TestAPlateauIsLeftOrNamedButNeverUnused(t *testing.T) {
	const decay = "3 * exp(-rate * (1 + z^2))"
	s := newStudy(t, fmt.Sprintf(whiteNoise, "rate: {start: 0.3, lower: 0}", decay, "1"), 200, nil)
	s.sameFit(s.fitFrom(Hessian, 5000), s.fit(Hessian), everyRow)

	// With a mean below zero, the best rate is infinite.
	r := s.changed("y", func(_ int, y float64) float64 { return -y }).fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: []float64{5000}}}, panel.Options{})
	if mentions(t, r.Unidentified, "the likelihood is flat in it"); r.Status[0] != Unidentified || len(r.Warnings) > 0 {
		t.Errorf("the rate is %s, with the warnings %q", r.Status[0], r.Warnings)
	}
}

func TestABadStartIsNotAFailureOfIdentification(t *testing.T) {
	const text = `{states: [x], observations: [y], parameters: {k: {%s}, g: {%s}}, transition: {x: exp(-k * 1e5) * x}, observation: [[1]],
shock_cov: [g * (1 - exp(-2e5 * k)) / (2 * k)], measurement_cov: [0], initial: {mean: [0], cov: [g / (2 * k)]}}`
	s := newStudy(t, fmt.Sprintf(text, "start: 3e-6, lower: 0", "start: 6e-6, lower: 0"), 200, nil)
	want := s.fit(Hessian)
	s.sameFit(s.as(fmt.Sprintf(text, "lower: 0", "lower: 0")).fit(Hessian), want, everyRow)
	s = s.as(fmt.Sprintf(text, "start: 1, lower: 0", "start: 1, lower: 0"))
	s.near("the log-likelihood", s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Starts: byDefault}}, panel.Options{}).Loglik, want.Loglik, 1e-5)
	checked, err := Check(t.Context(), s.likelihood(panel.Options{}), nil, nil)
	if modeltest.Check(t, err); len(checked.Unidentified) > 0 || !slices.Equal(checked.Values, []float64{1, 1}) {
		t.Errorf("check says %q of %v", checked.Unidentified, checked.Values)
	}
}

func TestARowIsAtABoundOnlyIfItIsThere(t *testing.T) {
	// The square has no slope at 5, where the scores vanish though the bound is far away.
	s := newStudy(t, fmt.Sprintf(whiteNoise, "p: {start: 4, lower: 0}", "(p - 5)^2", "1"), 100, nil).changed("y", func(_ int, y float64) float64 { return y - 2 })
	p := s.fit(Hessian).Estimates()[0]
	y := s.observed()
	s.near("p", p.Value, 5, 1e-3)
	if s.near("its error", p.StdError, 1/math.Sqrt(-2*stat.Mean(y, nil)*float64(len(y))), 1e-4); p.Status != Free {
		t.Errorf("p is %s", p.Status)
	}
}

func TestAVarianceNeedsNoDeclaredBound(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(whiteNoise, "v: {start: 0.2}", "0", "v"), 100, nil).as(
		`{states: [x], observations: [y], parameters: {v: {}}, transition: [[0]], observation: [[1]], shock_cov: [1], measurement_cov: [v], initial: stationary}`)
	if r := s.fit(Hessian); r.Status[0] != AtBound || r.Values[0] != 0 {
		t.Errorf("it is %s at %v", r.Status[0], r.Values[0])
	}
}

func TestWhatAVarianceOfZeroSwitchesOffIsNotCalledUntouched(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(whiteNoise, "v: {start: 0.2}", "0", "v"), 100, nil).as(
		`{states: [x], observations: [y], parameters: {v: {}, ar: {lower: -0.5, upper: 0.5}}, transition: [[ar]], observation: [[1]], shock_cov: [v], measurement_cov: [1], initial: stationary}`)
	r := s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: []float64{0, 0.2}, Local: true}}, panel.Options{})
	if mentions(t, r.Warnings, "mean nothing while others are at their bounds"); !slices.Equal(r.Status, []Status{AtBound, Unused}) || len(r.Warnings) != 2 {
		t.Errorf("the rows are %v, with the warnings %q", r.Status, r.Warnings)
	}
}

func TestASaddleIsLeftWhateverTheErrors(t *testing.T) {
	// The model is symmetric in a and b, so a climb from a = b ends at a saddle on that line.
	s := newStudy(t, fmt.Sprintf(whiteNoise, "a: {start: 1.5}, b: {start: -0.5}", "(a + b) * z + a * b * w", "1"), 300, nil)
	want := s.fit(Hessian)
	for _, kind := range []Errors{Hessian, NoErrors} {
		s.near("the log-likelihood", s.fitFrom(kind, 0.3, 0.3).Loglik, want.Loglik, 1e-5)
	}
}

func TestHintsAskOnlyForWhatHasNotBeenTried(t *testing.T) {
	// The likelihood rises up to the edge of the power's domain.
	s := newStudy(t, fmt.Sprintf(whiteNoise, "p: {start: 0, lower: -5}", "p", "1"), 100, nil).changed("y", func(_ int, y float64) float64 { return y + 3 })
	s = s.as(fmt.Sprintf(whiteNoise, "p: {start: 0, lower: -5}", "p + 1e-9 * (1 - p)^1.5", "1"))
	for starts, advises := range map[int]bool{1: true, 10: false} {
		r := s.fitWith(Options{Errors: NoErrors, Options: optimize.Options{Starts: starts}}, panel.Options{})
		if mentions(t, r.Problems(), "an upper bound"); strings.Contains(r.Stop, "--starts") != advises {
			t.Errorf("after %d starts: %s", starts, r.Stop)
		}
	}
}

func TestAWeightThatIsNumericallyZeroIsAtItsBound(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(twoFactors, "log_ces_with_constant\n    inputs: [skill, invest]"), 500, nil)
	fit := s.fit(NoErrors)
	own, other, phi := s.row("transition,0,skill,skill"), s.row("transition,0,skill,invest"), s.row("transition,0,skill,phi")
	fit.Maximum.Centred[own], fit.Maximum.Centred[other] = 1-1e-12, 1e-12
	table := conclude(s.Model, fit.Maximum, OPG).Estimates()
	for row, want := range map[int]Status{own: AtBound, other: AtBound, phi: Unused} {
		if e := table[row]; e.Status != want || !math.IsNaN(e.StdError) {
			t.Errorf("%s is %s, with the error %v", e.Key, e.Status, e.StdError)
		}
	}
}

func TestASupremumAtInfinityIsNoMaximum(t *testing.T) {
	const text = `{states: [x], observations: [y], parameters: {mean: {}, p: {start: 0%s}}, transition: [[0]], observation: {y: mean + x},
shock_cov: [1], measurement_cov: [exp(p)], initial: stationary}`
	s := newStudy(t, fmt.Sprintf(whiteNoise, "v: {start: 0.2}", "0", "v"), 100, nil)
	mentions(t, s.as(fmt.Sprintf(text, "")).fitWith(Options{Errors: Hessian}, panel.Options{}).Problems(), "parameters,0,p,-", "bound")
	if r := s.as(fmt.Sprintf(text, ", lower: -40")).fit(Hessian); r.Status[1] != AtBound || r.Values[1] != -40 {
		t.Errorf("with the bound that the hint asks for, it is %s at %v", r.Status[1], r.Values[1])
	}
}
