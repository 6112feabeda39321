package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
	"github.com/kfest/kfest/internal/study/shard"
)

// Policy is interventions on a simulated population.
type Policy struct {
	Design        *simulate.Design
	Interventions []simulate.Intervention // at least one
	Measures      []string                // whose expected values are compared too
	Values        []float64               // by row
	Fit           *inference.Result       // that gave the values; nil if they are only a table
	Backend       kernel.Backend
}

// Population returns how many people to simulate unless the user says: enough for
// a small simulation error, with each person of the data taken equally often.
func Population(d *simulate.Design) int {
	const rows, fewest = 20_000, 100
	people := max(fewest, rows/d.Steps)
	if d.Data == nil {
		return people
	}
	n := d.Data.Series()
	return (people + n - 1) / n * n
}

// Effect is what a policy does to the mean of one quantity in one period. What is not known is nil.
type Effect struct {
	Period          int      `json:"period"`
	Kind            string   `json:"kind"`
	Name            string   `json:"name"`
	Baseline        *float64 `json:"baseline"`
	Effect          *float64 `json:"effect"`
	SimulationError *float64 `json:"simulation_error"`
	People          int      `json:"people"`
}

// NeedsData reports whether a model reads columns other than so many drawn ones. Without any, it can run for any number of periods.
func NeedsData(m *model.Model, drawn int) bool { return drawn < len(m.Covariates()) }

func (p Policy) firstPeriod() int {
	return slices.MinFunc(p.Interventions, func(a, b simulate.Intervention) int { return a.Period - b.Period }).Period
}

// comparison simulates the same people, with the same shocks, with and without a policy.
type comparison struct {
	Policy
	seed      uint64
	simulator *simulate.Simulator
	outcomes  []outcomes // by kind of step
	rows      []Effect   // those of every period from the first intervention's
}

func newComparison(p Policy, seed uint64) *comparison {
	m := p.Design.Model
	c := &comparison{Policy: p, seed: seed, simulator: simulate.New(m, p.Backend)}
	for t := range m.Steps {
		c.outcomes = append(c.outcomes, p.outcomesOf(t))
	}
	for t := p.firstPeriod(); t < p.Design.Steps; t++ {
		for _, o := range c.outcomes[m.Kind(t)].list {
			c.rows = append(c.rows, Effect{Period: t, Kind: o.kind, Name: o.name})
		}
	}
	return c
}

// at returns, for each row, its moments without the policy and those of the policy's effect.
func (c *comparison) at(values []float64) (baselines, effects []moments, err error) {
	without, err := c.simulator.Run(c.Design.Panel(c.seed), simulate.Scenario{Values: values, Seed: c.seed})
	if err != nil {
		return nil, nil, err
	}
	with, err := c.simulator.Run(c.Design.Panel(c.seed), simulate.Scenario{Values: values, Seed: c.seed, Interventions: c.Interventions})
	if err != nil {
		return nil, nil, err
	}
	calls := make([]*model.Call, len(c.outcomes))
	for kind, o := range c.outcomes {
		calls[kind] = o.routine.At(values)
	}
	baselines, effects = make([]moments, len(c.rows)), make([]moments, len(c.rows))
	var before, after []float64
	for series := range without.Series() {
		weight, row := 1.0, 0
		if data := c.Design.Data; data != nil {
			weight = data.Weight(series % data.Series())
		}
		for t := c.firstPeriod(); weight > 0 && t < without.Len(series); t++ {
			kind := c.Design.Model.Kind(t)
			before = c.outcomes[kind].read(calls[kind], without, series, t, before)
			after = c.outcomes[kind].read(calls[kind], with, series, t, after)
			for i := range before {
				if change := after[i] - before[i]; !math.IsNaN(change) {
					baselines[row+i].add(before[i], weight)
					effects[row+i].add(change, weight)
				}
			}
			row += len(before)
		}
	}
	return baselines, effects, nil
}

