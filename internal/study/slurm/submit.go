// Package slurm runs a study's shards as a Slurm job array, through sbatch and squeue.
//
// Which shards are finished is always read from the study's folder. Slurm is asked
// only which tasks are still to be waited for, and what became of the others.
package slurm

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	stdio "io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/pattern"
)

// jobsFile lists the arrays that have been submitted for a folder.
const jobsFile = "slurm-jobs.json"

// Job is a submitted array. Its task K runs shard K.
type Job struct {
	ID      string `json:"id"`
	Cluster string `json:"cluster,omitempty"`
	Shards  int    `json:"shards"`
	Tasks   []int  `json:"tasks"`
}

// Array is a study's shards on Slurm.
type Array struct {
	Dir     string // the study's folder
	Shards  int
	Command Command
	Options []string // the user's, for sbatch
	jobs    []Job
	tasks   map[int]task // the latest of each shard
}

// CheckInstalled refuses a machine that cannot submit jobs.
func CheckInstalled() error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return &mistake.Error{Cause: "--slurm needs sbatch, which is not on the PATH",
			Hint: "run this on the cluster's login node, or leave out --slurm to use this machine"}
	}
	return nil
}

// Recall finds out what has become of the tasks that earlier runs submitted.
func (a *Array) Recall(ctx context.Context) error {
	a.tasks = map[int]task{}
	path := filepath.Join(a.Dir, jobsFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if json.Unmarshal(text, &a.jobs) != nil || slices.ContainsFunc(a.jobs, func(job Job) bool { return !jobAnswer().MatchString(job.ID) }) {
		return &mistake.Error{File: path, Cause: "this is not a list of jobs", Hint: "remove it, once none of the study's tasks is running"}
	}
	for _, job := range a.jobs {
		if job.Shards == a.Shards {
			a.track(job)
		}
	}
	return a.poll(ctx)
}

func (a *Array) track(job Job) {
	for _, k := range job.Tasks {
		a.tasks[k] = task{job: job.ID, cluster: job.Cluster, state: "PENDING"}
	}
}

var (
	jobAnswer   = pattern.Lazy(`(?m)^(\d+)(?:;(\S+))?$`)
	unreachable = pattern.Lazy(`(?i)unable to contact|timed out|could not establish|temporarily`)
)

// Submit submits those of the shards that have no task queued or running. The job is nil if there are none.
func (a *Array) Submit(ctx context.Context, shards []int) (*Job, error) {
	job := Job{Shards: a.Shards, Tasks: slices.DeleteFunc(slices.Clone(shards), func(k int) bool { return a.tasks[k].live() })}
	if len(job.Tasks) == 0 {
		return nil, nil
	}
	dir, err := filepath.Abs(a.Dir)
	if err != nil {
		return nil, err
	}
	script := filepath.Join(dir, "slurm-job.sh")
	if err := writeText(script, []byte(a.Command.script(a.Shards))); err != nil {
		return nil, err
	}
	// Later options win, so the user's can replace the name and the output.
	arguments := slices.Concat([]string{"--job-name=kfest", "--open-mode=append", "--output=" + outputPattern(dir)},
		withArray(a.Options, job.Tasks), []string{script})
	// A submission that a signal cut short might leave a job that nobody knows of.
	answer, err := call(context.WithoutCancel(ctx), "sbatch", arguments...)
	if err != nil && !unreachable().MatchString(err.Error()) {
		return nil, &mistake.Error{Cause: err.Error(), Hint: "check the options in --sbatch, and that --slurm is below the cluster's MaxArraySize"}
	} else if err != nil {
		return nil, err
	}
	found := jobAnswer().FindStringSubmatch(answer)
	if found == nil {
		return nil, fmt.Errorf("sbatch answered %q, which names no job", answer)
	}
	job.ID, job.Cluster = found[1], found[2]
	a.jobs = append(a.jobs, job)
	a.track(job)
	text, err := json.Marshal(a.jobs)
	if err != nil {
		return &job, err
	}
	return &job, writeText(filepath.Join(a.Dir, jobsFile), append(text, '\n'))
}

// sharedOutput receives the messages of all tasks, where each cannot have its own file.
const sharedOutput = "slurm.out"

// outputPattern names the tasks' files in a folder, as Slurm reads it: % starts a
// pattern, unless there is a backslash, which turns all patterns off.
func outputPattern(dir string) string {
	if strings.Contains(dir, `\`) {
		return strings.ReplaceAll(dir, `\`, `\\`) + "/" + sharedOutput
	}
	return strings.ReplaceAll(dir, "%", "%%") + "/slurm-%A_%a.out"
}

func writeText(path string, text []byte) error {
	return io.WriteFile(path, func(w stdio.Writer) error { _, err := w.Write(text); return err })
}

// call runs one of Slurm's programs. Tasks inherit its environment, so that lacks
// KFEST_*, which the script has as flags. It also lacks what would make sbatch
// wait or squeue hide tasks.
func call(ctx context.Context, program string, arguments ...string) (string, error) {
	command := exec.CommandContext(ctx, program, arguments...)
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "KFEST_") || strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SBATCH_WAIT=")
	})
	var complaint bytes.Buffer
	command.Stderr = &complaint
	answer, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", program, err, strings.Join(strings.Fields(complaint.String()), " "))
	}
	return strings.TrimSpace(string(answer)), nil
}
