package shard

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/modeltest"
)

func manifest(seed string) Manifest {
	return Manifest{Settings: []Setting{{Name: "--seed", Value: seed}}, Replicates: 6, Width: 3, Format: io.CSV, Plan: []byte("{}")}
}

func recordOf(r int) Record {
	if r == 4 {
		return Record{r, "not_converged", []float64{}}
	}
	return Record{r, OK, []float64{float64(r) / 7, math.NaN(), math.Inf(-1)}}
}

func fill(dir, seed string, part Part) error {
	f, err := Join(dir, manifest(seed))
	if err != nil {
		return err
	}
	log, err := f.NewLog(part)
	if err != nil {
		return err
	}
	for _, r := range part.Replicates(f.Replicates) {
		err = errors.Join(err, log.Add(recordOf(r)))
	}
	return errors.Join(err, log.Close())
}

// read returns a folder's contents, whose records must be as they were written.
func read(t *testing.T, dir string) *Contents {
	t.Helper()
	f, err := Open(dir)
	modeltest.Check(t, err)
	c, err := f.Read()
	modeltest.Check(t, err)
	for i, r := range c.Records {
		if r.Replicate != 0 && fmt.Sprint(r) != fmt.Sprint(recordOf(i+1)) {
			t.Fatalf("replicate %d is read as %v", i+1, r)
		}
	}
	return c
}

func refused(t *testing.T, err error, cause string) {
	t.Helper()
	if known := (*mistake.Error)(nil); !errors.As(err, &known) || !strings.Contains(known.Cause, cause) {
		t.Errorf("got %v, want a refusal with %q", err, cause)
	}
}

func TestShardsFillANewFolderAtOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	failures := make([]error, 12)
	var group sync.WaitGroup
	for i := range failures {
		group.Go(func() { failures[i] = fill(dir, "1", Part{1 + i%4, 4}) })
	}
	group.Wait()
	modeltest.Check(t, errors.Join(failures...))
	modeltest.Check(t, read(t, dir).Complete())
}

func TestLogCutAnywhereKeepsItsWholeRecords(t *testing.T) {
	dir := t.TempDir()
	modeltest.Check(t, fill(dir, "1", Whole))
	path := filepath.Join(dir, "shard-1-of-1.1.log")
	whole, err := os.ReadFile(path)
	modeltest.Check(t, err)
	for cut := range whole {
		modeltest.Check(t, os.WriteFile(path, whole[:cut], 0o666))
		lines := bytes.Count(whole[:cut+1], []byte("\n"))
		if missing := len(read(t, dir).Missing(Whole)); missing != 6-max(lines-1, 0) {
			t.Fatalf("cut after %d whole lines, %d replicates are missing", lines, missing)
		}
	}
	modeltest.Check(t, os.WriteFile(path, bytes.Replace(whole, []byte("0.285"), []byte("0.286"), 1), 0o666))
	if missing := read(t, dir).Missing(Whole); !slices.Equal(missing, []int{2}) {
		t.Errorf("with a digit changed in replicate 2, %v are missing", missing)
	}
}

func TestMissingShardsAreNamed(t *testing.T) {
	dir := t.TempDir()
	modeltest.Check(t, errors.Join(fill(dir, "1", Part{1, 4}), fill(dir, "1", Part{3, 4})))
	refused(t, read(t, dir).Complete(), "3 of 6 replicates are missing; unfinished shards: 2/4, 4/4")
	modeltest.Check(t, fill(dir, "1", Part{2, 2}))
	modeltest.Check(t, read(t, dir).Complete())
}

func TestOtherStudiesAreRefused(t *testing.T) {
	dir := t.TempDir()
	modeltest.Check(t, fill(dir, "1", Part{1, 2}))
	refused(t, fill(dir, "2", Part{2, 2}), "--seed (1, not 2)")
	modeltest.Check(t, os.Remove(filepath.Join(dir, ManifestFile)))
	refused(t, fill(dir, "2", Part{2, 2}), "--seed (1, not 2)")
	modeltest.Check(t, fill(dir, "1", Part{2, 2}))
}

func TestBadManifestsAreRefused(t *testing.T) {
	for text, cause := range map[string]string{
		`{"format_version": 2, "replicates": "many"}`:                           "format version is 2",
		`{"format_version": 1, "replicates": 3`:                                 "not a whole description",
		`{"format_version": 1, "replicates": -1, "width": 1, "format": "json"}`: "not a whole description",
	} {
		dir := t.TempDir()
		modeltest.Check(t, os.WriteFile(filepath.Join(dir, ManifestFile), []byte(text), 0o666))
		_, err := Open(dir)
		refused(t, err, cause)
	}
}
