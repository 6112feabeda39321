package results

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	stdio "io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// Folder is a result folder, read back.
type Folder struct {
	*inference.Result
	Dir     string
	Options panel.Options
	Cluster string // the column by which the errors are clustered, if any
	// Changes says which files were changed since the fit in a way that did not affect it.
	Changes []string
}

const rewriteHint = "`kfest estimate MODEL DATA --out DIR` writes a whole result folder"

func damaged(file string, line int, format string, args ...any) error {
	return &mistake.Error{File: file, Line: line, Cause: fmt.Sprintf(format, args...), Hint: rewriteHint}
}

func readDocument(dir string) (*Document, error) {
	file := filepath.Join(dir, ResultFile)
	text, err := os.ReadFile(file)
	if info, statErr := os.Stat(dir); errors.Is(err, fs.ErrNotExist) || statErr == nil && !info.IsDir() {
		return nil, damaged(dir, 0, "this is not a folder with a %s", ResultFile)
	} else if err != nil {
		return nil, err
	}
	var d Document
	if err := json.Unmarshal(text, &d); d.FormatVersion > FormatVersion {
		return nil, &mistake.Error{File: file, Hint: "use the newer kfest that wrote it",
			Cause: fmt.Sprintf("its format version is %d, and this kfest reads up to %d", d.FormatVersion, FormatVersion)}
	} else if err != nil || d.FormatVersion < 1 {
		return nil, damaged(file, 0, "this is not a whole result of kfest estimate")
	}
	return &d, nil
}

// Read opens a folder that estimate wrote, and checks that its files belong together.
func Read(dir string) (*Folder, error) {
	d, err := readDocument(dir)
	if err != nil {
		return nil, err
	}
	m, err := modelfile.Load(io.Source{Path: filepath.Join(dir, ModelFile)})
	if err != nil {
		return nil, err
	}
	r, err := d.Result(m, filepath.Join(dir, ResultFile))
	if err != nil {
		return nil, err
	}
	if r.Covariance, err = ReadCovariance(filepath.Join(dir, CovarianceFile), r); err != nil {
		return nil, err
	}
	f := &Folder{Result: r, Dir: dir, Cluster: d.Data.Cluster, Options: panel.Options{ID: d.Data.ID, Period: d.Data.Period, Weight: d.Data.Weights}}
	if err := f.verify(d); err != nil {
		return nil, err
	}
	return f, nil
}

// Paths returns those of the files that the fit is read from.
func (f *Folder) Paths() (paths []string) {
	for _, name := range []string{ModelFile, DataFile, ResultFile, CovarianceFile, EstimatesFile} {
		paths = append(paths, filepath.Join(f.Dir, name))
	}
	return paths
}

// Data reads the folder's copy of the data.
func (f *Folder) Data(threads int) (*panel.Panel, error) {
	return f.Model.ReadData(io.Source{Path: filepath.Join(f.Dir, DataFile), Threads: threads, Decimal: "point"}, f.Options)
}

// Result returns the fit that the document describes, without its covariance. file is for messages.
func (d Document) Result(m *model.Model, file string) (*inference.Result, error) {
	r := &inference.Result{
		Model: m, Loglik: d.Loglik, Converged: d.Converged, Stop: d.Stop, Errors: inference.Errors(d.Errors),
		Unidentified: d.Unidentified, Failures: d.Failures, Free: d.Free, Individuals: d.Individuals,
		SampleSize: d.SampleSize, Iterations: d.Iterations, Evaluations: d.Evaluations, Approximation: d.Approximation, Unmeasured: d.Unmeasured,
		Simulation: inference.Simulation{Likelihood: cmp.Or(d.Likelihood, inference.ByFilter), Draws: d.Draws, Seed: d.Seed, SimulationError: d.SimulationError},
		Warnings:   slices.DeleteFunc(d.Warnings, func(w string) bool { return slices.Contains(d.Unidentified, w) || slices.Contains(d.Failures, w) }),
	}
	for _, peak := range d.Optima {
		r.Optima = append(r.Optima, optimize.Optimum{Loglik: peak.Loglik, Starts: peak.Starts, Converged: peak.Converged})
	}
	for i, want := range m.Params.Rows {
		if i >= len(d.Parameters) || d.Parameters[i].Key() != want.Key || d.Parameters[i].Value == nil {
			return nil, damaged(file, 0, "it lacks the parameter %s of %s", want.Key, ModelFile)
		}
		r.Values, r.Status = append(r.Values, *d.Parameters[i].Value), append(r.Status, inference.Status(d.Parameters[i].Status))
	}
	if rest := d.Parameters[len(r.Values):]; len(rest) > 0 && rest[0].Status != string(inference.Derived) {
		return nil, damaged(file, 0, "its parameter %s is not in %s", rest[0].Key(), ModelFile)
	}
	return r, nil
}

// Key returns the name of the row.
func (r Row) Key() params.Key {
	key := params.Key{Category: r.Category, Period: r.Period, Name1: r.Name1, Name2: r.Name2}
	if r.Group != nil {
		key.Group = *r.Group
	}
	return key
}

// ReadCovariance reads what WriteCovariance wrote for a result. It is nil if there were no errors.
func ReadCovariance(file string, r *inference.Result) (*inference.Covariance, error) {
	opened, err := os.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, damaged(file, 0, "the file does not exist")
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = opened.Close() }()
	reader, keys := csv.NewReader(opened), len(params.KeyColumns())
	header, err := reader.Read()
	if err == nil && r.Model.Params.Grouped() {
		header = header[:len(header)-1]
	}
	if err == nil && len(header) == keys {
		return nil, nil
	}
	c := &inference.Covariance{}
	for row, status := range r.Status {
		if status == inference.Free {
			c.Rows = append(c.Rows, row)
		}
	}
	if err != nil || len(c.Rows) == 0 || len(header) != keys+len(c.Rows) {
		return nil, damaged(file, 1, "it does not have a column for each of the %d free rows", len(c.Rows))
	}
	c.Matrix = mat.NewSymDense(len(c.Rows), nil)
	for i := range c.Rows {
		record, err := reader.Read()
		if errors.Is(err, stdio.EOF) {
			return nil, damaged(file, i+1, "the file ends early")
		}
		for j := i; err == nil && j < len(c.Rows); j++ {
			var x float64
			x, err = strconv.ParseFloat(record[keys+j], 64)
			c.Matrix.SetSym(i, j, x)
		}
		if err != nil || !numbers.AllFinite(c.Matrix.RawSymmetric().Data[i*len(c.Rows):][:len(c.Rows)]) {
			return nil, damaged(file, i+2, "this is not a whole row of numbers")
		}
	}
	return c, nil
}
