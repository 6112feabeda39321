package results

import (
	"fmt"
	"hash/crc32"
	stdio "io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
)

// Output is a result folder that a fit is to be written to.
type Output struct {
	Dir        string
	Format     io.Format // JSON adds a twin of each table
	Likelihood likelihood.Likelihood
	Data       panel.Options
	Optima     bool          // several starts were asked for
	Inputs     []string      // the files that must not be replaced
	Start      string        // the one of them that gave start values
	Every      time.Duration // between checkpoints

	saved      time.Time // the last checkpoint, or the beginning
	ofFiltered []string  // warnings
}

// file is one of a folder's.
type file struct {
	name  string
	write func(stdio.Writer) error
}

// Begin refuses, before the search, a folder in which the result would replace an input.
func (o *Output) Begin() error {
	o.saved = time.Now()
	names := []string{ResultFile}
	if !o.resumed() {
		names = append(names, CheckpointFile)
	}
	for _, f := range o.files(nil) {
		names = append(names, f.name)
	}
	return io.NewFolder(o.Dir, o.Inputs).Check(names...)
}

// resumed reports whether the search starts from this folder's own checkpoint, which is what that is for.
func (o *Output) resumed() bool {
	return io.NewFolder(o.Dir, []string{o.Start}).Check(CheckpointFile) != nil
}

func (o *Output) path(name string) string { return filepath.Join(o.Dir, name) }

// Checkpoint saves the best values if it is time to. After a failure it tries no more.
func (o *Output) Checkpoint(best func() []float64) error {
	if time.Since(o.saved) < o.Every {
		return nil
	}
	o.saved = time.Now()
	if err := o.saveCheckpoint(best()); err != nil {
		o.Every = 1 << 62
		return fmt.Errorf("cannot save a checkpoint, so the fit goes on without them: %w", err)
	}
	return nil
}

func (o *Output) saveCheckpoint(values []float64) error {
	if err := os.MkdirAll(o.Dir, 0o777); err != nil {
		return err
	}
	return io.WriteFile(o.path(CheckpointFile), func(w stdio.Writer) error {
		return WriteColumns(w, io.CSV, o.Likelihood.Model().Params, []string{"value"}, values)
	})
}

// Write replaces the folder's result, whole or not at all, and returns what the user should know of that.
// An interrupted fit never replaces a finished one.
func (o *Output) Write(r *inference.Result) (warnings []string, err error) {
	if r.Interrupted || time.Since(o.saved) > o.Every/2 {
		// The rest can take a while, and the next signal may be SIGKILL.
		if err := o.saveCheckpoint(r.Values); err != nil {
			return nil, err
		}
	}
	earlier, _ := readDocument(o.Dir)
	if r.Interrupted && earlier != nil && earlier.finished() {
		return []string{fmt.Sprintf("%s keeps the finished result that it had; the best values of this run are in %s, for --start", o.Dir, o.path(CheckpointFile))}, nil
	}
	folder := io.NewFolder(o.Dir, o.Inputs)
	defer folder.Abort()
	if err := o.Stage(folder, r); err != nil {
		return nil, err
	}
	if !r.Interrupted {
		folder.Remove(CheckpointFile)
	}
	if earlier != nil {
		warnings = o.clearEarlier(folder, earlier, r)
	}
	if err := folder.Commit(); err != nil {
		return nil, err
	}
	for _, warning := range o.ofFiltered {
		if !slices.ContainsFunc(r.Warnings, func(known string) bool { return strings.HasPrefix(warning, known) }) {
			warnings = append(warnings, FilteredFile+": "+warning)
		}
	}
	return warnings, nil
}

func (d *Document) finished() bool {
	return !d.Interrupted && !strings.Contains(d.Stop, "stopped early") // the first folders say it only in words
}

// Stage adds a result's files to a folder, and last result.json with their checksums.
func (o *Output) Stage(folder *io.Folder, r *inference.Result) error {
	d := NewDocument(r, r.Estimates(), o.Data)
	d.Checksums = map[string]string{parametersKey: checksumOfEstimates(r)}
	for _, f := range o.files(r) {
		h := crc32.NewIEEE()
		if err := folder.Add(f.name, func(w stdio.Writer) error { return f.write(stdio.MultiWriter(w, h)) }); err != nil {
			return err
		}
		d.Checksums[f.name] = checksum(h)
	}
	return folder.Add(ResultFile, func(w stdio.Writer) error { return WriteJSON(w, d) })
}

func jsonTwin(name string) string { return strings.TrimSuffix(name, ".csv") + ".json" }

// files lists all but result.json. Only their writers use the result.
func (o *Output) files(r *inference.Result) (files []file) {
	// The CSV is always there, for kfest's own use. A JSON twin from an earlier run must not go stale.
	add := func(name string, write func(stdio.Writer, io.Format) error) {
		files = append(files, file{name, func(w stdio.Writer) error { return write(w, io.CSV) }})
		if _, err := os.Stat(o.path(jsonTwin(name))); o.Format == io.JSON || err == nil {
			files = append(files, file{jsonTwin(name), func(w stdio.Writer) error { return write(w, io.JSON) }})
		}
	}
	add(EstimatesFile, func(w stdio.Writer, format io.Format) error { return WriteEstimates(w, format, r.Estimates()) })
	add(CovarianceFile, func(w stdio.Writer, format io.Format) error { return WriteCovariance(w, format, r) })
	add(FilteredFile, func(w stdio.Writer, format io.Format) (err error) {
		o.ofFiltered, err = o.writeFiltered(w, format, r.Values)
		return err
	})
	if o.Optima {
		add(OptimaFile, func(w stdio.Writer, format io.Format) error { return writeOptima(w, format, r) })
	}
	return append(files,
		file{ModelFile, func(w stdio.Writer) error { _, err := w.Write(o.Likelihood.Model().Text); return err }},
		file{DataFile, o.writeData})
}

func writeOptima(to stdio.Writer, format io.Format, r *inference.Result) error {
	var names []string
	var columns [][]float64
	for k, optimum := range r.Optima {
		names, columns = append(names, fmt.Sprintf("optimum_%d", k+1)), append(columns, optimum.Values)
	}
	return WriteColumns(to, format, r.Model.Params, names, columns...)
}
