package study

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/study/shard"
)

// SampleFolder, within a bootstrap's folder, holds copies of the model and the data.
const SampleFolder = "sample"

// keepCopies writes those that the folder lacks. Shards that race to do so write the same bytes, each whole.
func (s *Study) keepCopies(dir string) error {
	for name, write := range s.copies {
		path := filepath.Join(dir, SampleFolder, name)
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := io.WriteFile(path, write); err != nil {
			return err
		}
	}
	return nil
}

// IsOnlyStudy reports whether a folder holds a study, and no result of estimate.
func IsOnlyStudy(dir string) bool {
	_, noStudy := os.Stat(filepath.Join(dir, shard.ManifestFile))
	_, noResult := os.Stat(filepath.Join(dir, results.ResultFile))
	return noStudy == nil && noResult != nil
}

// OpenBootstrap reads the folder of a bootstrap, whose shards must all be finished.
func OpenBootstrap(dir string) (*results.Resampled, error) {
	folder, err := shard.Open(dir)
	if err != nil {
		return nil, err
	}
	s, err := Merge(folder)
	if err != nil {
		return nil, err
	}
	if s.Kind != Bootstrap || s.Fit == nil {
		return nil, &mistake.Error{File: dir, Cause: "this is the folder of kfest " + string(s.Kind) + ", which holds no fit",
			Hint: "name the --out folder of estimate or of bootstrap"}
	}
	sample := filepath.Join(dir, SampleFolder)
	for _, name := range []string{results.ModelFile, results.DataFile} {
		if _, err := os.Stat(filepath.Join(sample, name)); err != nil {
			return nil, &mistake.Error{File: dir, Cause: "this folder lacks the copy " + filepath.Join(SampleFolder, name),
				Hint: "run the same `kfest bootstrap` again, which adds it and skips the finished replicates"}
		}
	}
	m, err := modelfile.Load(io.Source{Path: filepath.Join(sample, results.ModelFile)})
	if err != nil {
		return nil, err
	}
	if own := newStudy(Bootstrap, m, Options{}).settings[1]; len(folder.Settings) < 2 || !own.Agrees(folder.Settings[1]) {
		return nil, &mistake.Error{File: m.File, Cause: "this is not the model that the bootstrap fitted",
			Hint: "remove it, and run the same `kfest bootstrap` again"}
	}
	fit, err := s.Fit.Result(m, filepath.Join(dir, shard.ManifestFile))
	if err != nil {
		return nil, err
	}
	columns := s.Fit.Data
	r := &results.Resampled{Table: s.estimates, Folder: &results.Folder{Result: fit, Dir: sample, Cluster: columns.Cluster,
		Options: panel.Options{ID: columns.ID, Period: columns.Period, Weight: columns.Weights}}}
	for _, record := range s.records {
		if record.Status == shard.OK {
			r.Replicates = append(r.Replicates, record.Values[:len(fit.Values)])
		}
	}
	fit.Errors, fit.Warnings, fit.Covariance = inference.Errors(Bootstrap), s.Warnings, covarianceOf(r.Replicates, fit.Status)
	fit.Failures = append(fit.Failures, s.Problems[min(len(fit.Problems()), len(s.Problems)):]...)
	return r, nil
}

// covarianceOf returns that of the free rows, or nil if there are too few replicates.
func covarianceOf(replicates [][]float64, status []inference.Status) *inference.Covariance {
	c := &inference.Covariance{}
	for row := range status {
		if status[row] == inference.Free {
			c.Rows = append(c.Rows, row)
		}
	}
	if len(replicates) < 2 || len(c.Rows) == 0 {
		return nil
	}
	draws := mat.NewDense(len(replicates), len(c.Rows), nil)
	draws.Apply(func(r, k int, _ float64) float64 { return replicates[r][c.Rows[k]] }, draws)
	c.Matrix = &mat.SymDense{}
	stat.CovarianceMatrix(c.Matrix, draws, nil)
	return c
}
