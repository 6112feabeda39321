package study

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/study/shard"
)

func TestReplicateDependsOnlyOnSeedAndNumber(t *testing.T) {
	few, many := runOn(t, normalExperiment(t, 30, 3), 8).records, runOn(t, normalExperiment(t, 30, 9), 1).records
	for i := range few {
		if !slices.Equal(few[i].Values, many[i].Values) || slices.Equal(few[i].Values, many[i+1].Values) {
			t.Errorf("replicate %d is %v, but among more it is %v", i+1, few[i], many[i])
		}
	}
}

func TestInterruptedFitIsNotKeptAsAFailure(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	s := normalExperiment(t, 30, 4)
	replicate := s.replicate
	s.replicate = func(ctx context.Context, r int, machine kernel.Machine) ([]float64, string) {
		if r == 3 {
			interrupt()
		}
		return replicate(ctx, r, machine)
	}
	var kept []string
	err := s.Run(ctx, shard.Whole.Replicates(4), kernel.Machine{Backend: kernel.Best(), Threads: 1}, func(r shard.Record) error {
		kept = append(kept, r.Status)
		return nil
	})
	if !errors.Is(err, context.Canceled) || !slices.Equal(kept, []string{shard.OK, shard.OK}) {
		t.Errorf("kept %q and ended with %v", kept, err)
	}
}

func TestFullDiskEndsTheRun(t *testing.T) {
	full, calls := errors.New("no space"), 0
	err := normalExperiment(t, 30, 8).Run(t.Context(), shard.Whole.Replicates(8), modeltest.Machine(), func(shard.Record) error {
		calls++
		return full
	})
	if !errors.Is(err, full) || calls != 1 {
		t.Errorf("%d writes, and the end was %v", calls, err)
	}
}

// The folders in testdata/version1 stand for those on users' disks: never write them anew.
func TestFoldersOfVersion1StillMerge(t *testing.T) {
	for _, kind := range []Kind{Bootstrap, MonteCarlo, Effects} {
		dir := "testdata/version1/" + string(kind)
		folder, err := shard.Open(dir)
		modeltest.Check(t, err)
		s, err := Merge(folder)
		modeltest.Check(t, err)
		want, err := os.ReadFile(dir + ".csv")
		modeltest.Check(t, err)
		if got := textOf(t, s, io.CSV); got != string(want) {
			t.Errorf("%s merges to\n%s\nwant\n%s", dir, got, want)
		}
	}
}
