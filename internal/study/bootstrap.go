package study

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	stdio "io"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/simulate"
	"github.com/kfest/kfest/internal/study/shard"
)

// Sample is the full sample of a bootstrap, and how to fit it.
type Sample struct {
	Likelihood likelihood.Likelihood // the filter's
	Data       panel.Options
	Options    inference.Options
	// Fit is inference.Fit on that likelihood. It is not called if the study's folder has the fit already.
	Fit func(inference.Options) (*inference.Result, error)
}

// NewBootstrap plans to refit the model to resamples. There are none if the full fit cannot be trusted.
//
// Replicates start from the fit as the plan stores it. So all the shards of a folder share
// one, whichever release or kind of processor they run on, and only the first computes it.
func NewBootstrap(full Sample, o Options) (*Study, error) {
	m, data := full.Likelihood.Model(), full.Likelihood.Panel()
	resampler, err := newResampler(data)
	if err != nil {
		return nil, err
	}
	s := newStudy(Bootstrap, m, o)
	s.dependsOn("data, weights or clusters", digestOfPanel(m, data))
	s.dependsOn("--max-iterations", full.Options.MaxIterations)
	s.Search = digestOfText(fmt.Append(nil, full.Options.Start, full.Options.Starts, full.Options.Likelihood, full.Options.Draws))
	s.copies = map[string]func(stdio.Writer) error{
		results.ModelFile: func(w stdio.Writer) error { _, err := w.Write(m.Text); return err },
		results.DataFile:  func(w stdio.Writer) error { return data.Write(w, io.CSV, full.Data) },
	}
	stored := s.storedIn(o.Dir)
	if stored == nil || stored.Search != s.Search {
		if err := s.fitSample(full, resampler); err != nil {
			return nil, err
		}
	}
	if stored != nil && (s.Fit == nil || s.Replicates > 0 && s.Fit.Likelihood == cmp.Or(stored.Fit.Likelihood, inference.ByFilter) &&
		s.Fit.Draws == stored.Fit.Draws && fitSetting(s.Fit).Agrees(fitSetting(stored.Fit))) {
		s.Plan, s.settings = stored.Plan, stored.settings
	}
	if s.Replicates == 0 {
		return s, nil
	}
	return s, s.planRefits(full, resampler, o.Dir)
}

// storedIn returns the bootstrap in a folder, if it has replicates and the settings that this one has so far.
func (s *Study) storedIn(dir string) *Study {
	if dir == "" {
		return nil
	}
	folder, err := shard.Open(dir)
	if err != nil || len(folder.Settings) < len(s.settings) || !slices.EqualFunc(folder.Settings[:len(s.settings)], s.settings, shard.Setting.Agrees) {
		return nil
	}
	stored := &Study{settings: folder.Settings}
	if json.Unmarshal(folder.Plan, &stored.Plan) != nil || stored.Fit == nil || stored.Replicates != s.Replicates {
		return nil
	}
	return stored
}

func (s *Study) fitSample(full Sample, resampler *resampler) (err error) {
	// The fit is estimate's, whose Hessian shows that it is a maximum.
	if full.Options.Errors, err = inference.ChooseErrors("", full.Data); err != nil {
		return err
	}
	fit, err := full.Fit(full.Options)
	if err != nil {
		return err
	}
	document := results.NewDocument(fit, fit.Estimates(), full.Data)
	s.Fit, s.Warnings = &document, append(s.Warnings, resampler.warnings(fit)...)
	s.settings = append(s.settings, fitSetting(s.Fit))
	s.dependsOnLikelihood(fit.Likelihood, fit.Draws)
	if s.Problems = fit.Problems(); len(s.Problems) > 0 {
		s.Replicates = 0
		s.Problems = append(s.Problems, "no replicates were run, since they would start from a fit that cannot be trusted")
	}
	return nil
}

// fitSetting is the same for two fits that have reached one optimum.
func fitSetting(fit *results.Document) shard.Setting {
	var values []float64
	for _, row := range fit.Parameters {
		if row.Status != string(inference.Derived) {
			values = append(values, orNaN(row.Value))
		}
	}
	return shard.Setting{Name: "full-sample fit, which follows from --start, --starts and the release of kfest",
		Value: digestOfNumbers(values), Sums: []float64{fit.Loglik, sumOf(values) / math.Sqrt(float64(len(values)+1))}}
}

func (s *Study) planRefits(full Sample, resampler *resampler, dir string) error {
	m := full.Likelihood.Model()
	fit, err := s.Fit.Result(m, shard.ManifestFile)
	if err != nil {
		return err
	}
	l := full.Likelihood
	if fit.Likelihood == inference.Exact {
		if l, err = fit.Rebuild(m, l.Panel(), l.Machine()); err != nil {
			return err
		}
	}
	optimum, err := optimize.Resume(l, fit.Values)
	if err != nil {
		return err
	}
	if !inference.SameLoglik(optimum.Loglik, fit.Loglik) {
		return &mistake.Error{File: dir, Hint: "choose another --out, or remove the folder to start again",
			Cause: fmt.Sprintf("the full-sample fit has the log-likelihood %.4f, but its estimates now give %.4f", fit.Loglik, optimum.Loglik)}
	}
	s.replicate = func(ctx context.Context, r int, machine kernel.Machine) ([]float64, string) {
		resample := optimum.Likelihood.Reweighted(resampler.weights(simulate.Stream(s.Seed, resampleStream, r)), machine)
		values, converged, identified := optimize.Refit(ctx, resample, optimum, full.Options.MaxIterations)
		switch {
		case !converged:
			return nil, notConverged
		case !identified:
			return nil, notIdentified
		}
		alignLabels(m, fit.Values, values)
		values = m.Params.Resolve(values)
		for _, d := range m.Derived {
			value, _ := inference.Differentiate(m, values, d.Term)
			values = append(values, value)
		}
		return values, shard.OK
	}
	return nil
}

// warnings are the fit's, less what holds only for its analytic errors.
func (s *resampler) warnings(fit *inference.Result) []string {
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
		e := inference.Estimate{Key: row.Key(), Value: orNaN(row.Value), Status: inference.Status(row.Status)}
		e.StdError, e.Lower, e.Upper = math.NaN(), math.NaN(), math.NaN()
		if row.StdError != nil || e.Status == inference.AtBound {
			draws := s.draws(i)
			e.StdError, e.Lower, e.Upper = spread(draws)
			if undefined := len(draws) - momentsOf(draws).count; undefined > 0 {
				s.Warnings = append(s.Warnings, fmt.Sprintf("%s is not finite in %d of %d replicates, which its error leaves out", e.Key, undefined, len(draws)))
			}
		}
		row.StdError, row.Lower, row.Upper = numbers.Nullable(e.StdError), numbers.Nullable(e.Lower), numbers.Nullable(e.Upper)
		e.StdError = orNaN(row.StdError)
		table, document.Parameters = append(table, e), append(document.Parameters, row)
	}
	document.Warnings = s.allWarnings()
	s.estimates = table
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