// NewEffects finds a policy's effects, and plans to find them again at parameters
// drawn from the fit's sampling distribution, if it has one.
func NewEffects(p Policy, o Options) (*Study, error) {
	m := p.Design.Model
	if err := p.checkMeasures(); err != nil {
		return nil, err
	}
	c := newComparison(p, o.Seed)
	baselines, effects, err := c.at(p.Values)
	if err != nil {
		return nil, err
	}
	s := newStudy(Effects, m, o)
	s.dependsOn("parameters", digestOfNumbers(p.Values))
	s.dependsOnDesign(p.Design)
	s.dependsOn("interventions", digestOfText(fmt.Append(nil, p.Interventions)))
	if len(p.Measures) > 0 {
		s.dependsOn("--measures", p.Measures)
	}
	fewest := p.Design.Series
	for i, e := range c.rows {
		e.Baseline, e.Effect, e.SimulationError = numbers.Nullable(baselines[i].mean()), numbers.Nullable(effects[i].mean()), numbers.Nullable(effects[i].errorOfMean())
		e.People, fewest = effects[i].count, min(fewest, effects[i].count)
		s.Effects = append(s.Effects, e)
	}
	if fewest < p.Design.Series {
		s.Warnings = append(s.Warnings, fmt.Sprintf("some means are over as few as %d of the %d simulated people, "+
			"since the data lack a weight, a row or an input for the others; see the column people", fewest, p.Design.Series))
	}
	sampler := s.sampleFrom(p.Fit)
	if sampler == nil {
		s.Replicates = 0
		return s, nil
	}
	checked := p.Design.Panel(o.Seed)
	s.replicate = func(_ context.Context, r int, _ kernel.Machine) ([]float64, string) {
		values := sampler.draw(simulate.Stream(o.Seed, parameterStream, r), func(values []float64) bool {
			return m.Numeric(checked, values, p.Backend).Validate() == nil
		})
		if values == nil {
			return nil, outOfBounds
		}
		_, effects, err := c.at(values)
		if err != nil {
			return nil, notFinite
		}
		means := make([]float64, len(effects))
		for i, effect := range effects {
			means[i] = effect.mean()
		}
		return means, shard.OK
	}
	return s, nil
}

// sampleFrom returns nil, and says why, if there can be no intervals.
func (s *Study) sampleFrom(fit *inference.Result) *sampler {
	if fit == nil {
		s.Warnings = append(s.Warnings, "there are no intervals, because parameter values alone carry no covariance: "+
			"give the folder of `kfest estimate --out` in place of MODEL and --params")
		return nil
	}
	if s.Problems = fit.Problems(); len(s.Problems) > 0 {
		return nil
	}
	if fit.Covariance == nil {
		s.Warnings = append(s.Warnings, "there are no intervals, because the fit has no standard errors")
		return nil
	}
	sampler := newSampler(fit)
	if sampler == nil {
		s.Problems = append(s.Problems, "there are no intervals, because the fit's covariance matrix is not one: estimate again")
		return nil
	}
	s.dependsOn("covariance of the parameters", digestOfNumbers(fit.Covariance.Matrix.RawSymmetric().Data))
	if slices.Contains(fit.Status, inference.AtBound) || slices.Contains(fit.Status, inference.Unused) {
		s.Warnings = append(s.Warnings, "the intervals take the fit's at_bound and unused parameters as known")
	}
	return sampler
}

func (s *Summary) summarizeEffects() {
	s.judgeFailures(10, "the estimates are too uncertain for a normal approximation")
	columns := []string{"period", "kind", "name", "baseline", "effect", "std_error", "ci_lower", "ci_upper", "simulation_error", "people"}
	s.setTable(columns, len(s.Effects), func(w *io.Writer, i int) {
		e := s.Effects[i]
		sd, lower, upper := spread(s.draws(i))
		w.Int(e.Period)
		w.Text(e.Kind)
		w.Text(e.Name)
		writeNumbers(w, orNaN(e.Baseline), orNaN(e.Effect), sd, lower, upper, orNaN(e.SimulationError))
		w.Int(e.People)
	})
}
