package table

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/kfest/kfest/internal/io/mistake"
)

// Damaged blames the file for an error in decoding it, unless the system reported the error or it has a cause already.
func Damaged(file, format string, err error) error {
	var known *mistake.Error
	var system *fs.PathError
	if err == nil || errors.As(err, &known) || errors.As(err, &system) {
		return err
	}
	return &mistake.Error{File: file, Cause: fmt.Sprintf("the %s file is truncated or damaged: %s", format, mistake.Quote(err.Error())),
		Hint: "copy or export it again"}
}
