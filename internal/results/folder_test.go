package results

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

const oneFactor = "periods: 1\nfactors: {f: {measurements: [a, b, c], transition_function: constant, normalizations: {loadings: {a: 1}, intercepts: {a: 0}}}}\n"

// fitted returns a weighted, clustered fit to a sample of its own, and the output for it.
func fitted(t *testing.T, dir string, seed uint64) (*Output, *inference.Result) {
	t.Helper()
	random, text := rand.New(rand.NewPCG(seed, 1)), "who,period,a,b,c,town,w\n"
	for i := range 120 {
		f := random.NormFloat64()
		text += fmt.Sprintf("p%d,0,%.3f,%.3f,%.3f,t%d,%d\n", i, f+random.NormFloat64(), f+random.NormFloat64(), f+random.NormFloat64(), i%40, 1+i%3)
	}
	m, options := modeltest.Parse(t, oneFactor), panel.Options{ID: "who", Weight: "w", Cluster: "town"}
	l := likelihood.ByFilter(m, modeltest.Read(t, m, text, options), modeltest.Machine())
	r, err := inference.Fit(context.Background(), l, inference.Options{Errors: inference.Sandwich, Options: optimize.Options{MaxIterations: 200, Starts: 2}})
	modeltest.Check(t, err)
	o := &Output{Dir: dir, Format: io.CSV, Likelihood: l, Data: options, Every: time.Hour}
	modeltest.Check(t, o.Begin())
	return o, r
}

func written(t *testing.T, seed uint64) string {
	t.Helper()
	o, r := fitted(t, t.TempDir(), seed)
	_, err := o.Write(r)
	modeltest.Check(t, err)
	return o.Dir
}

func contents(t *testing.T, dir, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	modeltest.Check(t, err)
	return text
}

func put(t *testing.T, dir, name string, text []byte) {
	t.Helper()
	modeltest.Check(t, os.WriteFile(filepath.Join(dir, name), text, 0o666))
}

