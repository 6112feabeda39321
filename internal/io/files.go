package io

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	stdio "io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"

	"github.com/kfest/kfest/internal/io/mistake"
)

// IsClosedPipe reports whether a write failed because the reader has gone, as head does.
func IsClosedPipe(err error) bool {
	const brokenPipe, pipeClosing = syscall.Errno(109), syscall.Errno(232)
	if runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, pipeClosing)) {
		return true
	}
	return errors.Is(err, syscall.EPIPE) || errors.Is(err, stdio.ErrClosedPipe)
}

// WriteFile writes under a temporary name and then renames, so that a failure
// leaves an earlier file whole and nothing else behind.
func WriteFile(path string, write func(stdio.Writer) error) error {
	file, err := stage(path, write)
	if err != nil {
		return err
	}
	if err := file.sync(); err != nil {
		file.discard()
		return err
	}
	return file.commit()
}

// standIn returns a temporary name beside a path.
func standIn(path string) stagedFile {
	return stagedFile{temporary: temporaryIn(filepath.Dir(path)), path: path}
}

func temporaryIn(dir string) string {
	return filepath.Join(dir, fmt.Sprintf(".kfest-%016x.tmp", rand.Uint64()))
}

// stagedFile is written, under a temporary name unless that is empty.
type stagedFile struct {
	temporary, path string
	open            *os.File // until it is synced
}

func stage(path string, write func(stdio.Writer) error) (stagedFile, error) {
	earlier, err := os.Stat(path)
	exists := err == nil
	switch {
	case exists && earlier.IsDir():
		return stagedFile{}, isDirectory(path)
	case exists && !earlier.Mode().IsRegular():
		// Renaming would replace a device or a named pipe.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return stagedFile{}, err
		}
		return stagedFile{}, errors.Join(write(file), file.Close())
	case exists:
		// A link should keep pointing at the result.
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
	}
	staged := standIn(path)
	file, err := os.OpenFile(staged.temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return stagedFile{}, &mistake.Error{File: path, Cause: "its directory does not exist", Hint: "create the directory first"}
	} else if err != nil {
		return stagedFile{}, staged.explain(err)
	}
	if staged.open = file; exists {
		_ = file.Chmod(earlier.Mode().Perm()) // some file systems have no permissions to keep
	}
	if err := fill(file, write); err != nil {
		staged.discard()
		return stagedFile{}, staged.explain(err)
	}
	return staged, nil
}

func fill(file *os.File, write func(stdio.Writer) error) error {
	buffered := bufio.NewWriter(file)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// sync waits for the file to reach the disk, and closes it.
func (s stagedFile) sync() error {
	if s.open == nil {
		return nil
	}
	return s.explain(cmp.Or(s.open.Sync(), s.open.Close()))
}

// syncAll waits for the disk once, and not for each file in turn.
func syncAll(files []stagedFile) error {
	failures := make([]error, len(files))
	var waiting sync.WaitGroup
	for i, file := range files {
		waiting.Go(func() { failures[i] = file.sync() })
	}
	waiting.Wait()
	return cmp.Or(failures...)
}

// explain names the file that the user asked for instead of the temporary one.
func (s stagedFile) explain(err error) error {
	var failure *fs.PathError
	if errors.As(err, &failure) && failure.Path == s.temporary {
		return &fs.PathError{Op: "write", Path: s.path, Err: failure.Err}
	}
	return err
}

func (s stagedFile) commit() error {
	if s.temporary == "" {
		return nil
	}
	err := os.Rename(s.temporary, s.path)
	if err != nil {
		s.discard()
	}
	return err
}

func (s stagedFile) discard() {
	_ = s.open.Close() // it may be closed already, or nil
	if s.temporary != "" {
		_ = os.Remove(s.temporary) // the failure that led here is the one to report
	}
}

func isDirectory(path string) *mistake.Error {
	return &mistake.Error{File: path, Cause: "is a directory, so no file can be written there", Hint: "move it, or write elsewhere"}
}
