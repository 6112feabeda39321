package main

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/term"
)

// statusLine is a line on a terminal that overwrites itself.
type statusLine struct {
	app     *app
	enabled bool
	shown   time.Time
}

func (a *app) newStatusLine() *statusLine {
	terminal, isFile := a.stderr.(*os.File)
	return &statusLine{app: a, enabled: !a.quiet && isFile && term.IsTerminal(int(terminal.Fd()))}
}

func (s *statusLine) show(format string, args ...any) {
	const pause = 100 * time.Millisecond
	if s.enabled && time.Since(s.shown) > pause {
		s.shown = time.Now()
		_, _ = fmt.Fprintf(s.app.stderr, "\r%-78.78s", fmt.Sprintf(format, args...))
	}
}

func (s *statusLine) clear() {
	if !s.shown.IsZero() {
		_, _ = fmt.Fprintf(s.app.stderr, "\r%78s\r", "")
	}
}
