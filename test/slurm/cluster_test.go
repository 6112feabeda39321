//go:build slurm && linux

package slurm

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// programVariable names the built kfest, and tells the test binary that it is inside the namespace.
const programVariable = "SLURM_TEST_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(programVariable) != "" {
		os.Exit(m.Run())
	}
	if err := runInNamespace(); err != nil {
		fmt.Fprintln(os.Stderr, "the Slurm test, which needs root, failed:", err)
		os.Exit(1)
	}
}

// runInNamespace builds kfest, and runs the tests again where there is no network but loopback.
func runInNamespace() error {
	dir, err := os.MkdirTemp("", "kfest-slurm")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	program := filepath.Join(dir, "it's a bin", "kfest")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, "../../cmd/kfest").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	tests := exec.Command(os.Args[0], os.Args[1:]...)
	tests.Env = append(os.Environ(), programVariable+"="+program)
	tests.Stdout, tests.Stderr = os.Stdout, os.Stderr
	tests.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	return tests.Run()
}

const configuration = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=DIR/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=DIR
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES State=UP
`

// startCluster starts the daemons, and points Slurm's programs at them until the test ends.
func startCluster(t *testing.T) {
	dir, err := os.MkdirTemp("", "slurm") // short enough for the path of a socket
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	in := func(name string) string { return filepath.Join(dir, name) }
	check(t, errors.Join(
		os.WriteFile(in("slurm.conf"), []byte(strings.ReplaceAll(configuration, "DIR", dir)), 0o644),
		os.WriteFile(in("munge.key"), []byte(rand.Text()+rand.Text()), 0o600)))
	t.Setenv("SLURM_CONF", in("slurm.conf"))
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin")
	output(t, "ip", "link", "set", "lo", "up")
	// Slurm resolves no address on a host that has only 127.0.0.1.
	output(t, "ip", "addr", "add", "127.0.0.2/8", "dev", "lo")

	startDaemon(t, dir, "munged", "--foreground", "--force", "--socket="+in("munge.socket"), "--key-file="+in("munge.key"),
		"--pid-file="+in("munged.pid"), "--seed-file="+in("munged.seed"))
	await(t, "munge's socket", func() bool { _, err := os.Stat(in("munge.socket")); return err == nil })
	startDaemon(t, dir, "slurmctld", "-D")
	startDaemon(t, dir, "slurmd", "-D", "-N", "localhost")
	await(t, "an idle node", func() bool { return output(t, "sinfo", "--noheader", "--format=%T") == "idle" })
	t.Cleanup(func() {
		output(t, "scancel", "--partition=main")
		await(t, "an empty queue", func() bool { return output(t, "squeue", "--noheader") == "" })
	})
}

// startDaemon stops its process when the test ends, and shows its log if the test failed.
func startDaemon(t *testing.T, dir, name string, args ...string) {
	log, err := os.Create(filepath.Join(dir, name+".log"))
	check(t, err)
	daemon := exec.Command(name, args...)
	daemon.Stdout, daemon.Stderr = log, log
	daemon.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(t, daemon.Start())
	t.Cleanup(func() {
		_ = daemon.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(5*time.Second, func() { _ = daemon.Process.Kill() }).Stop()
		_, _ = daemon.Wait(), log.Close()
		if text, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("%s:\n%s", name, text)
		}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// output runs a program that must succeed.
func output(t *testing.T, name string, args ...string) string {
	t.Helper()
	text, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v: %s", name, args, err, text)
	}
	return strings.TrimSpace(string(text))
}

func await(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for began := time.Now(); !ready(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
