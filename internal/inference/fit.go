// Package inference judges whether a maximum is identified and can be trusted,
// and gives the estimates their standard errors.
package inference

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/optimize"
)

// Options say how to estimate.
type Options struct {
	optimize.Options
	Errors     Errors
	Likelihood string // ByFilter if empty
	Draws      int    // for the exact likelihood; zero to choose them
	// CheckApproximation measures what the filter's approximation costs, if it has any.
	CheckApproximation bool
}

// ChooseErrors applies that clusters and weights imply the sandwich. asked may be empty.
func ChooseErrors(asked Errors, data panel.Options) (Errors, error) {
	switch {
	case data.Weight == "" && data.Cluster == "":
		return cmp.Or(asked, Hessian), nil
	case asked == Hessian || asked == OPG:
		return "", &mistake.Error{Cause: "--cluster and --weights need sandwich errors, not --se " + string(asked), Hint: "leave out --se"}
	}
	return cmp.Or(asked, Sandwich), nil
}

// Fit maximises the filter's likelihood l, or goes on from that to the exact one. If the context ends first, the result holds the best values so far.
func Fit(ctx context.Context, l likelihood.Likelihood, options Options) (*Result, error) {
	options.Hessian = options.Errors == Hessian || options.Errors == Sandwich
	fit := fitOne
	if options.Likelihood == Exact {
		fit = fitExactly
	}
	r, err := fit(ctx, l, options)
	if err != nil {
		return nil, err
	}
	if r.Likelihood = cmp.Or(options.Likelihood, ByFilter); r.Draws > 0 {
		r.Seed = options.Seed
	}
	if r.Likelihood == ByFilter && options.CheckApproximation && !r.Interrupted {
		r.checkApproximation(ctx, l, options.Seed)
	}
	return r, nil
}

func fitOne(ctx context.Context, l likelihood.Likelihood, options Options) (*Result, error) {
	m, err := optimize.Maximize(ctx, l, options.Options)
	if err != nil {
		return nil, err
	}
	return conclude(l.Model(), m, options.Errors), nil
}

func conclude(of *model.Model, m *optimize.Maximum, kind Errors) *Result {
	r := summary(of, m)
	if !m.Interrupted {
		judge{m}.describe(r, kind)
	}
	return r
}

// summary returns the result as far as it needs no more computing.
func summary(of *model.Model, m *optimize.Maximum) *Result {
	optima := slices.Clone(m.Optima)
	for k := range optima {
		optima[k].Values = of.Params.Resolve(optima[k].Values)
	}
	return &Result{
		Model: of, Values: of.Params.Resolve(m.Values), Status: PlainStatus(of.Params), Loglik: m.Loglik, Errors: NoErrors,
		Converged: m.Converged, Interrupted: m.Interrupted, Stop: m.Stop, Optima: optima,
		Starts: m.Starts, Agreed: m.Agreed,
		Free: of.Params.Free(), Individuals: m.Series, SampleSize: max(m.Series, m.Steps),
		Iterations: m.Iterations, Evaluations: m.Evaluations, Maximum: m,
	}
}

// judge draws conclusions from the likelihood's shape at a maximum.
type judge struct{ *optimize.Maximum }

// describe completes a result with its verdict and its errors.
func (s judge) describe(r *Result, kind Errors) {
	r.Errors, r.Free = kind, s.Params.Free()
	s.classify(r)
	s.judgeMeasures(r)
	note := func(f params.Findings) {
		r.Unidentified, r.Warnings = append(r.Unidentified, f.Unidentified...), append(r.Warnings, f.Warnings...)
	}
	if form, latent := r.Model.Form.(model.Latent); latent {
		note(form.Judge(s.Centred, s.Held, s.Series))
	}
	if len(s.Optima) > 0 && s.Optima[0].Loglik > s.Loglik+0.01*s.MeanWeight {
		r.Warnings = append(r.Warnings, fmt.Sprintf("another start rose to a log-likelihood of %.3f, but towards an edge of the model and not to a regular maximum; "+
			"--starts %d keeps the highest end whatever it is", s.Optima[0].Loglik, s.Starts))
	}
	for _, p := range s.Reparametrizations {
		note(p.Judge(p.At))
	}
	r.Warnings = append(r.Warnings, s.Likelihood.Warnings(s.Centred)...)
	rows := r.freeRows()
	if kind == NoErrors || len(rows) == 0 {
		return
	}
	if covariance, failure := s.covariance(kind, s.Hessian, r); covariance == nil {
		r.Failures = append(r.Failures, failure)
	} else {
		r.Covariance = s.toRows(covariance, rows)
	}
	if form, judges := r.Model.Form.(errorJudge); judges && r.Covariance != nil {
		note(form.JudgeErrors(r.Values, func(row int) float64 { return r.StdError(map[int]float64{row: 1}) }))
	}
}

// errorJudge is a form that can tell more from the standard errors, such as a weak instrument.
type errorJudge interface {
	JudgeErrors(values []float64, stdError func(row int) float64) params.Findings
}

func (r *Result) freeRows() (rows []int) {
	for i, status := range r.Status {
		if status == Free {
			rows = append(rows, i)
		}
	}
	return rows
}
