package exact

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/numbers"
)

const quadratic = `
periods: 4
n_mixtures: 2
factors:
  skill: {measurements: [a, b], transition_function: translog}
anchoring: {outcomes: {skill: wage}}
`

func quadraticSample(t *testing.T, people int) sample {
	return newSample(t, quadratic, people, 4, map[string]float64{"": 0, "loadings": 1, "meas_sds": 1.2, "shock_sds": 0.5, "skill,skill": 0.7, "skill,skill ** 2": -0.2,
		"states,0,mixture_0": -1, "states,0,mixture_1": 1, "cholcovs,0,mixture": 0.8, "weights,0,mixture_0": 0.3, "weights,0,mixture_1": 0.7})
}

func (s sample) agreesWith(grid chainOnGrid, draws int, tolerance float64) {
	s.Helper()
	l := s.exact(draws)
	l.Evaluate(s.values, nil)
	tracker := filter.NewTracker(l.Smoother(s.values, filter.Request{Smooth: true}), s.model, s.data)
	for series, got := range l.BySeries() {
		want, means, sds := grid.integrate(series, s.data.Len(series))
		s.near(fmt.Sprint("the log-likelihood of series ", series), got, want, tolerance)
		path, err := tracker.Track(series)
		modeltest.Check(s, err)
		for t := range means {
			mean, sd := path.States.Known(t, 0)
			s.near("a posterior mean", mean, means[t], 5*tolerance)
			s.near("a posterior standard deviation", sd, sds[t], 5*tolerance)
		}
	}
}

func TestACurvedMixtureWithAnAnchorAgreesWithAGrid(t *testing.T) {
	s := quadraticSample(t, 12)
	s.agreesWith(chainOnGrid{
		first: func(x float64) float64 { return 0.3*normalDensity(x, -1, 0.8) + 0.7*normalDensity(x, 1, 0.8) },
		move:  func(from, to float64) float64 { return normalDensity(to, 0.7*from-0.2*from*from, 0.5) },
		seen: func(series, t int, x float64) float64 {
			density := func(y float64) float64 { return normalDensity(y, x, 1.2) }
			return s.orOne("a", series, t, density) * s.orOne("b", series, t, density) * s.orOne("wage", series, t, density)
		},
	}, 16384, 0.003)
}

const squareSeen = `
states: [x]
observations: [y]
parameters: {rho: {start: 0.8}, q: {start: 0.36}, bend: {start: 0.15}}
transition: {x: rho * x}
shock_cov: [q]
observation: {y: x + bend * x^2}
measurement_cov: [1]
initial: stationary
`

func TestACurvedObservationOfOneSeriesAgreesWithAGrid(t *testing.T) {
	s := newSample(t, squareSeen, 1, 25, nil)
	s.agreesWith(chainOnGrid{
		first: func(x float64) float64 { return normalDensity(x, 0, 1) },
		move:  func(from, to float64) float64 { return normalDensity(to, 0.8*from, 0.6) },
		seen: func(series, t int, x float64) float64 {
			return s.orOne("y", series, t, func(y float64) float64 { return normalDensity(y, x+0.15*x*x, 1) })
		},
	}, 32768, 0.01)
}

// linearModels have what a guide must be exact for, so that two draws give the filter's value and gradient.
var linearModels = map[string]string{
	"correlated noise, diffuse start": `
states: [level, slope, cycle]
observations: [y, z]
parameters: {q: {start: 0.3}, r: {start: 0.4}, rho: {start: 0.5}}
transition: [[1, 1, 0], [0, 1, 0], [0, 0, rho]]
shock_cov: [q, 0, 1]
observation: [[1, 0, 1], [rho, 0, 0]]
measurement_cov: [[1, r], [r, 2]]
initial: {diffuse: [level, slope], mean: [0, 0, r], cov: [0, 0, 2]}`,
	"no noise, stationary start": `
states: [x, lag]
observations: [y]
parameters: {a: {start: 0.5}, b: {start: 0.2}, q: {start: 2}, mu: {start: 50}}
transition: [[a, b], [1, 0]]
shock_cov: [q, 0]
observation: {y: mu + x}
measurement_cov: [0]
initial: stationary`,
}

