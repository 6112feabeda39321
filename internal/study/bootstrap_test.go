package study

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
	"github.com/kfest/kfest/internal/study/shard"
)

// clusteredSample has 200 people in schools of four, who share their value.
func clusteredSample(t *testing.T, options panel.Options) fitted {
	m, random := modeltest.Parse(t, normalSample), simulate.Stream(3, 0, 0)
	text, y := "id,period,y,school,weight\n", 0.0
	for i := range 200 {
		if i%4 == 0 {
			y = 5 + 2*random.NormFloat64()
		}
		text += fmt.Sprintf("%d,0,%v,%d,%d\n", i, y, i/4, 1+i%7)
	}
	return fitPanel(t, m, modeltest.Read(t, m, text, options))
}

func TestReplicateIsTheWeightedMeanOfItsResample(t *testing.T) {
	full := clusteredSample(t, panel.Options{Weight: "weight", Cluster: "school"})
	panel := full.Likelihood.Panel()
	resampler, err := newResampler(panel)
	modeltest.Check(t, err)
	for _, r := range runOn(t, newBootstrap(t, full, 10), 2).records {
		var mean moments
		drawn, weights := 0.0, resampler.weights(simulate.Stream(1, resampleStream, r.Replicate))
		for series, weight := range weights {
			first := series - series%4
			near(t, "the count of a school's pupil", weight/panel.Weight(series), weights[first]/panel.Weight(first), 0)
			if drawn += weight / panel.Weight(series); weight > 0 {
				mean.add(panel.Value(0, series, 0), weight)
			}
		}
		near(t, "the number drawn", drawn, 200, 0)
		near(t, "the replicate's mean", r.Values[0], mean.mean(), 2e-3)
	}
}

func TestBootstrapErrorOfAMean(t *testing.T) {
	for cluster, units := range map[string]float64{"": 200, "school": 50} {
		full := clusteredSample(t, panel.Options{Cluster: cluster})
		s := runOn(t, newBootstrap(t, full, 1000), 2)
		want, mean, twice := math.Sqrt(full.Result.Values[1]/units), rowOf(t, s, meanRow), rowOf(t, s, "derived,0,twice")
		near(t, "the standard error", mean["std_error"], want, 0.08*want)
		near(t, "the lower end", mean["ci_lower"], mean["value"]-1.96*want, 0.3*want)
		near(t, "the upper end", mean["ci_upper"], mean["value"]+1.96*want, 0.3*want)
		near(t, "the derived error", twice["std_error"], 2*mean["std_error"], 1e-12)
	}
}

func TestFailedReplicatesAreReported(t *testing.T) {
	s := newBootstrap(t, clusteredSample(t, panel.Options{}), 20)
	records := runOn(t, s, 1).records
	for failed := 1; failed <= 3; failed++ {
		records[failed] = shard.Record{Replicate: failed + 1, Status: notConverged}
		summary := s.Summarize(records)
		report := fmt.Sprintf("%d of 20 replicates failed (%d not converged)", failed, failed)
		if document := textOf(t, summary, io.JSON); !strings.Contains(document, report) || summary.Tally.Used != 20-failed {
			t.Errorf("%d failures are not reported in %s", failed, document)
		}
		if untrusted := len(summary.Problems) > 0; untrusted != (failed > 2) {
			t.Errorf("with %d of 20 failed, the problems are %q", failed, summary.Problems)
		}
	}
}

func TestBootstrapLeavesABound(t *testing.T) {
	m := modeltest.Parse(t, strings.Replace(normalSample, "mean: {start: 0}", "mean: {start: 1, lower: 0}", 1))
	text := "id,period,y\n"
	for i := range 100 {
		text += fmt.Sprintf("%d,0,%v\n", i, float64(i%5)-2.01)
	}
	full := fitPanel(t, m, modeltest.Read(t, m, text, panel.Options{}))
	s := runOn(t, newBootstrap(t, full, 50), 2)
	if mean := rowOf(t, s, meanRow); full.Result.Status[0] != inference.AtBound || s.Tally.Failed > 0 || mean["ci_lower"] != 0 || !(mean["ci_upper"] > 0.1) {
		t.Errorf("got %v with %+v", mean, s.Tally)
	}
	if slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "no standard error") }) || len(s.Warnings) == 0 {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}

// BenchmarkBootstrap takes 1,000 replicates of a model the size of Cunha, Heckman and
// Schennach's second example: 4,000 people, 8 periods and about 200 free parameters.
func BenchmarkBootstrap(b *testing.B) {
	m := modeltest.Parse(b, `
periods: 8
factors:
  skill: {measurements: [a1, a2, a3], transition_function: log_ces, normalizations: {loadings: {a1: 1}}}
  effort: {measurements: [b1, b2, b3], transition_function: linear, inputs: [effort], normalizations: {loadings: {b1: 1}}}
  parent: {measurements: [[c1, c2, c3]], transition_function: constant, normalizations: {loadings: [{c1: 1}]}}
controls: [age]
stagemap: [0, 0, 0, 0, 0, 0, 0]
anchoring: {outcomes: {skill: wage}, free_controls: true, free_constant: true, free_loadings: true, ignore_constant_when_anchoring: true}
constraints:
  - {fix: {category: transition, name1: effort, name2: constant}, value: 0}
  - {fix: {category: initial_states}, value: 0}
  - {equal_across_periods: {name1: wage_skill}}
`)
	truth := valuesOf(m, map[string]float64{params.Controls: 0.5, params.Loadings: 1.1, params.MeasurementSDs: 0.7, params.ShockSDs: 0.4,
		params.Transitions: 0.2, "transition,0,skill,skill": 0.6, "transition,0,skill,phi": -0.4, "transition,0,effort,effort": 0.7})
	panel := modeltest.Simulate(b, m, truth, 4000, 8, 1).Panel(b, m)
	for b.Loop() {
		if s := runOn(b, newBootstrap(b, fitPanel(b, m, panel), 1000), 2); s.Tally.Failed > 0 {
			b.Fatalf("%d replicates failed", s.Tally.Failed)
		}
	}
	b.ReportMetric(float64(m.Params.Free()), "parameters")
}
