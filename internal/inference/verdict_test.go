package inference

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

var linearModel = fmt.Sprintf(twoFactors, "linear")

// verdicts returns what Fit and Check say, which must agree.
func (s study) verdicts() *Result {
	s.Helper()
	r := s.fitWith(Options{Errors: Hessian}, panel.Options{})
	checked, err := Check(s.Context(), s.likelihood(panel.Options{}), nil, nil)
	modeltest.Check(s, err)
	if len(checked.Unidentified) != len(r.Unidentified) || !r.Converged {
		s.Errorf("check says %q, and the fit %q; it %s", checked.Unidentified, r.Unidentified, r.Stop)
	}
	return r
}

func TestFlatDirectionsAreNamedInAnyUnits(t *testing.T) {
	for _, function := range []string{"linear", "translog"} {
		text := fmt.Sprintf(twoFactors, function)
		base := newStudy(t, text, 600, nil)
		for _, change := range [][2]float64{{1, 0}, {1e6, 0}, {1e-6, 0}, {1, 1e6}} {
			s := base.changed("read", func(_ int, x float64) float64 { return change[0]*x + change[1] })
			for normalization, c := range map[string][2]string{
				"loadings: {read: 1}":   {"loadings: [{read: 1}, {read: 1}, {}]", "the scale of skill in period 2 is not identified: fix one of its loadings"},
				"intercepts: {read: 0}": {"intercepts: [{read: 0}, {}, {read: 0}]", "the location of skill in period 1 is not identified: fix one of its intercepts"},
			} {
				r := s.as(strings.Replace(text, normalization, c[0], 1)).verdicts()
				if mentions(t, r.Unidentified, c[1]); len(r.Unidentified) != 1 {
					t.Errorf("%s %v: %q", function, change, r.Unidentified)
				}
				s.sameFit(r, s.fit(Hessian), func(k params.Key) bool { return k.Category == params.MeasurementSDs || k.Name1 == "visits" })
				for i, e := range r.Estimates() {
					if (r.Status[i] == Unidentified || e.Status == Fixed) != math.IsNaN(e.StdError) {
						t.Errorf("%s is %s, with the error %v", e.Key, e.Status, e.StdError)
					}
				}
			}
		}
	}
}

func TestOneMeasureCannotPartNoiseFromShock(t *testing.T) {
	r := newStudy(t, `factors: {a: {measurements: [[p, q], [p, q], [p]], transition_function: linear,
  normalizations: {loadings: {p: 1}, intercepts: {p: 0}}}}`, 500, nil).verdicts()
	mentions(t, r.Unidentified, "these move together: meas_sds,2,p,-; shock_sds,1,a,-)")
}

func TestFewerPeopleThanParametersIsNotUnidentified(t *testing.T) {
	s := newStudy(t, linearModel, 55, nil)
	if r := s.verdicts(); !r.Trustworthy() || r.Free <= r.Individuals {
		t.Errorf("%d parameters and %d people: %q %q", r.Free, r.Individuals, r.Unidentified, r.Failures)
	}
	mentions(t, s.fitWith(Options{Errors: OPG}, panel.Options{}).Failures, "too few", "--se hessian")
}

func TestFewPeopleInALatePeriodIsNotUnidentified(t *testing.T) {
	s := newStudy(t, linearModel, 600, nil)
	s.data.Rows = slices.DeleteFunc(s.data.Rows, func(row []string) bool { return row[1] == "2" && (len(row[0]) > 2 || row[0] > "29") })
	if r := s.verdicts(); !r.Trustworthy() {
		t.Errorf("%q %q", r.Unidentified, r.Failures)
	}
}

func TestUntouchedParametersAreHeld(t *testing.T) {
	s := newStudy(t, linearModel, 600, nil)
	for _, column := range []string{"read", "math", "spell"} {
		s = s.changed(column, func(row int, x float64) float64 { return []float64{x, x, math.NaN()}[row%3] })
	}
	r := s.fit(Hessian)
	checked, err := Check(s.Context(), s.likelihood(panel.Options{}), nil, nil)
	modeltest.Check(t, err)
	mentions(t, r.Warnings, "no observation touches")
	for _, key := range []string{"loadings,2,math,skill", "meas_sds,2,read,-", "shock_sds,1,skill,-", "transition,1,skill,invest"} {
		if row := s.row(key); r.Status[row] != Unused || r.Values[row] != checked.Values[row] {
			t.Errorf("%s is %s at %v, from %v", key, r.Status[row], r.Values[row], checked.Values[row])
		}
	}
}

func TestAnUntouchedVarianceKeepsItsDeclaredStart(t *testing.T) {
	s := newStudy(t, strings.Replace(trendAndRegression, "{mean:", "{spare: {start: 0.3, lower: 0}, mean:", 1), 300, nil)
	r := s.changed("y", func(_ int, y float64) float64 { return 1000 * y }).fit(Hessian)
	if r.Status[0] != Unused || r.Values[0] != 0.3 {
		t.Errorf("it is %s at %v", r.Status[0], r.Values[0])
	}
}

func TestAMeanBesideADiffuseLevelIsNotIdentified(t *testing.T) {
	s := newStudy(t, strings.NewReplacer("[[ar]]", "[[1]]", "stationary", "diffuse").Replace(trendAndRegression), 300, nil)
	// A second series has no observation at all.
	s.data.Rows = append(s.data.Rows, []string{"0", "1", ""})
	r := s.changed("id", func(row int, _ float64) float64 { return float64(row / 300) }).verdicts()
	mentions(t, r.Unidentified, "parameters,0,mean,- is not identified")
	mentions(t, r.Warnings, "parameters,0,ar,-")
}

