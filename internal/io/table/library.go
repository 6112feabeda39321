package table

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/kfest/kfest/internal/io/mistake"
)

// CallLibrary runs code that hands a file to a library. Whatever fails or
// panics in there means a damaged file, unless the system reported it.
func CallLibrary(file, format string, call func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("its structure is inconsistent")
		}
		var known *mistake.Error
		var system *fs.PathError
		if err != nil && !errors.As(err, &known) && !errors.As(err, &system) {
			err = &mistake.Error{File: file, Cause: fmt.Sprintf("the %s file is truncated or damaged: %s", format, mistake.Quote(err.Error())),
				Hint: "copy or export it again"}
		}
	}()
	return call()
}
