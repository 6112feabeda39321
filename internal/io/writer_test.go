package io

import (
	"encoding/json"
	"errors"
	stdio "io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWriter(t *testing.T) {
	for format, want := range map[Format]string{
		CSV: "id,n,x\n'=1+1,0,1000000\n-,1,\n-7,2,1e-07\n\"a,\"\"b\"\"\",3,-0.25\n",
		JSON: `[
  {"id": "=1+1", "n": 0, "x": 1000000},
  {"id": "-", "n": 1, "x": null},
  {"id": "-7", "n": 2, "x": 1e-07},
  {"id": "a,\"b\"", "n": 3, "x": -0.25}
]
`} {
		var out strings.Builder
		w := NewWriter(&out, format, "id", "n", "x")
		for i, id := range []string{"=1+1", "-", "-7", `a,"b"`} {
			w.Text(id)
			w.Int(i)
			w.Number([]float64{1e6, math.NaN(), 1e-7, -0.25}[i])
			wantEqual(t, w.EndRow(), "<nil>")
		}
		wantEqual(t, w.Close(), "<nil>")
		wantEqual(t, out.String(), want)
	}
}

func TestWrittenTablesReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringMatching(`[-+=@'",;\\a1é]{1,3}([ \n\t][a=])?`).Draw(t, "name")
		value := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "value")
		for _, format := range []Format{CSV, JSON} {
			var out strings.Builder
			w := NewWriter(&out, format, parameterColumns()...)
			w.Text("loadings")
			w.Int(2)
			w.Text(name)
			w.Text("-")
			w.Number(value)
			if err := errors.Join(w.EndRow(), w.Close()); err != nil || format == JSON && !json.Valid([]byte(out.String())) {
				t.Fatalf("wrote %q, %v", out.String(), err)
			}
			rows, err := ReadParameters(piped(out.String()))
			if err != nil || rows[0] != (ParameterRow{"loadings", 2, name, "-", value, 2, "", false}) {
				t.Fatalf("%q reads as %v, %v", out.String(), rows, err)
			}
		}
	})
}

func TestClosedPipe(t *testing.T) {
	reader, pipe, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, reader.Close(), "<nil>")
	if err := NewWriter(pipe, CSV, "x").Close(); !IsClosedPipe(err) {
		t.Errorf("got %v, want a closed pipe", err)
	}
	wantEqual(t, pipe.Close(), "<nil>")
}

func writing(text string, result error) func(stdio.Writer) error {
	return func(w stdio.Writer) error {
		_, err := stdio.WriteString(w, text)
		return errors.Join(err, result)
	}
}

func listing(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestFailedWriteKeepsTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.csv")
	wantEqual(t, WriteFile(path, writing("old", nil)), "<nil>")
	wantEqual(t, WriteFile(path, writing("new", errors.New("disk full"))), "disk full")
	wantEqual(t, contents(t, path), "old")
	wantEqual(t, listing(t, dir), "[a.csv]")
	wantRefusal(t, WriteFile(dir, writing("", nil)), "is a directory")
	wantRefusal(t, WriteFile(filepath.Join(dir, "absent", "a.csv"), writing("", nil)), "does not exist")
}

func TestFolder(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "runs", "first")
	path := filepath.Join(dir, "a.csv")
	f := NewFolder(dir, nil)
	wantEqual(t, f.Add("a.csv", writing("a", nil)), "<nil>")
	f.Abort()
	wantEqual(t, listing(t, root), "[]")

	wantEqual(t, errors.Join(f.Add("a.csv", writing("a", nil)), f.Add("b.csv", writing("b", nil))), "<nil>")
	if _, err := os.Stat(path); err == nil {
		t.Error("a file appeared before Commit")
	}
	wantEqual(t, f.Commit(), "<nil>")
	f.Abort()
	wantEqual(t, listing(t, dir), "[a.csv b.csv]")

	link := filepath.Join(root, "input.csv")
	wantEqual(t, os.Link(path, link), "<nil>")
	wantRefusal(t, NewFolder(dir, []string{link}).Add("a.csv", writing("x", nil)), "is an input")
	wantRefusal(t, NewFolder(filepath.Join(link, "below"), nil).Check(), "not a directory")
	wantEqual(t, contents(t, path), "a")
}
