// Package report turns a result folder into one HTML page, the tables behind
// its plots, and the estimates as LaTeX and Markdown.
//
// Package analysis computes, chart draws, and paper groups the estimates. This one puts them together.
package report

import (
	stdio "io"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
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
	noun      string // what the data call a period
	estimates []paper.Table
}

// New analyses the fit in a folder. The seed is that of the simulation from a factor model.
func New(folder *results.Folder, machine kernel.Machine, seed uint64) (*Report, error) {
	panel, err := folder.Data(machine.Threads)
	if err != nil {
		return nil, err
	}
	return onPanel(folder, panel, machine, seed)
}

func onPanel(folder *results.Folder, panel *panel.Panel, machine kernel.Machine, seed uint64) (*Report, error) {
	fit := analysis.Fit{Result: folder.Result, Panel: panel, Machine: machine, Seed: seed}
	if err := fit.Verify(); err != nil {
		return nil, &mistake.Error{File: folder.Dir, Cause: "the folder has changed since the fit: " + err.Error(),
			Hint: "`kfest estimate MODEL DATA --out DIR` writes it anew"}
	}
	r := &Report{Folder: folder, Findings: analysis.Analyse(fit)}
	_, r.noun = r.Model.Names(r.Options)
	r.estimates = paper.Estimates(r.Result, r.noun, r.Periods)
	return r, nil
}

// Files returns all the outputs, with the tables of numbers in the given format and the page last.
func (r *Report) Files(format io.Format) []File {
	note := r.errorsNote()
	if !r.Trustworthy() {
		note += " " + r.headline()
	}
	files := []File{
		{prefix + "estimates.tex", "the estimates, for LaTeX", func(w stdio.Writer) error { return paper.WriteLaTeX(w, r.estimates, note) }},
		{prefix + "estimates.md", "the estimates, in Markdown", func(w stdio.Writer) error { return paper.WriteMarkdown(w, r.estimates, note) }},
	}
	for _, table := range r.numbers() {
		files = append(files, table.file(format))
	}
	return append(files, File{Name: PageFile, Write: func(w stdio.Writer) error { return r.writePage(w, files) }})
}
