//go:build unix

package main

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// process prepares the real program, in a folder with the skills example.
func process(t *testing.T, dir string, args ...string) *exec.Cmd {
	t.Helper()
	if code := run([]string{"example", "skills", dir, "--quiet"}, nil, os.Stdout, os.Stderr); code != exitDone {
		t.Fatalf("example exits %d", code)
	}
	command := exec.Command("kfest", args...)
	command.Dir = dir
	return command
}

func TestASignalWritesTheBestValuesAndStartGoesOnFromThem(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		dir := t.TempDir()
		fit := process(t, dir, "estimate", "model.yaml", "data.csv", "--starts", "100000", "--out", "fit", "--checkpoint-every", "1ms")
		if err := fit.Start(); err != nil {
			t.Fatal(err)
		}
		checkpoint := filepath.Join(dir, "fit", "checkpoint.csv")
		for range 6000 {
			if _, err := os.Stat(checkpoint); err == nil {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
		if err := fit.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if _ = fit.Wait(); fit.ProcessState.ExitCode() != exitSignalsFrom+int(signal) {
			t.Fatalf("%v ends the fit with %v", signal, fit.ProcessState)
		}
		if result, _ := os.ReadFile(filepath.Join(dir, "fit", "result.json")); !bytes.Contains(result, []byte(`"converged": false`)) {
			t.Errorf("result.json is %.200s", result)
		}
		output, err := process(t, dir, "estimate", "model.yaml", "data.csv", "--start", checkpoint, "--out", "fit").CombinedOutput()
		if err != nil || !bytes.Contains(output, []byte("log-likelihood -75849.29")) {
			t.Errorf("going on: %v\n%s", err, output)
		}
	}
}

func TestAClosedPipeEndsQuietly(t *testing.T) {
	filter := process(t, t.TempDir(), "filter", "model.yaml", "data.csv", "--params", "params.csv")
	var stderr strings.Builder
	filter.Stderr = &stderr
	pipe, err := filter.StdoutPipe()
	if err == nil {
		err = filter.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	header, _ := bufio.NewReader(pipe).ReadString('\n')
	_ = pipe.Close()
	if err := filter.Wait(); err != nil || stderr.Len() > 0 || !strings.HasPrefix(header, "id,period,skill") {
		t.Errorf("after %q: %v, %q", header, err, stderr.String())
	}
}

func TestAFailedWriteLeavesTheEarlierResultWhole(t *testing.T) {
	dir := t.TempDir()
	if output, err := process(t, dir, "estimate", "model.yaml", "data.csv", "--out", "fit").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	listing := func() string {
		output, _ := exec.Command("sh", "-c", `cd "$0" && ls -A && cksum *`, filepath.Join(dir, "fit")).Output()
		return string(output)
	}
	before := listing()
	// A limit on the size of files fails a write as a full disk does.
	limited := exec.Command("sh", "-c", "trap '' XFSZ; ulimit -f 100; kfest estimate model.yaml data.csv --se opg --out fit")
	limited.Dir = dir
	if output, _ := limited.CombinedOutput(); limited.ProcessState.ExitCode() != exitMachine || listing() != before || before == "" {
		t.Errorf("%v: %s\nthe folder was\n%s\nand is\n%s", limited.ProcessState, output, before, listing())
	}
}
