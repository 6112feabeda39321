package main

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/kfest/kfest/internal/optimize"
)

// statusLine shows progress: on a terminal in a line that overwrites itself, and in a log with a new line now and then.
type statusLine struct {
	app      *app
	terminal bool
	began    time.Time
	shown    time.Time

	// The step under way, when it was first heard of, and how far it was then.
	task      string
	taskBegan time.Time
	taskFrom  int
	taskDone  int
}

func (a *app) newStatusLine() *statusLine {
	stderr, isFile := a.stderr.(*os.File)
	return &statusLine{app: a, terminal: isFile && term.IsTerminal(int(stderr.Fd())), began: time.Now()}
}

func (s *statusLine) show(format string, args ...any) {
	const terminalPause, firstLogPause = 100 * time.Millisecond, 10 * time.Second
	switch {
	case s.app.quiet:
	case s.terminal && time.Since(s.shown) > terminalPause:
		s.shown = time.Now()
		_, _ = fmt.Fprintf(s.app.stderr, "\r%-78.78s", fmt.Sprintf(format, args...))
	// A log's pauses grow with the run, so that a day gives a few dozen lines.
	case !s.terminal && time.Since(s.began) > firstLogPause && time.Since(s.shown) > max(firstLogPause, time.Since(s.began)/4):
		s.shown = time.Now()
		s.app.print(format, args...)
	}
}

// count shows how far a step of equal parts has come, and the time left at its pace so far.
func (s *statusLine) count(task string, done, total int) {
	if task != s.task || done < s.taskDone {
		s.task, s.taskBegan, s.taskFrom = task, time.Now(), done
	}
	if s.taskDone = done; done > s.taskFrom {
		left := time.Since(s.taskBegan) / time.Duration(done-s.taskFrom) * time.Duration(total-done)
		s.show("%s: %d of %d, %s to go", task, done, total, left.Round(time.Second))
	}
}

// progress shows that of a fit or a check.
func (s *statusLine) progress(p optimize.Progress) {
	if p.Task != "" {
		s.count(p.Task, p.Done, p.Total)
		return
	}
	s.show("start %d, iteration %d: log-likelihood %.4f, %.1e to gain", p.Start, p.Iteration, p.Loglik, p.Gain)
}

func (s *statusLine) clear() {
	if s.terminal && !s.shown.IsZero() {
		_, _ = fmt.Fprintf(s.app.stderr, "\r%78s\r", "")
	}
}