func TestBoundsAreReachedAndLeaveTheOtherErrorsValid(t *testing.T) {
	ces := fmt.Sprintf(twoFactors, "log_ces")
	for _, c := range []struct {
		fitted, row string
		value       float64
		set         map[string]float64
	}{
		{linearModel + "constraints:\n- {bound: {category: shock_sds, period: 0, name1: skill}, upper: 0.2}\n", "shock_sds,0,skill,-", 0.2, nil},
		{linearModel + "constraints:\n- {bound: {category: transition, period: 0, name1: skill, name2: skill}, lower: 0.9, upper: 2}\n",
			"transition,0,skill,skill", 0.9, nil},
		{ces + "constraints:\n", "transition,0,skill,income", 0, map[string]float64{"transition,0,skill,income": -0.2}},
		{linearModel + "constraints:\n- {fix: {category: meas_sds, period: 2, name1: [books, visits]}, value: 50}\n", "shock_sds,1,invest,-", 0, nil},
	} {
		s := newStudy(t, linearModel, 1000, c.set).as(c.fitted)
		r := s.fit(Hessian)
		row := s.row(c.row)
		if e := r.Estimates()[row]; e.Status != AtBound || e.Value != c.value || !math.IsNaN(e.StdError) {
			t.Errorf("%s is %s at %v, want the bound %v", e.Key, e.Status, e.Value, c.value)
		}
		key := s.Params.Rows[row].Key
		fixed := fmt.Sprintf("- {fix: {category: %s, period: %d, name1: %s, name2: %q}, value: %v}", key.Category, key.Period, key.Name1, key.Name2, c.value)
		s.sameFit(r, s.as(c.fitted+fixed).fit(Hessian), everyRow)
		s.sameFit(s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: r.Values}}, panel.Options{}), r, everyRow)
	}
}

func TestTheLastCESWeightGoesToZeroAndTakesPhiWithIt(t *testing.T) {
	s := newStudy(t, linearModel, 1500, map[string]float64{"transition,0,skill,skill": 1.15, "transition,0,skill,invest": -0.15})
	r := s.as(fmt.Sprintf(twoFactors, "log_ces_with_constant\n    inputs: [skill, invest]")).fit(Hessian)
	for key, want := range map[string]Status{"invest": AtBound, "skill": AtBound, "phi": Unused, "constant": Free} {
		if got := r.Status[modeltest.Row(t, r.Model, "transition,0,skill,"+key)]; got != want {
			t.Errorf("%s is %s, want %s", key, got, want)
		}
	}
}

func TestAMeasurementVarianceGoesToZero(t *testing.T) {
	s := newStudy(t, "factors: {a: {measurements: [[p, q, r]], normalizations: {loadings: {q: 1}, intercepts: {q: 0}}}}", 500,
		map[string]float64{"loadings,0,r,a": 1, "meas_sds,0,r,-": 0.7})
	// The sum of two measures shares their noise, so one factor can explain it only with a negative variance.
	s = s.changed("p", func(row int, _ float64) float64 {
		var q, r float64
		if _, err := fmt.Sscan(strings.Join(s.data.Rows[row][3:], " "), &q, &r); err != nil {
			return math.NaN()
		}
		return q + r + 0.3*math.Sin(float64(row))
	})
	if e := s.fit(Hessian).Estimates()[s.row("meas_sds,0,p,-")]; e.Status != AtBound || e.Value != 0 {
		t.Errorf("it is %s at %v", e.Status, e.Value)
	}
}

func TestASingularCovarianceIsABound(t *testing.T) {
	const text = `{states: [x], observations: [y, z], parameters: {a: {start: 1}, b: {start: 1}, c: {start: 0.2}},
transition: [[0]], observation: [[1], [1]], shock_cov: [%v], measurement_cov: [[a, c], [c, b]], initial: {mean: [0], cov: [1]}}`
	// A common shock that is too large leaves less than nothing for the noises' sum.
	r := newStudy(t, fmt.Sprintf(text, 1), 500, nil).as(fmt.Sprintf(text, 3)).fit(Hessian)
	mentions(t, r.Warnings, "measurement_cov is singular")
	if a, b, c := r.Values[0], r.Values[1], r.Values[2]; math.Abs(c*c/(a*b)-1) > 1e-6 {
		t.Errorf("the covariance %v is not singular", r.Values)
	}
}

func TestAStartOnABoundLeavesIt(t *testing.T) {
	s := newStudy(t, fmt.Sprintf(twoFactors, "log_ces"), 1000, nil)
	want := s.fit(Hessian)
	for _, value := range []float64{0, 1e-12} {
		start := slices.Clone(want.Values)
		for _, key := range []string{"shock_sds,0,skill,-", "meas_sds,1,math,-", "transition,1,skill,invest", "initial_cholcovs,0,mixture_0,skill-skill"} {
			start[s.row(key)] = value
		}
		s.sameFit(s.fitWith(Options{Errors: Hessian, Options: optimize.Options{Start: start}}, panel.Options{}), want, everyRow)
	}
}

func TestACollapsingComponentIsNamed(t *testing.T) {
	s := newStudy(t, linearModel, 500, nil)
	for _, column := range []string{"read", "math", "spell"} {
		loading := s.truth[s.row("loadings,0,"+column+",skill")]
		s = s.changed(column, func(row int, x float64) float64 {
			if row < 3 {
				return x + 30*loading
			}
			return x
		})
	}
	r := s.as(linearModel+"n_mixtures: 2").fitWith(Options{Errors: Hessian}, panel.Options{})
	mentions(t, r.Unidentified, "mixture_1 has collapsed")
}
