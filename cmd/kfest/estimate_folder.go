package main

import (
	"context"
	"fmt"
	stdio "io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/results"
)

// resultFolder writes what estimate has found, to standard output or under --out.
type resultFolder struct {
	*app
	likelihood likelihood.Likelihood
	several    bool // starts
	resumed    bool // from this folder's own checkpoint
	every      time.Duration
	saved      time.Time
	states     *results.States
}

func (a *app) newResultFolder(l likelihood.Likelihood, flags fitFlags, every time.Duration) (*resultFolder, error) {
	f := &resultFolder{app: a, likelihood: l, several: flags.Starts > 1, every: every, saved: time.Now()}
	// The checkpoint is a working file: going on from it in the same folder is what it is for.
	f.resumed = a.out != "" && io.NewFolder(a.out, []string{flags.start}).Check(results.CheckpointFile) != nil
	var names []string
	if !f.resumed {
		names = append(names, results.CheckpointFile)
	}
	for _, output := range f.files(nil) {
		names = append(names, output.name)
	}
	return f, a.checkFolder(names...)
}

// checkpoint saves the best values now and then. A failure here must not end the fit.
func (f *resultFolder) checkpoint(p optimize.Progress) {
	if f.out == "" || time.Since(f.saved) < f.every {
		return
	}
	if f.saved = time.Now(); f.saveCheckpoint(p.Best()) != nil {
		f.warn("cannot save " + f.checkpointPath() + "; the fit goes on without checkpoints")
		f.every = 1 << 62
	}
}

func (f *resultFolder) checkpointPath() string { return filepath.Join(f.out, results.CheckpointFile) }

func (f *resultFolder) saveCheckpoint(values []float64) error {
	if err := os.MkdirAll(f.out, 0o777); err != nil {
		return err
	}
	return io.WriteFile(f.checkpointPath(), func(w stdio.Writer) error {
		return results.WriteColumns(w, io.CSV, f.likelihood.Model().Params, []string{"value"}, values)
	})
}

func (f *resultFolder) document(r *inference.Result) file {
	return file{results.ResultFile, func(w stdio.Writer) error {
		return results.WriteJSON(w, results.NewDocument(r, r.Estimates(), f.data))
	}}
}

// files lists the outputs, the estimates first. Only their writers use the result.
func (f *resultFolder) files(r *inference.Result) []file {
	m, panel := f.likelihood.Model(), f.likelihood.Panel()
	var files []file
	// The CSV is always there, for kfest's own use. A JSON twin from an earlier run must not go stale.
	add := func(csvName string, write func(stdio.Writer, io.Format) error) {
		name := strings.TrimSuffix(csvName, ".csv")
		twin := tableAs(io.JSON, name, write)
		files = append(files, tableAs(io.CSV, name, write))
		if _, err := os.Stat(filepath.Join(f.out, twin.name)); f.format == io.JSON || err == nil {
			files = append(files, twin)
		}
	}
	add(results.EstimatesFile, func(w stdio.Writer, format io.Format) error { return results.WriteEstimates(w, format, r.Estimates()) })
	add(results.CovarianceFile, func(w stdio.Writer, format io.Format) error { return results.WriteCovariance(w, format, r) })
	add(results.FilteredFile, func(w stdio.Writer, format io.Format) error {
		f.states = &results.States{Model: m, Panel: panel, Method: filter.NewSquareRoot(m, panel, r.Values, f.machine.Backend, filter.Request{})}
		return f.states.Write(w, format)
	})
	if f.several {
		add("optima.csv", func(w stdio.Writer, format io.Format) error {
			var names []string
			var columns [][]float64
			for k, optimum := range r.Optima {
				names, columns = append(names, fmt.Sprintf("optimum_%d", k+1)), append(columns, optimum.Values)
			}
			return results.WriteColumns(w, format, m.Params, names, columns...)
		})
	}
	return append(files,
		file{results.ModelFile, func(w stdio.Writer) error { _, err := w.Write(m.Text); return err }},
		file{results.DataFile, func(w stdio.Writer) error { return panel.Write(w, io.CSV, f.data) }},
		f.document(r))
}

func (f *resultFolder) write(r *inference.Result) error {
	switch {
	case f.out == "" && f.format == io.JSON:
		return f.emit(f.document(r))
	case f.out == "":
		return f.emit(f.files(r)[0])
	case r.Interrupted || time.Since(f.saved) > f.every/2:
		// The rest can take a while, and the next signal may be SIGKILL.
		if err := f.saveCheckpoint(r.Values); err != nil {
			return err
		}
	}
	if err := f.writeFolder(context.WithoutCancel(f.ctx), f.out, f.files(r)); err != nil {
		return err
	}
	for _, warning := range f.states.Warnings() {
		if !slices.ContainsFunc(r.Warnings, func(known string) bool { return strings.HasPrefix(warning, known) }) {
			f.warn(results.FilteredFile + ": " + warning)
		}
	}
	if !r.Interrupted && !f.resumed {
		_ = os.Remove(f.checkpointPath()) // there is none after a short fit
	}
	return nil
}
