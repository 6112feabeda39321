//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestStudyGoesOnAfterASignal(t *testing.T) {
	dir := t.TempDir()
	study := []string{"bootstrap", "../../configs/skills.yaml", "../../testdata/skills.csv", "--replicates=200", "--threads=1"}
	sharded := slices.Concat(study, []string{"--shard=1/1", "--out=" + dir})
	finish := func(args ...string) (table, messages string) {
		var stdout, stderr bytes.Buffer
		if code := run(args, nil, &stdout, &stderr); code != exitDone {
			t.Fatalf("exit code %d: %s", code, &stderr)
		}
		return stdout.String(), stderr.String()
	}
	for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		process := exec.Command("kfest", sharded...)
		if err := process.Start(); err != nil {
			t.Fatal(err)
		}
		ended := make(chan error, 1)
		go func() { ended <- process.Wait() }()
		for log := []byte(nil); bytes.Count(log, []byte("\n")) < 3 && len(ended) == 0; time.Sleep(time.Millisecond) {
			log, _ = os.ReadFile(filepath.Join(dir, fmt.Sprintf("shard-1-of-1.%d.log", i+1)))
		}
		_ = process.Process.Signal(signal)
		if err := <-ended; err == nil {
			t.Skip("the study ended before the signal")
		} else if signal == syscall.SIGTERM && process.ProcessState.ExitCode() != exitSignalsFrom+int(signal) {
			t.Fatalf("SIGTERM gave %v", err)
		}
	}
	if _, messages := finish(sharded...); !strings.Contains(messages, "skipping") {
		t.Errorf("the rerun skipped nothing: %s", messages)
	}
	merged, _ := finish("merge", dir)
	if whole, _ := finish(study...); merged != whole {
		t.Errorf("the merged table is\n%s\nwant\n%s", merged, whole)
	}
}
