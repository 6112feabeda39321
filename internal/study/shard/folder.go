// Package shard keeps a study's replicates in a folder that many processes fill at once.
//
// The folder has one manifest, written by whoever comes first, and a log for
// each run of each shard. No two processes write to one file, so it needs no
// locks, which network file systems often lack.
package shard

import (
	"encoding/json"
	"errors"
	"fmt"
	stdio "io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
)

// FormatVersion is that of the manifest and the logs.
const FormatVersion = 1

// ManifestFile is the manifest's name in the folder.
const ManifestFile = "study.json"

// MaxNumbers limits the numbers in all the replicates of a study, which a merge holds in memory.
const MaxNumbers = 250_000_000

// Setting is something that the replicates depend on. Large ones are given by a digest.
type Setting struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Sums stand in for a digest of computed numbers, whose last digits differ between kinds of processor.
	Sums []float64 `json:"sums,omitempty"`
}

// Agrees reports whether two settings are the same, or have the same sums but for rounding.
func (s Setting) Agrees(other Setting) bool {
	const rounding = 1e-3
	return s.Name == other.Name && (s.Value == other.Value ||
		len(s.Sums) > 0 && slices.EqualFunc(s.Sums, other.Sums, func(a, b float64) bool { return math.Abs(a-b) < rounding }))
}

// Manifest describes the study in a folder.
type Manifest struct {
	FormatVersion int       `json:"format_version"`
	Settings      []Setting `json:"settings"`
	Replicates    int       `json:"replicates"`
	Width         int       `json:"width"`               // numbers in a replicate
	Format        io.Format `json:"format"`              // of the tables, as the first run asked
	Processor     string    `json:"processor,omitempty"` // the kind that made the plan
	// Plan is whatever else it takes to summarise the replicates.
	Plan json.RawMessage `json:"plan"`
}

// Folder is an opened folder.
type Folder struct {
	Manifest
	Dir string
}

// Open reads a folder's manifest.
func Open(dir string) (*Folder, error) {
	f := &Folder{Dir: dir}
	path := filepath.Join(dir, ManifestFile)
	text, err := os.ReadFile(path)
	if info, statErr := os.Stat(dir); errors.Is(err, fs.ErrNotExist) || statErr == nil && !info.IsDir() {
		return nil, &mistake.Error{File: dir, Cause: "this is not a folder with a " + ManifestFile,
			Hint: "name the --out folder of bootstrap, montecarlo or effects"}
	} else if err != nil {
		return nil, err
	}
	switch err := json.Unmarshal(text, &f.Manifest); {
	case f.FormatVersion > FormatVersion:
		return nil, tooNew(path, f.FormatVersion)
	case err != nil || f.FormatVersion < 1 || f.Replicates < 0 || f.Width < 1 || f.Replicates > MaxNumbers/f.Width ||
		f.Format != io.CSV && f.Format != io.JSON:
		return nil, f.Damaged()
	}
	return f, nil
}

// Damaged returns the error for a manifest that makes no sense.
func (f *Folder) Damaged() error {
	return &mistake.Error{File: filepath.Join(f.Dir, ManifestFile), Cause: "this is not a whole description of a study",
		Hint: "remove this file and run any shard again, which keeps the finished replicates"}
}

func tooNew(path string, version int) error {
	return &mistake.Error{File: path, Hint: "use the newer kfest that wrote it",
		Cause: fmt.Sprintf("its format version is %d, and this kfest reads up to %d", version, FormatVersion)}
}

// Join opens the folder of a study, and starts it if it is new. It refuses that of another study.
func Join(dir string, m Manifest) (*Folder, error) {
	m.FormatVersion, m.Processor = FormatVersion, runtime.GOARCH
	path := filepath.Join(dir, ManifestFile)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		// Logs that have lost their manifest must not get a wrong one.
		if _, err := (&Folder{m, dir}).Read(); err != nil {
			return nil, err
		}
		if err := publish(path, m); err != nil {
			return nil, err
		}
	}
	f, err := Open(dir)
	if err != nil {
		return nil, err
	}
	if cause := difference(f.Settings, m.Settings); cause != "" {
		return nil, &mistake.Error{File: dir, Cause: "this folder holds a study " + cause,
			Hint: "choose another --out, or remove the folder to start again"}
	}
	return f, nil
}

// publish writes a manifest whole, unless another process has just done so.
func publish(path string, m Manifest) error {
	draft := filepath.Join(filepath.Dir(path), fmt.Sprintf(".study-%016x.tmp", rand.Uint64()))
	defer func() { _ = os.Remove(draft) }()
	err := io.WriteFile(draft, func(w stdio.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", " ")
		return encoder.Encode(m)
	})
	if err != nil {
		return err
	}
	if err := os.Link(draft, path); err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	// This file system has no links. Should two studies race, the logs' own settings tell.
	return os.Rename(draft, path)
}

// difference describes the first setting in which what was found is not what is wanted.
func difference(found, wanted []Setting) string {
	if slices.EqualFunc(found, wanted, Setting.Agrees) {
		return ""
	}
	for i, setting := range found[:min(len(found), len(wanted))] {
		if !setting.Agrees(wanted[i]) {
			return fmt.Sprintf("that differs in its %s (%s, not %s)", setting.Name, setting.Value, wanted[i].Value)
		}
	}
	if len(found) > len(wanted) {
		return fmt.Sprintf("that also has %s (%s)", found[len(wanted)].Name, found[len(wanted)].Value)
	}
	return "that was run without " + wanted[len(found)].Name
}
