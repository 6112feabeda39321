package io

import (
	"errors"
	"fmt"
	stdio "io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Folder is a set of files that appear together: all are written under
// temporary names, and only Commit renames them.
type Folder struct {
	dir     string
	inputs  []string
	staged  []stagedFile
	stale   []string // paths that Commit removes
	created []string // directories, innermost first
}

// NewFolder prepares to write into dir, but never over one of the inputs.
func NewFolder(dir string, inputs []string) *Folder {
	return &Folder{dir: filepath.Clean(dir), inputs: inputs}
}

// Check reports whether the named files may be written. It creates nothing.
func (f *Folder) Check(names ...string) error {
	_, existing := missingDirectories(f.dir)
	if info, err := os.Stat(existing); err == nil && !info.IsDir() {
		return &mistake.Error{File: existing, Cause: "is not a directory", Hint: "--out names the directory that receives the tables"}
	}
	for _, name := range names {
		path := filepath.Join(f.dir, name)
		output, err := os.Stat(path)
		if err != nil {
			continue
		}
		if output.IsDir() {
			return isDirectory(path)
		}
		for _, input := range f.inputs {
			if info, err := statInput(input); err == nil && os.SameFile(info, output) {
				return &mistake.Error{File: path, Cause: "is an input of this run, and kfest will not overwrite it",
					Hint: "choose another --out, or copy the input elsewhere first"}
			}
		}
	}
	return nil
}

// Probe reports whether the directory can be written to, or created. It leaves nothing behind.
func (f *Folder) Probe() error {
	if err := f.Check(); err != nil {
		return err
	}
	_, existing := missingDirectories(f.dir)
	path := temporaryIn(existing)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return &fs.PathError{Op: "write into", Path: f.dir, Err: errors.Unwrap(err)}
	}
	return errors.Join(file.Close(), os.Remove(path))
}

func statInput(path string) (os.FileInfo, error) {
	if path == "-" {
		return os.Stdin.Stat()
	}
	return os.Stat(path)
}

// missingDirectories walks up from dir to the first path that exists.
func missingDirectories(dir string) (missing []string, existing string) {
	for {
		if _, err := os.Lstat(dir); err == nil || dir == filepath.Dir(dir) {
			return missing, dir
		}
		missing, dir = append(missing, dir), filepath.Dir(dir)
	}
}

// Add writes one file under a temporary name, and creates the directory if need be.
func (f *Folder) Add(name string, write func(stdio.Writer) error) error {
	if err := f.Check(name); err != nil {
		return err
	}
	path := filepath.Join(f.dir, name)
	missing, _ := missingDirectories(filepath.Dir(path))
	f.created = append(missing, f.created...)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := stage(path, write)
	if err == nil {
		f.staged = append(f.staged, file)
	}
	return err
}

// Remove has Commit delete a file too, and reports whether it will: an input or a directory stays.
func (f *Folder) Remove(name string) bool {
	path := filepath.Join(f.dir, name)
	if _, err := os.Lstat(path); err != nil || f.Check(name) != nil {
		return false
	}
	f.stale = append(f.stale, path)
	return true
}

// Commit gives the files their names, in the order in which they were added.
// If one cannot have its name, as on Windows while it is open, the earlier files come back.
func (f *Folder) Commit() error {
	defer f.Abort()
	if err := syncAll(f.staged); err != nil {
		return err
	}
	earlier, err := f.replace()
	for _, file := range slices.Backward(earlier) {
		switch {
		case err != nil && file.temporary == "":
			_ = os.Remove(file.path)
		case err != nil && os.Rename(file.temporary, file.path) != nil:
			continue // the hidden copy is all that is left of it
		}
		file.discard()
	}
	if err == nil {
		f.staged, f.created = nil, nil
	}
	return err
}

// replace returns what stood at each path that it changed, under a temporary name that is empty if nothing did.
func (f *Folder) replace() (earlier []stagedFile, err error) {
	for _, path := range f.stale {
		aside := standIn(path)
		if err := os.Rename(path, aside.temporary); err != nil {
			return earlier, cannotReplace(path, err)
		}
		earlier = append(earlier, aside)
	}
	for _, file := range f.staged {
		if file.temporary == "" {
			continue
		}
		aside, err := setAside(file.path)
		if err != nil {
			return earlier, cannotReplace(file.path, err)
		}
		earlier = append(earlier, aside)
		if err := file.commit(); err != nil {
			return earlier, cannotReplace(file.path, err)
		}
	}
	return earlier, nil
}

// setAside gives a file a temporary name. Where it can keep its own too, no reader ever misses it.
func setAside(path string) (stagedFile, error) {
	aside := standIn(path)
	// Windows could not remove a further link to an open file.
	if runtime.GOOS != "windows" && os.Link(path, aside.temporary) == nil {
		return aside, nil
	}
	err := os.Rename(path, aside.temporary)
	if errors.Is(err, fs.ErrNotExist) {
		return stagedFile{path: path}, nil
	}
	return aside, err
}

func cannotReplace(path string, err error) error {
	return fmt.Errorf("cannot replace %s, so the folder is as it was; is the file open in another program? %w", path, errors.Unwrap(err))
}

// Abort removes what Add wrote. After Commit it does nothing, so it can be deferred.
func (f *Folder) Abort() {
	for _, file := range f.staged {
		file.discard()
	}
	for _, dir := range f.created {
		_ = os.Remove(dir) // fails, rightly, if something else has been put there
	}
	f.staged, f.stale, f.created = nil, nil, nil
}
