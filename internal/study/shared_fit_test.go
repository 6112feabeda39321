package study

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/study/shard"
)

// runShard runs half of a bootstrap into a folder, with the full-sample mean moved by a shift. A nil shift allows no fit.
func runShard(t *testing.T, full fitted, dir string, k int, shift *float64) error {
	s, err := NewBootstrap(Sample{Likelihood: full.Likelihood, Options: fitOptions, Fit: func(inference.Options) (*inference.Result, error) {
		if shift == nil {
			return nil, errors.New("the sample was fitted again")
		}
		fit := *full.Result
		fit.Values = slices.Clone(fit.Values)
		fit.Values[0] += *shift
		fit.Loglik = full.Likelihood.Evaluate(fit.Values, nil)
		return &fit, nil
	}}, Options{Seed: 1, Replicates: 6, Dir: dir})
	if err != nil {
		return err
	}
	folder, err := s.Join(dir, io.CSV)
	modeltest.Check(t, err)
	part := shard.Part{K: k, N: 2}
	log, err := folder.NewLog(part)
	modeltest.Check(t, err)
	return errors.Join(s.Run(t.Context(), part.Replicates(6), modeltest.Machine(), log.Add), log.Close())
}

func merged(dir string) (*Summary, error) {
	folder, err := shard.Open(dir)
	if err != nil {
		return nil, err
	}
	return Merge(folder)
}

func TestShardsShareTheStoredFit(t *testing.T) {
	full, dir := clusteredSample(t, panel.Options{}), t.TempDir()
	modeltest.Check(t, runShard(t, full, dir, 1, new(float64)))
	modeltest.Check(t, runShard(t, full, dir, 2, nil))
	s, err := merged(dir)
	modeltest.Check(t, err)
	if got, want := textOf(t, s, io.JSON), textOf(t, runOn(t, newBootstrap(t, full, 6), 1), io.JSON); got != want {
		t.Errorf("the shards merge to\n%s\nwant\n%s", got, want)
	}
	reopened, err := OpenBootstrap(dir)
	modeltest.Check(t, err)
	near(t, "the error from the replicates' covariance", reopened.StdError(map[int]float64{0: 1}), rowOf(t, s, meanRow)["std_error"], 1e-12)
}

func TestShardOfAnotherProcessorMergesIfItsFitDiffersInTheLastDigits(t *testing.T) {
	full := clusteredSample(t, panel.Options{})
	for shift, want := range map[float64]string{1e-9: "last digits may differ", 0.1: "differs in its full-sample fit"} {
		here, there := t.TempDir(), t.TempDir()
		modeltest.Check(t, runShard(t, full, here, 1, new(float64)))
		modeltest.Check(t, runShard(t, full, there, 2, &shift))
		const name = "shard-2-of-2.1.log"
		log, err := os.ReadFile(filepath.Join(there, name))
		modeltest.Check(t, err)
		header, records, _ := strings.Cut(string(log[9:]), "\n")
		header = strings.Replace(header, runtime.GOARCH, "other", 1)
		modeltest.Check(t, os.WriteFile(filepath.Join(here, name), fmt.Appendf(nil, "%08x %s\n%s", crc32.ChecksumIEEE([]byte(header)), header, records), 0o666))
		s, err := merged(here)
		said := fmt.Sprint(err)
		if err == nil {
			said = fmt.Sprint(s.Warnings)
		}
		if !strings.Contains(said, want) {
			t.Errorf("with a shift of %v, merge says %s", shift, said)
		}
	}
}
