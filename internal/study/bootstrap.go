package study

import (
	"context"
	"fmt"
	stdio "io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/simulate"
	"github.com/kfest/kfest/internal/study/shard"
)

// Resampler draws people, or whole clusters, with replacement.
type Resampler struct {
	panel *panel.Panel
	units []int // those that add to the likelihood
	slots int   // above every unit's number
}

// unitOf returns the number of what a series is drawn with: its cluster, or itself.
func unitOf(p *panel.Panel, series int) int {
	if p.Clusters != nil {
		return int(p.Clusters[series])
	}
	return series
}

// NewResampler refuses data that have nothing to resample.
func NewResampler(p *panel.Panel) (*Resampler, error) {
	s := &Resampler{panel: p}
	for series := range p.Series() {
		if s.slots = max(s.slots, unitOf(p, series)+1); p.Counts(series) {
			s.units = append(s.units, unitOf(p, series))
		}
	}
	slices.Sort(s.units)
	switch s.units = slices.Compact(s.units); {
	case len(s.units) >= 2:
		return s, nil
	case p.Clusters != nil:
		return nil, &mistake.Error{File: p.File, Cause: "only one cluster has measurements, so there is nothing to resample", Hint: "leave out --cluster"}
	}
	return nil, &mistake.Error{File: p.File, Cause: "the bootstrap resamples whole people or series, and this is a single series",
		Hint: "for a parametric bootstrap, give the output of `kfest estimate` to `kfest montecarlo MODEL --params PARAMS --data DATA`"}
}

// weights returns each series' sampling weight times how often its unit was drawn.
func (s *Resampler) weights(random *rand.Rand) []float64 {
	drawn := make([]float64, s.slots)
	for range s.units {
		drawn[s.units[random.IntN(len(s.units))]]++
	}
	weights := make([]float64, s.panel.Series())
	for series := range weights {
		weights[series] = drawn[unitOf(s.panel, series)] * s.panel.Weight(series)
	}
	return weights
}

// Fitted is the full-sample fit that a bootstrap starts from.
type Fitted struct {
	Likelihood    likelihood.Likelihood
	Result        *inference.Result // with standard errors
	Data          panel.Options
	MaxIterations int // for each replicate
}

// Bootstrap plans to refit the model to resamples. There are none if the full fit cannot be trusted.
func (s *Resampler) Bootstrap(full Fitted, o Options) *Study {
	m, fit := full.Result.Model, full.Result
	study := newStudy(Bootstrap, m, o)
	study.dependsOn("data, weights or clusters", digestOfPanel(m, s.panel))
	study.dependsOn("--max-iterations", full.MaxIterations)
	study.dependsOn("full-sample fit, which follows from --start, --starts and the release of kfest", digestOfNumbers(fit.Values))

	study.dependsOnLikelihood(fit.Likelihood, fit.Draws)
	document := results.NewDocument(fit, fit.Estimates(), full.Data)
	study.Fit, study.Warnings = &document, append(study.Warnings, s.warnings(fit)...)
	if study.Problems = fit.Problems(); len(study.Problems) > 0 {
		study.Replicates = 0
		study.Problems = append(study.Problems, "no replicates were run, since they would start from a fit that cannot be trusted")
	}
	study.replicate = func(ctx context.Context, r int, machine kernel.Machine) ([]float64, string) {
		l := fit.Maximum.Likelihood.Reweighted(s.weights(simulate.Stream(o.Seed, resampleStream, r)), machine)
		values, converged, identified := optimize.Refit(ctx, l, fit.Maximum, full.MaxIterations)
		switch {
		case !converged:
			return nil, notConverged
		case !identified:
			return nil, notIdentified
		}
		alignLabels(m, fit.Values, values)
		for _, d := range m.Derived {
			value, _ := inference.Differentiate(m, values, d.Term)
			values = append(values, value)
		}
		return values, shard.OK
	}
	return study
}

// warnings are the fit's, less what holds only for its analytic errors.
func (s *Resampler) warnings(fit *inference.Result) []string {
	warnings := slices.DeleteFunc(slices.Clone(fit.Warnings), func(w string) bool { return slices.Contains(fit.AboutErrors, w) })
	if slices.Contains(fit.Status, inference.AtBound) {
		warnings = append(warnings, "the bootstrap is not valid for a parameter at a bound: the errors and intervals of the at_bound rows only describe their draws")
	}
	if few := 30; s.panel.Clusters == nil && len(s.units) < few {
		warnings = append(warnings, fmt.Sprintf("with only %d people or series to resample, the standard errors tend to be too small", len(s.units)))
	}
	return warnings
}

func (s *Summary) summarizeBootstrap() {
	known := len(s.Problems)
	s.judgeFailures(10, "raise --max-iterations, or simplify the parts of the model that rest on few people")
	document := *s.Fit
	document.Errors, document.Parameters = string(Bootstrap), nil
	document.Failures = append(append([]string{}, document.Failures...), s.Problems[known:]...)
	var table []inference.Estimate
	for i, row := range s.Fit.Parameters {
		e := inference.Estimate{Key: keyOf(row), Value: orNaN(row.Value), Status: inference.Status(row.Status)}
		e.StdError, e.Lower, e.Upper = math.NaN(), math.NaN(), math.NaN()
		if row.StdError != nil || e.Status == inference.AtBound {
			draws := s.draws(i)
			e.StdError, e.Lower, e.Upper = spread(draws)
			if undefined := len(draws) - momentsOf(draws).count; undefined > 0 {
				s.Warnings = append(s.Warnings, fmt.Sprintf("%s is not finite in %d of %d replicates, which its error leaves out", e.Key, undefined, len(draws)))
			}
		}
		row.StdError, row.Lower, row.Upper = nullable(e.StdError), nullable(e.Lower), nullable(e.Upper)
		e.StdError = orNaN(row.StdError)
		table, document.Parameters = append(table, e), append(document.Parameters, row)
	}
	document.Warnings = s.allWarnings()
	s.write = func(to stdio.Writer, format io.Format) error {
		if format != io.JSON {
			return results.WriteEstimates(to, format, table)
		}
		return results.WriteJSON(to, struct {
			Tally
			results.Document
		}{s.Tally, document})
	}
}
