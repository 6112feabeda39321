package inference

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/simulate"
)

// profiledSample is y = MEAN + noise, whose profiles have closed forms.
const profiledSample = `{states: [x], observations: [y], parameters: {m: {start: 1%s}, v: {start: 1, lower: 0}}, transition: [[0]],
observation: {y: x + %s}, shock_cov: [0], measurement_cov: [v], initial: {mean: [0], cov: [0]}, derived: {inverse: 1 / m, ratio: m / sqrt(v)}}`

const (
	profiledPeople = 40
	critical95     = 1.920729410347062 // χ²₁(0.95)/2
)

// profiledData has the given mean and variance 1. The four people of a school share their value.
func profiledData(mean float64) string {
	text := "id,period,y,school\n"
	for i := range profiledPeople {
		text += fmt.Sprintf("%d,0,%v,%d\n", i, mean+float64(i/4%2*2-1), i/4)
	}
	return text
}

func profileOf(t *testing.T, modelText, data string, reading panel.Options, selector string) (Profile, *Profiler) {
	t.Helper()
	m := modeltest.Parse(t, modelText)
	l := likelihood.ByFilter(m, modeltest.Read(t, m, data, reading), modeltest.Machine())
	kind, _ := ChooseErrors("", reading)
	fit, err := Fit(t.Context(), l, Options{Errors: kind, Options: optimize.Options{Starts: 1, MaxIterations: optimize.DefaultIterations}})
	modeltest.Check(t, err)
	return profileFit(t, l, fit, selector)
}

func profileFit(t *testing.T, l likelihood.Likelihood, fit *Result, selector string) (Profile, *Profiler) {
	t.Helper()
	profiler, err := NewProfiler(l, fit, ProfileOptions{Level: 0.95, Curve: true})
	modeltest.Check(t, err)
	table := fit.Estimates()
	positions, err := SelectEstimates(table, []string{selector})
	modeltest.Check(t, err)
	p, err := profiler.Profile(t.Context(), positions[0], table[positions[0]])
	modeltest.Check(t, err)
	return p, profiler
}

// meanDrop is the profile of a normal mean at a distance from the sample's, for variance 1.
func meanDrop(distance float64) float64 { return profiledPeople / 2 * math.Log1p(distance*distance) }

func checkDrop(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 0.005) {
		t.Errorf("%s: the log-likelihood drops by %v, want %v", what, got, want)
	}
}

func TestProfilesOfANormalSample(t *testing.T) {
	for name, drop := range map[string]func(x float64) float64{
		"m":       func(x float64) float64 { return meanDrop(x - 2) },
		"inverse": func(x float64) float64 { return meanDrop(1/x - 2) },
		"v":       func(x float64) float64 { return profiledPeople / 2 * (math.Log(x) + 1/x - 1) },
		"ratio": func(x float64) float64 { // with m = x·σ, the best σ solves σ² + 2xσ − 5 = 0
			sd := math.Sqrt(x*x+5) - x
			return profiledPeople * (math.Log(sd) + (1+(2-x*sd)*(2-x*sd))/(2*sd*sd) - 0.5)
		},
	} {
		p, profiler := profileOf(t, fmt.Sprintf(profiledSample, "", "m"), profiledData(2), panel.Options{}, "name1="+name)
		checkDrop(t, "the lower end of "+name, drop(p.Lower), critical95)
		checkDrop(t, "the upper end of "+name, drop(p.Upper), critical95)
		if len(p.Curve) < 15 || !(p.Curve[0].Value < p.Lower && p.Lower < p.Value && p.Value < p.Upper) || len(p.Warnings)+len(p.Problems) > 0 {
			t.Errorf("%s has the profile %+v", name, p)
		}
		for _, point := range p.Curve {
			checkDrop(t, "the curve of "+name, profiler.fit.Loglik-point.Loglik, drop(point.Value))
		}
	}
}

func TestProfileEndsThatTheDataDoNotGive(t *testing.T) {
	// The mean may be 0, where its inverse is infinite.
	p, _ := profileOf(t, fmt.Sprintf(profiledSample, "", "m"), profiledData(0.2), panel.Options{}, "name1=inverse")
	if checkDrop(t, "the inverse", meanDrop(1/p.Lower-0.2), critical95); !math.IsNaN(p.Upper) || !strings.Contains(fmt.Sprint(p.Warnings), "no upper end") {
		t.Errorf("the inverse has the profile %+v", p)
	}
	// Its square cannot fall below 0, which the data allow.
	p, _ = profileOf(t, strings.Replace(fmt.Sprintf(profiledSample, "", "m"), "1 / m", "m^2", 1), profiledData(0.2), panel.Options{}, "name1=inverse")
	if !(p.Lower < 1e-4) || !strings.Contains(fmt.Sprint(p.Warnings), "edge of the model") {
		t.Errorf("the square has the profile %+v", p)
	}
	for _, mean := range []float64{0.2, -0.1} {
		p, _ = profileOf(t, fmt.Sprintf(profiledSample, ", lower: 0", "m"), profiledData(mean), panel.Options{}, "name1=m")
		checkDrop(t, "a bounded mean", meanDrop(p.Upper-mean)-meanDrop(min(mean, 0)), critical95)
		if p.Lower != 0 || !strings.Contains(fmt.Sprint(p.Warnings), "lower bound") {
			t.Errorf("a mean of %v that is bounded has the profile %+v", mean, p)
		}
	}
}

