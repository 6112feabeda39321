// Package study runs what takes many fits or simulations: the bootstrap, Monte
// Carlo experiments, and the effects of interventions.
//
// Each is a Plan and a function from a replicate's number to its numbers.
// Replicate r depends only on the seed and r, and the summary only on the plan
// and the replicates in order. So it does not matter who computed which, or when.
package study

import (
	"context"
	"encoding/json"
	"fmt"
	stdio "io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/study/shard"
)

// Kind is a kind of study, named as its command.
type Kind string

// The kinds of study.
const (
	Bootstrap  Kind = "bootstrap"
	MonteCarlo Kind = "montecarlo"
	Effects    Kind = "effects"
)

// Why a replicate can fail.
const (
	notConverged  = "not_converged"
	notIdentified = "not_identified"
	noErrors      = "no_standard_errors"
	notFinite     = "not_finite"
	outOfBounds   = "out_of_bounds"
)

// The purposes of random streams, clear of those of the model and the optimiser.
const (
	resampleStream = 200 + iota
	experimentStream
	parameterStream
)

// Plan is all that a summary needs beside the replicates.
type Plan struct {
	Kind       Kind     `json:"kind"`
	Seed       uint64   `json:"seed"`
	Replicates int      `json:"replicates"` // zero if they would be of no use
	Warnings   []string `json:"warnings"`
	Problems   []string `json:"problems"` // why the result cannot be trusted, whatever the replicates say

	Fit     *results.Document `json:"fit,omitempty"`     // the bootstrap's, on the full sample
	Search  string            `json:"search,omitempty"`  // a digest of the flags that led to it
	Truth   []results.Row     `json:"truth,omitempty"`   // the Monte Carlo's
	Effects []Effect          `json:"effects,omitempty"` // at the estimates
}

// Study is a plan that can be carried out.
type Study struct {
	Plan
	settings  []shard.Setting
	copies    map[string]func(stdio.Writer) error // of the inputs, by file name, for a report
	replicate func(ctx context.Context, r int, machine kernel.Machine) (values []float64, status string)
}

// Options are what every study is given.
type Options struct {
	Seed       uint64
	Replicates int
	Warnings   []string // about the inputs, for the summary to repeat
	Dir        string   // the study's folder, if it has one
}

func newStudy(kind Kind, m *model.Model, o Options) *Study {
	s := &Study{Plan: Plan{Kind: kind, Seed: o.Seed, Replicates: o.Replicates, Warnings: slices.Clone(o.Warnings)}}
	s.dependsOn("command", kind)
	s.dependsOn("model", digestOfText(m.Text))
	s.dependsOn("--seed", o.Seed)
	s.dependsOn("--replicates", o.Replicates)
	return s
}

// dependsOn notes a setting that all the shards of a folder must share.
func (s *Study) dependsOn(name string, value any) {
	s.settings = append(s.settings, shard.Setting{Name: name, Value: fmt.Sprint(value)})
}

// CheckSize refuses a study whose replicates would not fit in memory.
func (p *Plan) CheckSize() error {
	if most := shard.MaxNumbers / max(1, len(p.drawNames())); p.Replicates > most {
		return &mistake.Error{Cause: fmt.Sprintf("the replicates would hold more than %d numbers, which is the limit", shard.MaxNumbers),
			Hint: "give --replicates " + strconv.Itoa(most) + " or fewer"}
	}
	return nil
}

// Run computes the given replicates side by side, and hands each to keep, one at a
// time and in any order. It stops when keep fails or the context ends.
func (s *Study) Run(ctx context.Context, replicates []int, machine kernel.Machine, keep func(shard.Record) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	each := kernel.Machine{Backend: machine.Backend, Threads: max(1, machine.Threads/max(1, len(replicates)))}
	var turn sync.Mutex
	machine.Each(len(replicates), func(_, i int) {
		if ctx.Err() != nil {
			return
		}
		values, status := s.replicate(ctx, replicates[i], each)
		turn.Lock()
		defer turn.Unlock()
		// A fit that was cut short has not failed: it is still to do.
		if ctx.Err() == nil {
			if err := keep(shard.Record{Replicate: replicates[i], Status: status, Values: values}); err != nil {
				stop(err)
			}
		}
	})
	return context.Cause(ctx)
}

// Join opens or starts the study's folder. The format becomes the default of its merge.
func (s *Study) Join(dir string, format io.Format) (*shard.Folder, error) {
	plan, err := json.Marshal(s.Plan)
	if err != nil {
		return nil, err
	}
	folder, err := shard.Join(dir, shard.Manifest{Settings: s.settings, Replicates: s.Replicates, Width: len(s.drawNames()), Format: format, Plan: plan})
	if err != nil {
		return nil, err
	}
	return folder, s.keepCopies(dir)
}

// Merge summarises a folder's replicates, which must all be there.
func Merge(folder *shard.Folder) (*Summary, error) {
	var p Plan
	if json.Unmarshal(folder.Plan, &p) != nil || p.Replicates != folder.Replicates || len(p.drawNames()) != folder.Width {
		return nil, folder.Damaged()
	}
	contents, err := folder.Read()
	if err != nil {
		return nil, err
	}
	if err := contents.Complete(); err != nil {
		return nil, err
	}
	if len(contents.Processors) > 1 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("the shards ran on different kinds of processor (%s), so the last digits may differ from those of a single run",
			strings.Join(contents.Processors, ", ")))
	}
	return p.Summarize(contents.Records), nil
}