func listing(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// withoutChecksums makes a folder one of those that kfest first wrote.
func withoutChecksums(t *testing.T, dir string) {
	t.Helper()
	put(t, dir, ResultFile, regexp.MustCompile(`(?s),\s*"crc32": \{.*?\}`).ReplaceAll(contents(t, dir, ResultFile), nil))
}

func TestAFolderReadsBackWhole(t *testing.T) {
	o, r := fitted(t, t.TempDir(), 1)
	_, err := o.Write(r)
	modeltest.Check(t, err)
	for range 2 {
		f, err := Read(o.Dir)
		modeltest.Check(t, err)
		if !slices.Equal(f.Values, r.Values) || !slices.Equal(f.Status, r.Status) || !mat.Equal(f.Covariance.Matrix, r.Covariance.Matrix) ||
			f.BIC() != r.BIC() || f.Cluster != "town" || len(f.Changes) > 0 || !f.Trustworthy() {
			t.Errorf("wrote %+v\nread %+v, %q", r, f.Result, f.Changes)
		}
		fit, err := f.ToCompare(modeltest.Machine(), true)
		modeltest.Check(t, err)
		if got, want := fit.Of.Panel(), o.Likelihood.Panel(); !reflect.DeepEqual([]any{got.IDs, got.Weights, got.Clusters}, []any{want.IDs, want.Weights, want.Clusters}) {
			t.Errorf("the data came back as %+v", got)
		}
		withoutChecksums(t, o.Dir)
	}
}

func TestFilesOfAnotherFitAreRefused(t *testing.T) {
	other := written(t, 2)
	for _, checksums := range []bool{true, false} {
		for name, edit := range map[string]func([]byte) []byte{
			CovarianceFile: func([]byte) []byte { return contents(t, other, CovarianceFile) },
			DataFile:       func(text []byte) []byte { return bytes.Replace(text, []byte(",0,0."), []byte(",0,1."), 1) },
			ModelFile:      func(text []byte) []byte { return bytes.Replace(text, []byte("a, b, c"), []byte("a, b"), 1) },
			ResultFile:     func(text []byte) []byte { return bytes.Replace(text, []byte(`"value": 0.`), []byte(`"value": 1.`), 1) },
		} {
			dir := written(t, 1)
			if !checksums {
				withoutChecksums(t, dir)
			}
			put(t, dir, name, edit(contents(t, dir, name)))
			if _, err := Read(dir); err == nil {
				t.Errorf("an edited %s passes; checksums: %v", name, checksums)
			}
		}
	}
}

func TestHarmlessChangesOnlyWarn(t *testing.T) {
	dir := written(t, 1)
	put(t, dir, DataFile, bytes.ReplaceAll(contents(t, dir, DataFile), []byte("\n"), []byte("\r\n")))
	put(t, dir, ModelFile, []byte("# a remark\n"+oneFactor))
	put(t, dir, EstimatesFile, contents(t, written(t, 2), EstimatesFile))
	if f, err := Read(dir); err != nil || len(f.Changes) != 3 {
		t.Fatalf("%+v, %v", f, err)
	}
	modeltest.Check(t, os.Remove(filepath.Join(dir, DataFile)))
	if _, err := Read(dir); err != nil {
		t.Errorf("without its data: %v", err)
	}
}

func TestANewFitClearsOnlyWhatKfestMadeOfTheOld(t *testing.T) {
	dir := written(t, 1)
	put(t, dir, reportPage, []byte("<code>report-paths.csv</code> <code>report-estimates.tex</code>"+reportSignature))
	for _, name := range []string{"report-paths.json", "report-estimates.tex", OptimaFile, CheckpointFile, "report-draft.md", "effects.csv", "notes.txt"} {
		put(t, dir, name, nil)
	}
	o, r := fitted(t, dir, 2)
	warnings, err := o.Write(r)
	want := []string{CovarianceFile, "effects.csv", EstimatesFile, FilteredFile, DataFile, ModelFile, "notes.txt", "report-draft.md", ResultFile}
	if err != nil || !slices.Equal(listing(dir), want) || len(warnings) != 1 || !strings.Contains(warnings[0], "effects.csv, report-draft.md") {
		t.Errorf("%v, %q: %v", err, warnings, listing(dir))
	}
}

func TestAnInterruptedFitReplacesOnlyAnotherSuch(t *testing.T) {
	for _, finished := range []bool{true, false} {
		o, r := fitted(t, t.TempDir(), 1)
		r.Interrupted = !finished
		_, err := o.Write(r)
		modeltest.Check(t, err)
		before := contents(t, o.Dir, ResultFile)
		o, r = fitted(t, o.Dir, 2)
		r.Interrupted = true
		_, err = o.Write(r)
		if kept := bytes.Equal(before, contents(t, o.Dir, ResultFile)); err != nil || kept != finished || len(contents(t, o.Dir, CheckpointFile)) == 0 {
			t.Errorf("finished: %v, kept: %v, %v", finished, kept, err)
		}
	}
}

func TestAFileThatCannotBeReplacedLeavesTheFolderAsItWas(t *testing.T) {
	dir := written(t, 1)
	put(t, dir, OptimaFile, nil)
	modeltest.Check(t, os.Remove(filepath.Join(dir, FilteredFile)))
	names, before := listing(dir), contents(t, dir, EstimatesFile)
	o, r := fitted(t, dir, 2)
	folder := io.NewFolder(dir, nil)
	modeltest.Check(t, o.Stage(folder, r))
	folder.Remove(OptimaFile)
	// Taking the last temporary file away fails its rename, as an open file does on Windows.
	for _, name := range listing(dir) {
		if strings.HasPrefix(name, ".") && bytes.HasPrefix(contents(t, dir, name), []byte("{")) {
			modeltest.Check(t, os.Remove(filepath.Join(dir, name)))
		}
	}
	if err := folder.Commit(); err == nil || !slices.Equal(listing(dir), names) || !bytes.Equal(contents(t, dir, EstimatesFile), before) {
		t.Errorf("%v: %v", err, listing(dir))
	}
	_, err := Read(dir)
	modeltest.Check(t, err)
}

func TestThreadsChangeNoByteOfALargeFolder(t *testing.T) {
	o, r := fitted(t, "", 1)
	data := o.Likelihood.Panel().Replicate(2*seriesInPart + 7)
	for i := range data.Series() {
		data.Weights, data.Clusters = append(data.Weights, float64(1+i%5)), append(data.Clusters, int32(i/9))
	}
	var dirs []string
	for threads := 1; threads <= 2; threads++ {
		o.Dir, o.Likelihood = t.TempDir(), o.Likelihood.On(data, kernel.Machine{Backend: kernel.Best(), Threads: threads})
		_, err := o.Write(r)
		modeltest.Check(t, err)
		dirs = append(dirs, o.Dir)
	}
	for _, name := range []string{FilteredFile, DataFile, ResultFile} {
		if !bytes.Equal(contents(t, dirs[0], name), contents(t, dirs[1], name)) {
			t.Errorf("%s differs", name)
		}
	}
}
