// Package report turns a result folder into one HTML page, the tables behind
// its plots, and the estimates as LaTeX and Markdown.
//
// Package analysis computes, chart draws, and paper groups the estimates. This one puts them together.
package report

import (
	"errors"
	stdio "io"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/inference/saturated"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/paper"
	"github.com/kfest/kfest/internal/results"
)

// PageFile is the name of the page. The other files begin with prefix, which none of estimate's does.
const (
	PageFile = "report.html"
	prefix   = "report-"
)

// File is one output.
type File struct {
	Name  string
	About string
	Write func(stdio.Writer) error
}

// Report is a fit with its findings.
type Report struct {
	*results.Folder
	*analysis.Findings
	noun       string // what the data call a period
	estimates  []paper.Table
	replicates int                // of a bootstrap, if it is one
	indices    *saturated.Indices // nil if the model has no such test
}

// New analyses the fit in a folder. The seed is that of the simulation from the model.
func New(folder *results.Folder, machine kernel.Machine, seed uint64) (*Report, error) {
	data, err := folder.Data(machine.Threads)
	if err != nil {
		return nil, err
	}
	r := of(folder, folder.Estimates(), analysis.Fit{Result: folder.Result, Panel: data, Machine: machine, Seed: seed})
	// Most models have no test against a saturated one, which is no fault of their report.
	var none *mistake.Error
	if r.indices, err = folder.Saturated(machine); errors.As(err, &none) {
		r.indices, err = nil, nil
	}
	return r, err
}

// OfBootstrap analyses the full-sample fit of a bootstrap, with the errors and intervals of its replicates.
func OfBootstrap(b *results.Resampled, machine kernel.Machine, seed uint64) (*Report, error) {
	data, err := b.VerifiedData(machine)
	if err != nil {
		return nil, err
	}
	return of(b.Folder, b.Table, analysis.Fit{Result: b.Result, Panel: data, Machine: machine, Seed: seed, Replicates: b.Replicates}), nil
}

func of(folder *results.Folder, table []inference.Estimate, fit analysis.Fit) *Report {
	r := &Report{Folder: folder, Findings: analysis.Analyse(fit), replicates: len(fit.Replicates)}
	_, r.noun = r.Model.Names(r.Options)
	r.estimates = paper.Estimates(paper.Source{Fit: fit, Findings: r.Findings, Table: table, Noun: r.noun})
	return r
}

// hasDiscrete reports whether some measure is not continuous.
func (r *Report) hasDiscrete() bool {
	return slices.ContainsFunc(r.Model.Steps, func(step model.Step) bool {
		return slices.ContainsFunc(step.Equations, func(e model.Equation) bool { return e.Family.Spec().Kind != family.Continuous })
	})
}

// Files returns all the outputs, with the tables of numbers in the given format and the page last.
func (r *Report) Files(format io.Format) []File {
	note := r.errorsNote()
	if !r.Trustworthy() {
		note += " " + r.headline()
	}
	tables := append(slices.Clone(r.estimates), paper.FactTable("Sample and fit", "", paper.Facts(r.Result, len(r.Periods))))
	if r.indices != nil {
		tables = append(tables, r.indexTable())
	}
	files := []File{
		{prefix + "estimates.tex", "the estimates, for LaTeX", func(w stdio.Writer) error { return paper.WriteLaTeX(w, tables, note) }},
		{prefix + "estimates.md", "the estimates, in Markdown", func(w stdio.Writer) error { return paper.WriteMarkdown(w, tables, note) }},
	}
	for _, table := range r.numbers() {
		files = append(files, table.file(format))
	}
	return append(files, File{Name: PageFile, Write: func(w stdio.Writer) error { return r.writePage(w, files) }})
}
