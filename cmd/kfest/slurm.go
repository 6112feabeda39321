package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/study/shard"
	"github.com/kfest/kfest/internal/study/slurm"
)

// slurmFlags say how to run a study's shards as a job array.
type slurmFlags struct {
	shards  int
	sbatch  []string
	detach  bool
	command *cobra.Command
}

func (f *slurmFlags) add(command *cobra.Command) {
	f.command = command
	flags := command.Flags()
	flags.IntVar(&f.shards, "slurm", 0, "submit `N` shards into --out as a Slurm job array, wait, and merge")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil, "pass `OPTIONS` to sbatch, as in --sbatch='--time=30 --partition=short'")
	flags.BoolVar(&f.detach, "detach", false, "with --slurm, return once the job is submitted")
}

// check lets --sbatch pass without --slurm, so that it can stay in a config file.
func (f *slurmFlags) check() error {
	if !f.command.Flags().Changed("slurm") {
		if f.detach {
			return misuse("add --slurm N", "--detach has no job to leave running")
		}
		return nil
	}
	if err := within("slurm", f.shards, 1, shard.MaxShards); err != nil {
		return err
	}
	if _, err := slurm.ParseOptions(f.sbatch); err != nil {
		return err
	}
	return slurm.CheckInstalled()
}

// taskCommand repeats this run's command, with the settings from KFEST_* and --config as flags.
func (a *app) taskCommand(command *cobra.Command) (task slurm.Command, err error) {
	for _, path := range a.inputs {
		if info, err := os.Stat(path); path == "-" || strings.HasPrefix(path, "/dev/std") || err == nil && !info.Mode().IsRegular() {
			return task, misuse("save it as a file that the nodes can reach", "Slurm's tasks cannot read the stream %q", path)
		}
	}
	program, err := os.Executable()
	if err != nil {
		return task, err
	}
	task.Words, task.Arguments = []string{program, command.Name()}, command.Flags().Args()
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"slurm", "sbatch", "detach", "config"}, flag.Name) {
			task.Words = append(task.Words, asWords(flag)...)
		}
	})
	task.Dir, err = os.Getwd()
	return task, err
}

// runOnSlurm submits the shards that are neither finished nor under way, and unless detached, sees them finish.
func (a *app) runOnSlurm(folder *shard.Folder, f slurmFlags) (err error) {
	array := &slurm.Array{Dir: folder.Dir, Shards: f.shards}
	if array.Options, err = slurm.ParseOptions(f.sbatch); err != nil {
		return err
	}
	if array.Command, err = a.taskCommand(f.command); err != nil {
		return err
	}
	line := a.newStatusLine()
	unfinished := func() ([]int, error) {
		contents, err := folder.Read()
		if err != nil {
			return nil, err
		}
		return contents.Unfinished(f.shards), nil
	}
	a.winding.Store(true)
	if err := a.submit(array, unfinished); err != nil {
		return err
	}
	if f.detach {
		a.print("when the tasks have ended, run: %s", mergeLine(folder.Dir))
		return nil
	}
	failed, err := array.Wait(a.ctx, func() ([]int, error) {
		shards, err := unfinished()
		line.show("%d of %d shards are finished", f.shards-len(shards), f.shards)
		return shards, err
	})
	if line.clear(); errors.Is(err, context.Canceled) {
		a.print("kfest: the tasks go on unless you scancel them; when they have ended, run: %s", mergeLine(folder.Dir))
	}
	for _, k := range failed {
		a.print("kfest: %s", array.Explain(k))
	}
	if len(failed) > 0 {
		return fmt.Errorf("%d of %d shards did not finish; run this command again to submit only what is missing", len(failed), f.shards)
	}
	return err
}

func (a *app) submit(array *slurm.Array, unfinished func() ([]int, error)) error {
	if shards, err := unfinished(); err != nil || len(shards) == 0 {
		return err
	}
	// The folder is read after the queue, so that a task that ends in between is not submitted again.
	if err := array.Recall(a.ctx); err != nil {
		return err
	}
	shards, err := unfinished()
	if err != nil {
		return err
	}
	job, err := array.Submit(a.ctx, shards)
	waiting := len(shards)
	if job != nil {
		waiting -= len(job.Tasks)
		a.print("submitted %d of %d shards as Slurm job %s", len(job.Tasks), array.Shards, job.ID)
	}
	if err == nil && waiting > 0 {
		a.say("%s already queued or running", phrase.Count(waiting, "shard is", "shards are"))
	}
	return err
}
