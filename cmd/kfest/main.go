// Kfest estimates state-space and dynamic latent factor models by maximum likelihood.
package main

import (
	"context"
	"errors"
	"fmt"
	stdio "io"
	"os"
	"os/signal"
	"runtime/debug"
	"sync/atomic"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/cmd/kfest/heap"
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
)

// Exit codes. A signal gives 128 plus its number.
const (
	exitDone        = 0
	exitMachine     = 1
	exitBadInput    = 2
	exitUntrusted   = 3
	exitSignalsFrom = 128
)

// errUntrusted ends a command that has written its results and said why they cannot be used.
var errUntrusted = errors.New("the results cannot be trusted")

func main() {
	abortOnCrash()
	heap.FitLimit()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// app is one run of the program.
type app struct {
	ctx            context.Context
	stdin          stdio.Reader
	stdout, stderr stdio.Writer
	settings
	inputs   []string // the files read so far, which no output may replace
	warnings []string // those printed so far
	command  *cobra.Command
	readData bool // the flags that describe data have been used
	started  bool // the command line has been accepted
	// winding is set while a signal should cancel ctx, and not end the process at once.
	winding atomic.Bool
	signal  atomic.Int32
}

func run(args []string, stdin stdio.Reader, stdout, stderr stdio.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	defer a.watchSignals()()
	err := a.recovering(func() error { return a.execute(args) })
	if number := int(a.signal.Load()); number != 0 {
		if err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, errUntrusted) {
			a.explain(err)
		}
		return exitSignalsFrom + number
	}
	if err == nil {
		return exitDone
	}
	return a.explain(err)
}

// recovering turns a panic into an error. Whatever starts a goroutine raises its panic again in the caller.
func (a *app) recovering(work func() error) (err error) {
	defer func() {
		cause := recover()
		if failure, _ := cause.(error); errors.Is(failure, graph.ErrTooLarge) && len(a.inputs) > 0 {
			err = &mistake.Error{File: a.inputs[0], Cause: graph.ErrTooLarge.Error() + ", which is the limit", Hint: "use fewer states, or sparser matrices"}
		} else if cause != nil {
			// Go's own exit code for a panic is 2, which would blame the input.
			err = fmt.Errorf("a fault in kfest itself, which we would like to hear of: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

func (a *app) execute(args []string) error {
	root := a.rootCommand()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	if a.command != nil && (err == nil || errors.Is(err, errUntrusted)) {
		a.warnOfIdleFlags()
	}
	var known *mistake.Error
	if err != nil && !a.started && !errors.As(err, &known) {
		return &mistake.Error{Cause: err.Error(), Hint: "see `" + command.CommandPath() + " --help`"}
	}
	return err
}

// explain prints an error and returns its exit code.
func (a *app) explain(err error) int {
	if errors.Is(err, errUntrusted) {
		return exitUntrusted
	}
	a.print("kfest: error: %v", err)
	var known *mistake.Error
	if !errors.As(err, &known) {
		return exitMachine
	}
	if known.Hint != "" {
		a.print("kfest: hint: %s", known.Hint)
	}
	return exitBadInput
}

// watchSignals returns the function that stops watching. A second Ctrl-C always ends the process.
func (a *app) watchSignals() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	a.ctx = ctx
	signals := make(chan os.Signal, 4)
	// Hearing SIGPIPE turns a closed pipe into an error of the write, which ends the output quietly.
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGPIPE)
	go func() {
		for received := range signals {
			number, _ := received.(syscall.Signal)
			if number == syscall.SIGPIPE {
				continue
			}
			if earlier := a.signal.Swap(int32(number)); !a.winding.Load() || earlier != 0 && number == syscall.SIGINT {
				os.Exit(exitSignalsFrom + int(number))
			}
			cancel()
		}
	}()
	return func() {
		signal.Stop(signals)
		close(signals)
		cancel()
	}
}

// print writes a line for people, on standard error.
func (a *app) print(format string, args ...any) { _, _ = fmt.Fprintf(a.stderr, format+"\n", args...) }

// say prints a line unless the user asked for quiet.
func (a *app) say(format string, args ...any) {
	if !a.quiet {
		a.print(format, args...)
	}
}

// warn prints warnings, which quiet does not hide.
func (a *app) warn(warnings ...string) {
	for _, warning := range warnings {
		a.warnings = append(a.warnings, warning)
		a.print("kfest: warning: %s", warning)
	}
}

// misuse is a mistake on the command line.
func misuse(hint, format string, args ...any) error {
	return &mistake.Error{Cause: fmt.Sprintf(format, args...), Hint: hint}
}
