package io

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io/mistake"
)

func TestMain(m *testing.M) {
	// Property tests are repeatable unless the command line gives another seed.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func piped(text string) Source { return Source{Path: "-", Stdin: strings.NewReader(text)} }

func request(numbers ...string) PanelRequest {
	return PanelRequest{ID: "id", Period: "period", Numbers: numbers}
}

func series(numbers ...string) PanelRequest {
	return PanelRequest{ID: "id", Period: "period", IDOptional: true, PeriodOptional: true, Numbers: numbers}
}

func mustRead(t testing.TB, src Source, req PanelRequest) *Panel {
	t.Helper()
	p, err := ReadPanel(src, req)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// render writes a panel as "id period values…" for each row.
func render(p *Panel, names ...string) string {
	var rows []string
	for row, person := range p.Person {
		text := p.Periods[p.Period[row]]
		if p.IDs != nil {
			text = p.IDs[person] + " " + text
		}
		for _, name := range names {
			text += fmt.Sprint(" ", p.Numbers[name][row])
		}
		rows = append(rows, text)
	}
	return strings.Join(rows, "; ")
}

func wantEqual(t testing.TB, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func wantWords(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q lacks %q", text, word)
		}
	}
}

func wantRefusal(t testing.TB, err error, words ...string) {
	t.Helper()
	var problem *mistake.Error
	if !errors.As(err, &problem) {
		t.Fatalf("got %v, want an *mistake.Error with %q", err, words)
	}
	if problem.Hint == "" {
		t.Errorf("%v has no hint", err)
	}
	wantWords(t, problem.Error()+"\n"+problem.Hint, words...)
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
