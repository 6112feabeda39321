package results

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	stdio "io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// parametersKey names the checksum of the estimates in result.json itself.
const parametersKey = "parameters"

// agreement is the relative difference that a re-saved file or another processor may make.
const agreement = 1e-6

func checksum(h hash.Hash32) string { return fmt.Sprintf("%08x", h.Sum32()) }

func checksumOfEstimates(r *inference.Result) string {
	h := crc32.NewIEEE()
	_ = binary.Write(h, binary.LittleEndian, append([]float64{r.Loglik}, r.Values...)) // a hash takes any bytes
	return checksum(h)
}

func checksumOfFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	h := crc32.NewIEEE()
	_, err = stdio.Copy(h, file)
	return checksum(h), err
}

// verify refuses a folder whose files are not those of one fit. Files that have their checksums are.
// Others, which may only have been saved again, must still give the fit's errors and log-likelihood.
func (f *Folder) verify(d *Document) error {
	if err := f.verifyCovariance(d.Parameters); err != nil {
		return err
	}
	var changed []string
	for _, name := range []string{ModelFile, DataFile, CovarianceFile} {
		// The data may have been taken out before the folder was shared. Whoever needs them will say so.
		if sum, err := checksumOfFile(filepath.Join(f.Dir, name)); err == nil && sum != d.Checksums[name] {
			changed = append(changed, name)
		} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if checksumOfEstimates(f.Result) != d.Checksums[parametersKey] {
		changed = append(changed, ResultFile)
	}
	if len(changed) > 0 {
		if err := f.verifyLoglik(d.Checksums != nil); err != nil {
			return err
		}
	}
	for i := 0; d.Checksums != nil && i < len(changed); i++ {
		f.Changes = append(f.Changes, filepath.Join(f.Dir, changed[i])+" has changed since the fit, and is used as it is now")
	}
	if path := filepath.Join(f.Dir, EstimatesFile); !f.agreesWith(path) {
		f.Changes = append(f.Changes, path+" does not hold this fit's estimates; those in "+ResultFile+" are used")
	}
	return nil
}

func near(a, b float64) bool { return math.Abs(a-b) <= agreement*max(math.Abs(a), math.Abs(b)) }

func (f *Folder) verifyCovariance(rows []Row) error {
	for i, status := range f.Status {
		stored := rows[i].StdError
		if status != inference.Free {
			continue
		}
		if implied := f.StdError(map[int]float64{i: 1}); stored == nil && !math.IsNaN(implied) || stored != nil && !near(implied, *stored) {
			return damaged(filepath.Join(f.Dir, CovarianceFile), 0,
				"this is not the covariance of the fit in %s: they differ on the standard error of %s", ResultFile, rows[i].Key())
		}
	}
	return nil
}

func (f *Folder) verifyLoglik(hasChecksums bool) error {
	if _, err := os.Stat(filepath.Join(f.Dir, DataFile)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	machine := kernel.Machine{Backend: kernel.Best(), Threads: 1}
	data, err := f.Data(machine.Threads)
	if err != nil {
		return err
	}
	l, err := f.Likelihood(data, machine)
	if err != nil {
		return err
	}
	// A changed cell moves the total of a large sample by little, so only rounding is allowed for,
	// and the error of an exact likelihood, whose draws are now guided by the estimates.
	const rounding, draws = 1e-9, 4
	loglik := l.Evaluate(f.Values, nil)
	if math.Abs(loglik-f.Loglik) <= agreement+rounding*math.Abs(f.Loglik)+draws*f.SimulationError {
		return nil
	}
	cause := fmt.Sprintf("%s, %s and the estimates give a log-likelihood of %.10g, and the fit had %.10g", ModelFile, DataFile, loglik, f.Loglik)
	if !hasChecksums && f.Model.Diffuse != nil && data.Observed() == f.Individuals && f.sameSteps(data) {
		// The kfest that wrote no checksums could lose digits in a diffuse start, so nothing need have been edited.
		if !near(loglik, f.Loglik) {
			f.Failures = append(f.Failures, cause+": estimate again")
		}
		return nil
	}
	return damaged(f.Dir, 0, "the folder has changed since the fit: %s", cause)
}

func (f *Folder) sameSteps(data *panel.Panel) bool {
	steps := 0
	for series := range data.Series() {
		if data.Counts(series) {
			steps += data.MeasuredSteps(series)
		}
	}
	return steps == f.SampleSize
}

// agreesWith reports whether a table of estimates, if it is there, holds the fit's values.
func (f *Folder) agreesWith(path string) bool {
	if _, err := os.Stat(path); err != nil || len(f.Values) == 0 {
		return true
	}
	table, err := io.ReadParameters(io.Source{Path: path, Threads: 1})
	if err != nil {
		return false
	}
	values, _, err := f.Model.Params.Partial(path, table)
	for i, value := range values {
		if !f.Model.Params.Rows[i].Fixed && !math.IsNaN(value) && !near(value, f.Values[i]) {
			return false
		}
	}
	return err == nil
}
