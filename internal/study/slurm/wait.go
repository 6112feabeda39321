package slurm

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// task is one shard's run.
type task struct {
	job     string
	state   string // as squeue has it; empty once Slurm has forgotten the task
	cluster string
}

const completed = "COMPLETED"

var endStates = []string{"", completed, "BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"}

// live reports whether the task is queued or running.
func (t task) live() bool { return !slices.Contains(endStates, t.state) }

// poll updates the live tasks, with one call of squeue for each of their jobs.
func (a *Array) poll(ctx context.Context) error {
	states := map[string]map[int]string{}
	for k, t := range a.tasks {
		if !t.live() {
			continue
		}
		if states[t.job] == nil {
			var err error
			if states[t.job], err = statesOf(ctx, t); err != nil {
				return err
			}
		}
		t.state = states[t.job][k]
		a.tasks[k] = t
	}
	return nil
}

// statesOf returns the state of each task of this one's job that Slurm still knows.
func statesOf(ctx context.Context, t task) (map[int]string, error) {
	arguments := []string{"--noheader", "--array", "--states=all", "--format=%K %T", "--jobs=" + t.job}
	if t.cluster != "" {
		arguments = append(arguments, "--clusters="+t.cluster)
	}
	answer, err := call(ctx, "squeue", arguments...)
	if err != nil && !strings.Contains(err.Error(), "Invalid job id") {
		return nil, err
	}
	states := map[int]string{}
	for line := range strings.Lines(answer) {
		number, state, _ := strings.Cut(strings.TrimSpace(line), " ")
		if k, err := strconv.Atoi(number); err == nil {
			states[k] = state
		}
	}
	return states, nil
}

// Wait returns the shards that are unfinished when none of them has a live task any
// more. It asks ever less often, since the scheduler is shared.
func (a *Array) Wait(ctx context.Context, unfinished func() ([]int, error)) ([]int, error) {
	const (
		firstPause, longestPause = 250 * time.Millisecond, 30 * time.Second
		outage                   = 5 * time.Minute // that squeue may fail for
		lag                      = time.Minute     // of a network file system behind a completed task
	)
	answered, active := time.Now(), time.Now()
	for pause := firstPause; ; pause = min(pause*5/4, longestPause) {
		if err := a.poll(ctx); err == nil {
			answered = time.Now()
		} else if time.Since(answered) > outage {
			return nil, fmt.Errorf("%w; the tasks may still be running, so run this command again later", err)
		}
		shards, err := unfinished()
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(shards, func(k int) bool { return a.tasks[k].live() }) {
			active = time.Now()
		} else if time.Since(active) > lag || !slices.ContainsFunc(shards, func(k int) bool { return a.tasks[k].state == completed }) {
			return shards, nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause):
		}
	}
}

// Explain says what became of the task of a shard that is not finished.
func (a *Array) Explain(shard int) string {
	t := a.tasks[shard]
	name := fmt.Sprintf("%s_%d", t.job, shard)
	text := fmt.Sprintf("shard %d/%d is not finished: task %s ended", shard, a.Shards, name)
	if t.state != "" {
		text += " as " + t.state
	}
	for _, file := range []string{"slurm-" + name + ".out", sharedOutput} {
		if _, err := os.Stat(filepath.Join(a.Dir, file)); err == nil {
			return text + "; see " + filepath.Join(a.Dir, file)
		}
	}
	return text
}
