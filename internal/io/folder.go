package io

import (
	stdio "io"
	"os"
	"path/filepath"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Folder is a set of files that appear together: all are written under
// temporary names, and only Commit renames them.
type Folder struct {
	dir     string
	inputs  []string
	staged  []stagedFile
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

// Commit gives the files their names, in the order in which they were added.
func (f *Folder) Commit() error {
	for _, file := range f.staged {
		if err := file.commit(); err != nil {
			f.Abort()
			return err
		}
	}
	f.staged, f.created = nil, nil
	return nil
}

// Abort removes what Add wrote. After Commit it does nothing, so it can be deferred.
func (f *Folder) Abort() {
	for _, file := range f.staged {
		file.discard()
	}
	for _, dir := range f.created {
		_ = os.Remove(dir) // fails, rightly, if something else has been put there
	}
	f.staged, f.created = nil, nil
}
