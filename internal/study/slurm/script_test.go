package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestScriptKeepsTextAsData(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a POSIX shell")
	}
	awkward := []string{"", "a b", `it's "so"`, "$HOME `id` $(id); *", "~", "back\\slash", "two\n#SBATCH lines", "-dash"}
	dir := filepath.Join(t.TempDir(), strings.Join(awkward, ""))
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	shell := exec.Command("sh", "-c", Command{dir, append([]string{"printf", `%s\0`}, awkward...), awkward}.script(8))
	shell.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID=3", "SLURM_CPUS_PER_TASK=4")
	output, err := shell.Output()
	want := slices.Concat(awkward, []string{"--threads=4", "--shard=3/8", "--"}, awkward, []string{""})
	if got := strings.Split(string(output), "\x00"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
}

func TestArrayHasRanges(t *testing.T) {
	if got := arrayOf([]int{1, 2, 3, 5, 7, 8}); got != "1-3,5,7-8" {
		t.Errorf("got %s", got)
	}
}

func TestParseOptions(t *testing.T) {
	got, err := ParseOptions([]string{"--time=10  -p short --exclusive", "--comment=it's a - b", "--nice=-5", "-A lab"})
	if want := []string{"--time=10", "-p", "short", "--exclusive", "--comment=it's a - b", "--nice=-5", "-A", "lab"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
	for _, text := range []string{"time=10", "--", "--array=1-2", "-a 1", "--time=1 --wait"} {
		if _, err := ParseOptions([]string{text}); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestAThrottleJoinsTheArrayAndQuietIsDropped(t *testing.T) {
	for _, text := range []string{"--quiet --array=%4 --time=5", "-a %4 -Q --time=5", "--time=5 --array %4 --qui", "-a%4 --time=5"} {
		options, err := ParseOptions([]string{text})
		if got := strings.Join(withArray(options, []int{1, 2, 3, 7}), " "); err != nil || got != "--time=5 --parsable --array=1-3,7%4" {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
	for _, text := range []string{"--array=1-9%4", "--array=%0", "--arr=1-9"} {
		if _, err := ParseOptions([]string{text}); err == nil {
			t.Errorf("%q passes", text)
		}
	}
}
