package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/study"
	"github.com/kfest/kfest/internal/study/shard"
)

// studyFlags say how many replicates a study has, and where they run.
type studyFlags struct {
	replicates int
	shard      string
	part       shard.Part
	slurm      slurmFlags
}

func (f *studyFlags) add(command *cobra.Command, replicates int, what string) {
	command.Flags().IntVar(&f.replicates, "replicates", replicates, "number `B` of "+what)
	command.Flags().StringVar(&f.shard, "shard", "", "run only part `K/N` of the replicates into --out, for kfest merge; K counts from 1")
	f.slurm.add(command)
}

// checkStudy reads the flags, before any long work.
func (a *app) checkStudy(f *studyFlags) (err error) {
	const mostReplicates = 1_000_000
	if f.part = shard.Whole; f.shard != "" || f.slurm.command.Flags().Changed("shard") {
		f.part, err = shard.ParsePart(f.shard)
	}
	switch err = cmp.Or(err, within("replicates", f.replicates, 2, mostReplicates)); {
	case err != nil:
		return err
	case f.shard != "" && f.slurm.shards != 0:
		return misuse("keep one of them", "--slurm runs all the shards, and --shard one")
	case a.out == "" && (f.shard != "" || f.slurm.shards > 0):
		return misuse("add --out DIR, a folder that all the shards can reach", "shards need a folder for their replicates")
	}
	return cmp.Or(f.slurm.check(), a.checkFolder(shard.ManifestFile))
}

func (a *app) studyOptions(f studyFlags) study.Options {
	return study.Options{Seed: a.seed, Replicates: f.replicates, Warnings: a.warnings, Dir: a.out}
}

// conduct runs a study here, or one shard of it, or all its shards on Slurm.
func (a *app) conduct(s *study.Study, f studyFlags) error {
	if err := s.CheckSize(); err != nil {
		return err
	}
	if a.out == "" {
		records := make([]shard.Record, s.Replicates)
		err := a.replicate(s, shard.Whole.Replicates(s.Replicates), func(r shard.Record) error {
			records[r.Replicate-1] = r
			return nil
		})
		if err != nil {
			return err
		}
		return a.presentStudy(s.Summarize(records), false)
	}
	for _, table := range a.studyTables(&study.Summary{Plan: s.Plan}) {
		if err := a.checkFolder(table.name); err != nil {
			return err
		}
	}
	folder, err := s.Join(a.out, a.format)
	if err != nil {
		return err
	}
	if f.slurm.shards > 0 && s.Replicates > 0 {
		if err := a.runOnSlurm(folder, f.slurm); err != nil || f.slurm.detach {
			return err
		}
	} else if err := a.runPart(s, folder, f.part); err != nil {
		return err
	}
	if f.shard != "" {
		a.say("shard %s is finished; once all are, run: %s", f.part, mergeLine(a.out))
		return a.distrust(s.Problems...)
	}
	summary, err := study.Merge(folder)
	if err != nil {
		return err
	}
	return a.presentStudy(summary, f.slurm.shards > 0)
}

// runPart adds to the folder those of a part's replicates that it lacks.
func (a *app) runPart(s *study.Study, folder *shard.Folder, part shard.Part) error {
	contents, err := folder.Read()
	if err != nil {
		return err
	}
	missing, all := contents.Missing(part), len(part.Replicates(s.Replicates))
	if len(missing) < all {
		a.say("skipping %d of %d replicates, which are already in %s", all-len(missing), all, folder.Dir)
	}
	if len(missing) == 0 {
		return nil
	}
	log, err := folder.NewLog(part)
	if err != nil {
		return err
	}
	if err = cmp.Or(a.replicate(s, missing, log.Add), log.Close()); errors.Is(err, context.Canceled) {
		a.print("kfest: the finished replicates are in %s; the same command goes on from them", folder.Dir)
	}
	return err
}

// replicate computes replicates, with progress on a terminal.
func (a *app) replicate(s *study.Study, replicates []int, keep func(shard.Record) error) error {
	if len(replicates) == 0 {
		return nil
	}
	line, began := a.newStatusLine(), time.Now()
	done, failed := 0, 0
	a.winding.Store(true)
	err := s.Run(a.ctx, replicates, a.machine, func(r shard.Record) error {
		if done++; r.Status != shard.OK {
			failed++
		}
		line.count("replicates", done, len(replicates))
		return keep(r)
	})
	line.clear()
	if errors.Is(err, context.Canceled) {
		a.print("kfest: interrupted after %d of %d replicates", done, len(replicates))
	} else if err == nil {
		a.say("ran %d of %d replicates in %.2f s; %d failed", done, s.Replicates, time.Since(began).Seconds(), failed)
	}
	return err
}

// studyTables lists the main table first.
func (a *app) studyTables(s *study.Summary) []file {
	return []file{a.table(string(s.Kind), s.Write), a.table("draws", s.WriteDraws)}
}

// presentStudy writes a finished study's tables, and says what is wrong with it.
func (a *app) presentStudy(s *study.Summary, printToo bool) error {
	tables := a.studyTables(s)
	if err := a.emit(tables[0], tables[1:]...); err != nil {
		return err
	}
	if printToo {
		if err := tables[0].write(a.stdout); err != nil && !io.IsClosedPipe(err) {
			return err
		}
	}
	if s.Replicates > 0 {
		a.say("%s: %d of %d replicates used, seed %d", s.Kind, s.Tally.Used, s.Replicates, s.Seed)
	}
	for _, warning := range s.Warnings {
		if !slices.Contains(a.warnings, warning) {
			a.warn(warning)
		}
	}
	return a.distrust(s.Problems...)
}