func TestProfileIsScaledByTheClusters(t *testing.T) {
	p, _ := profileOf(t, fmt.Sprintf(profiledSample, "", "m"), profiledData(2), panel.Options{Cluster: "school"}, "name1=m")
	const designEffect = 4 * 10.0 / 9
	if math.Abs(p.Scale/designEffect-1) > 0.01 {
		t.Errorf("the scale is %v, want %v", p.Scale, designEffect)
	}
	checkDrop(t, "the scaled end", meanDrop(p.Upper-2)/p.Scale, critical95)
}

func TestProfileReportsAHigherOptimum(t *testing.T) {
	// The mean has a local maximum of about 0.1 near m = 1, below the sample's, and reaches that further on.
	p, profiler := profileOf(t, fmt.Sprintf(profiledSample, "", "0.1 - 0.1 * (m - 1)^2 + 0.05 * (m - 1)^3"), profiledData(0.3), panel.Options{}, "name1=m")
	if profiler.Higher == nil || !strings.Contains(fmt.Sprint(p.Problems), "not the highest") {
		t.Fatalf("the profile is %+v", p)
	}
	checkDrop(t, "from the higher optimum", profiler.Higher.Loglik-profiler.fit.Loglik, meanDrop(0.2))
}

// With a control far from zero the search moves the intercepts, which the profile must undo.
func TestProfileAgreesWithPinnedFits(t *testing.T) {
	m := modeltest.Parse(t, `{periods: 2, controls: [year], constraints: [{fix: {name1: [a, c], name2: year}, value: 0}], factors: {
 f: {measurements: [a, b], transition_function: log_ces_with_constant, normalizations: {loadings: {a: 1}, intercepts: {a: 0}}},
 g: {measurements: [c, d], transition_function: linear, normalizations: {loadings: {c: 1}, intercepts: {c: 0}}}}}`)
	values := modeltest.RandomValues(rand.New(rand.NewPCG(2, 1)), m)
	for key, value := range map[string]float64{"transition,0,f,f": 0.5, "transition,0,f,g": 0.5, "transition,0,f,phi": -0.5, "shock_sds,0,f,-": 0.2,
		"initial_cholcovs,0,mixture_0,f-f": 2, "initial_cholcovs,0,mixture_0,g-g": 2} {
		values[modeltest.Row(t, m, key)] = value
	}
	data := modeltest.Simulate(t, m, values, 400, 2, 3).Change("year", func(_ int, x float64) float64 { return x + 2000 }).Panel(t, m)
	l, search := likelihood.ByFilter(m, data, modeltest.Machine()), optimize.Options{Starts: 1, MaxIterations: optimize.DefaultIterations}
	fit, err := Fit(t.Context(), l, Options{Errors: Hessian, Options: search})
	modeltest.Check(t, err)
	for _, selector := range []string{"name2=phi", "category=transition,name1=f,name2=g", "period=1,name1=b,name2=constant"} {
		p, _ := profileFit(t, l, fit, selector)
		row, _ := m.Params.Find(p.Key)
		for _, end := range []float64{p.Lower, p.Upper} {
			search.Start, search.Pinned = slices.Clone(fit.Values), map[int]float64{row: end}
			if p.Name1 == "b" {
				search.Start[modeltest.Row(t, m, "controls,1,b,year")] -= (end - p.Value) / 2000
			}
			pinned, err := optimize.Maximize(t.Context(), l, search)
			modeltest.Check(t, err)
			checkDrop(t, selector, fit.Loglik-pinned.Loglik, critical95)
		}
	}
}

// In this sample φ heads for −∞ and a weight for 0, where refits find optima of their own.
func TestProfileOfACESAtItsLimit(t *testing.T) {
	m, err := modelfile.Load(io.Source{Path: "../../bench/coverage/ces.yaml"})
	modeltest.Check(t, err)
	table, err := io.ReadParameters(io.Source{Path: "../../bench/coverage/ces-hard.params.csv", Threads: 1})
	modeltest.Check(t, err)
	truth, err := m.Params.Complete("truth", table)
	modeltest.Check(t, err)
	data, err := simulate.New(m, modeltest.Machine().Backend).Run(m.NewDesign(500, 4), simulate.Scenario{Values: truth, Seed: 22})
	modeltest.Check(t, err)
	l, search := likelihood.ByFilter(m, data.Panel, modeltest.Machine()), optimize.Options{Seed: 1, MaxIterations: optimize.DefaultIterations}
	fit, err := Fit(t.Context(), l, Options{Errors: Hessian, Options: search})
	modeltest.Check(t, err)
	p, _ := profileFit(t, l, fit, "name2=phi")
	search.Starts, search.Pinned = 1, map[int]float64{modeltest.Row(t, m, "transition,0,skill,phi"): p.Upper}
	pinned, err := optimize.Maximize(t.Context(), l, search)
	modeltest.Check(t, err)
	if checkDrop(t, "the upper end", fit.Loglik-pinned.Loglik, critical95); !math.IsNaN(p.Lower) {
		t.Errorf("the lower end is %v", p.Lower)
	}
}