func TestLinearModelsHaveNoSimulationError(t *testing.T) {
	for name, text := range linearModels {
		t.Run(name, func(t *testing.T) {
			s := newSample(t, text, 5, 15, nil)
			got, want := make([]float64, len(s.values)), make([]float64, len(s.values))
			s.near("the log-likelihood", s.exact(2).Evaluate(s.values, got), likelihood.ByFilter(s.model, s.data, modeltest.Machine()).Evaluate(s.values, want), 1e-6)
			for i := range got {
				s.near(s.model.Params.Rows[i].String(), got[i], want[i], 1e-5)
			}
		})
	}
}

func (s sample) checkGradient() {
	s.Helper()
	l, gradient := s.exact(100), make([]float64, len(s.values))
	l.Evaluate(s.values, gradient)
	for i, row := range s.model.Params.Rows {
		at := func(step float64) float64 {
			values := slices.Clone(s.values)
			values[i] += step
			return l.Evaluate(values, nil)
		}
		if !row.Fixed {
			s.near(row.String(), gradient[i], (at(1e-5)-at(-1e-5))/2e-5, 1e-5*(1+math.Abs(gradient[i])))
		}
	}
}

func TestTheGradientIsThatOfTheValue(t *testing.T) {
	quadraticSample(t, 20).checkGradient()
	newSample(t, squareSeen, 1, 25, nil).checkGradient()
}

func TestThreadsBackEndsAndOtherPeopleChangeNothing(t *testing.T) {
	s := quadraticSample(t, 50)
	run := func(machine kernel.Machine) []float64 {
		l, gradient := s.on(machine, 70, 1), make([]float64, len(s.values))
		return slices.Concat([]float64{l.Evaluate(s.values, gradient)}, gradient, l.BySeries())
	}
	want := run(kernel.Machine{Backend: kernel.Portable, Threads: 1})
	for _, backend := range kernel.Available() {
		if !slices.Equal(run(kernel.Machine{Backend: backend, Threads: 3}), want) {
			t.Errorf("%s on three threads gives other digits", backend)
		}
	}
	s.table.Rows = s.table.Rows[len(s.table.Rows)-8:]
	s.data = s.table.Panel(t, s.model)
	got := run(modeltest.Machine())
	s.near("the last person, in a sample of two", got[len(got)-1], want[len(want)-1], 1e-9)
}

func TestTheReportedErrorIsTheSpreadOverSeeds(t *testing.T) {
	for name, s := range map[string]sample{"a panel": quadraticSample(t, 300), "one series": newSample(t, squareSeen, 1, 40, nil)} {
		const seeds, draws = 60, 32
		truth := s.exact(16384).Evaluate(s.values, nil)
		row := slices.IndexFunc(s.model.Params.Rows, func(r params.Row) bool { return r.Name1 == "rho" || r.Name2 == "skill ** 2" })
		var errors, slopes, noise, bias, slopeNoise []float64
		l, gradient := s.exact(draws), make([]float64, len(s.values))
		for seed := range uint64(seeds) {
			l.options.Seed = seed
			l := l.Renewed(draws)
			errors, slopes = append(errors, l.Evaluate(s.values, gradient)-truth), append(slopes, gradient[row])
			a, variance := l.Assess(s.values, true), 0.0
			for _, g := range a.GradientNoise {
				variance += g[row] * g[row]
			}
			noise, bias, slopeNoise = append(noise, a.Noise*a.Noise), append(bias, a.Bias), append(slopeNoise, variance)
		}
		spread := stat.StdDev(errors, nil)
		s.near(name+": the noise over the spread", math.Sqrt(stat.Mean(noise, nil))/spread, 1, 0.25)
		s.near(name+": the gradient's noise over its spread", math.Sqrt(stat.Mean(slopeNoise, nil))/stat.StdDev(slopes, nil), 1, 0.3)
		s.near(name+": the bias", stat.Mean(bias, nil), stat.Mean(errors, nil), 3*spread/math.Sqrt(seeds))
	}
}

