//go:build slurm && linux

package slurm

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// awkward is a name that a shell or Slurm would misread.
const awkward = `it's "a" $(touch run) ` + "`touch run`" + ` 100%j;`

// kfest is one run of the program.
type kfest struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func start(t *testing.T, args []string, more ...string) *kfest {
	k := &kfest{Cmd: exec.CommandContext(t.Context(), os.Getenv(programVariable), slices.Concat(args, more)...)}
	k.Stdout, k.Stderr = &k.stdout, &k.stderr
	check(t, k.Start())
	return k
}

// ends waits for an exit code, and for messages that match the patterns. It returns the table.
func (k *kfest) ends(t *testing.T, code int, patterns ...string) string {
	t.Helper()
	if _ = k.Wait(); k.ProcessState.ExitCode() != code {
		t.Fatalf("%q ended with %v, want %d:\n%s", k.Args, k.ProcessState, code, &k.stderr)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(k.stderr.Bytes()) {
			t.Fatalf("%q did not say %q:\n%s", k.Args, pattern, &k.stderr)
		}
	}
	return k.stdout.String()
}

func sameTable(t *testing.T, got, want string) {
	t.Helper()
	if got != want || got == "" {
		t.Errorf("through Slurm the table is\n%s\nwant\n%s", got, want)
	}
}

func TestSlurm(t *testing.T) {
	startCluster(t)
	work := filepath.Join(t.TempDir(), awkward)
	check(t, os.Mkdir(work, 0o777))
	t.Chdir(work)
	start(t, []string{"example", "skills", awkward}).ends(t, 0)
	model, data, params := awkward+"/model.yaml", awkward+"/data.csv", awkward+"/params.csv"

	t.Run("waits and merges", func(t *testing.T) {
		t.Setenv("KFEST_SEED", "5")
		study := []string{"montecarlo", model, "--params", params, "-n", "300", "--replicates", "6",
			"--draw", "income=normal(0,1)", "--draw-once", "girl=bernoulli(0.5)", "--na=-1,-2", "--format", "json"}
		want := start(t, study).ends(t, 0)
		t.Setenv("KFEST_SLURM", "3")
		study = append(study, "--out", awkward+" out", "--sbatch", "--time=5 --quiet --array=%2 -J my name")
		sameTable(t, start(t, study).ends(t, 0, "submitted 3 of 3"), want)
		sameTable(t, start(t, study).ends(t, 0, `^from KFEST_SEED: --seed=5\nfrom KFEST_SLURM: --slurm=3\nmontecarlo: 6 of 6`), want)
		if tasks := output(t, "squeue", "--noheader", "--array", "--states=all", "--name=my name", "--format=%l"); tasks != "5:00\n5:00\n5:00" {
			t.Errorf("the tasks with the user's options are %q", tasks)
		}
		if jobs := output(t, "scontrol", "show", "jobs"); !strings.Contains(jobs, "ArrayTaskThrottle=2") {
			t.Errorf("no throttle in\n%s", jobs)
		}
		if _, err := os.Stat("run"); err == nil {
			t.Error("a path was run as a command")
		}
	})

	t.Run("names a killed task and submits only it again", func(t *testing.T) {
		study := []string{"bootstrap", model, data, "--replicates", "900"}
		onSlurm := slices.Concat(study, []string{"--slurm", "2", "--out", "killed", "--sbatch=--job-name=killed"})
		first := start(t, onSlurm)
		await(t, "a replicate of shard 2", func() bool {
			log, _ := os.ReadFile("killed/shard-2-of-2.1.log")
			return bytes.Count(log, []byte("\n")) > 1
		})
		job := output(t, "squeue", "--noheader", "--name=killed", "--format=%F")
		output(t, "scancel", "--signal=KILL", "--batch", regexp.MustCompile(`\d+`).FindString(job)+"_2")
		first.ends(t, 1, `shard 2/2 is not finished: task \d+_2 ended as (CANCELLED|FAILED); see killed/slurm-`, "1 of 2 shards did not finish")
		start(t, []string{"merge", "killed"}).ends(t, 2, "unfinished shards: 2/2\n")
		sameTable(t, start(t, onSlurm).ends(t, 0, "submitted 1 of 2"), start(t, study).ends(t, 0))
	})

	t.Run("detaches", func(t *testing.T) {
		study := []string{"bootstrap", model, data, "--replicates", "8"}
		onSlurm := slices.Concat(study, []string{"--slurm", "2", "--out", `held\ out`, "--sbatch=--hold --job-name=held"})
		start(t, onSlurm, "--detach").ends(t, 0, "submitted 2 of 2", `kfest merge 'held\\ out'`)
		start(t, onSlurm, "--detach").ends(t, 0, "2 shards are already queued")
		output(t, "scontrol", "release", output(t, "squeue", "--noheader", "--name=held", "--format=%F"))
		await(t, "the tasks", func() bool { return output(t, "squeue", "--noheader", "--name=held") == "" })
		sameTable(t, start(t, []string{"merge", `held\ out`}).ends(t, 0), start(t, study).ends(t, 0))
	})

	t.Run("refuses", func(t *testing.T) {
		start(t, []string{"bootstrap", model, data, "--slurm", "2", "--out", "refused", "--sbatch=--partition=none"}).ends(t, 2, "invalid partition")
	})
}