func TestSettleMeetsTheTargetOrSaysThatTheWeightsDegenerate(t *testing.T) {
	s := newSample(t, squareSeen, 1, 40, nil)
	l, a := s.exact(0).Settle(s.values, false)
	if warnings, failures := l.Judge(a, l.Excess(a), false); len(warnings)+len(failures) > 0 || a.Error() > 0.05 {
		t.Errorf("the error is %v: %q %q", a.Error(), warnings, failures)
	}
	// The sign of a state that is seen only through its square gives each stretch two modes.
	s = newSample(t, strings.NewReplacer("x + bend * x^2", "20 * bend * x^2").Replace(squareSeen), 1, 300, nil)
	l, a = s.exact(0).Settle(s.values, false)
	if _, failures := l.Judge(a, l.Excess(a), false); len(failures) != 1 || !strings.Contains(failures[0], "degenerate") {
		t.Errorf("the failures are %q", failures)
	}
}

func TestWeightsMultiplyEachPerson(t *testing.T) {
	s := quadraticSample(t, 9)
	s.table.Change("w", func(row int, _ float64) float64 { return float64(row / 4) })
	s.data = modeltest.Read(t, s.model, s.table.CSV(), panel.Options{Weight: "w"})
	l := s.exact(16)
	total, want := l.Evaluate(s.values, nil), 0.0
	for series, loglik := range l.BySeries() {
		want += float64(series) * loglik
	}
	s.near("the weighted sum", total, want, 1e-9)
}

func TestModelsThatDrawsCannotServeAreRefused(t *testing.T) {
	m := modeltest.Parse(t, strings.Replace(squareSeen, "measurement_cov: [1]", "measurement_cov: [0]", 1))
	data := modeltest.Read(t, m, "y\n1\n2\n", panel.Options{})
	if _, err := New(m, data, modeltest.Machine(), Options{}); err == nil || !strings.Contains(err.Error(), "y, which has no noise and is not linear") {
		t.Errorf("got %v", err)
	}
}

func TestDrawsOutsideAFormulasDomainHaveNoWeight(t *testing.T) {
	s := newSample(t, strings.NewReplacer("x + bend * x^2", "bend * log(x + 3.5)").Replace(squareSeen), 1, 10, nil)
	gradient := make([]float64, len(s.values))
	if loglik := s.exact(4096).Evaluate(s.values, gradient); !numbers.AllFinite(append(gradient, loglik)) {
		t.Errorf("the log-likelihood is %v, with the gradient %v", loglik, gradient)
	}
}

func TestTheQuantileFunctionHasSevenDigits(t *testing.T) {
	g := graph.New()
	for z := 0.01; z < 6.5; z += 0.01 {
		tail := distuv.UnitNormal.CDF(-z)
		ratio, _ := quantileRatio(g.Const(4 * tail * (1 - tail))).Constant()
		if got := ratio * (1 - 2*tail); math.Abs(got-z) > 1e-6 {
			t.Fatalf("the quantile %v is %v", z, got)
		}
	}
}

func TestAnglesCountByTheirNearestTurn(t *testing.T) {
	s := newSample(t, strings.Replace(squareSeen, "measurement_cov: [1]", "measurement_cov: [0.2]\nangles: [y]", 1), 1, 15, nil)
	want := s.exact(256).Evaluate(s.values, nil)
	s.data = s.table.Change("y", func(row int, y float64) float64 { return y + 2*math.Pi*float64(row%3-1) }).Panel(t, s.model)
	s.near("the log-likelihood of the turned angles", s.exact(256).Evaluate(s.values, nil), want, 1e-6)
}
