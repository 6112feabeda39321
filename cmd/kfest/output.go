package main

import (
	"context"
	stdio "io"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/results"
)

// file is one output.
type file struct {
	name  string
	write func(stdio.Writer) error
}

// table is an output in the format that the user chose.
func (a *app) table(name string, write func(stdio.Writer, io.Format) error) file {
	return tableAs(a.format, name, write)
}

func tableAs(format io.Format, name string, write func(stdio.Writer, io.Format) error) file {
	return file{name + "." + string(format), func(w stdio.Writer) error { return write(w, format) }}
}

// record is a table of one row, which JSON has as an object.
func (a *app) record(name string, columns []string, values ...any) file {
	return a.table(name, func(to stdio.Writer, format io.Format) error {
		if format == io.JSON {
			object := map[string]any{}
			for i, column := range columns {
				object[column] = values[i]
			}
			return results.WriteJSON(to, object)
		}
		w := io.NewWriter(to, format, columns...)
		for _, value := range values {
			switch value := value.(type) {
			case string:
				w.Text(value)
			case int:
				w.Int(value)
			case float64:
				w.Number(value)
			}
		}
		if err := w.EndRow(); err != nil {
			return err
		}
		return w.Close()
	})
}

// emit writes the main table to standard output, or under --out all the files.
func (a *app) emit(main file, others ...file) error {
	if a.out != "" {
		return a.writeFolder(a.ctx, a.out, append([]file{main}, others...))
	}
	if err := main.write(a.stdout); !io.IsClosedPipe(err) {
		return err
	}
	return nil
}

// writeFolder replaces the files together, or if it fails or the context ends, not at all.
func (a *app) writeFolder(ctx context.Context, dir string, files []file) error {
	defer a.winding.Store(a.winding.Swap(true))
	folder := io.NewFolder(dir, a.allInputs())
	defer folder.Abort()
	for _, f := range files {
		if err := folder.Add(f.name, func(w stdio.Writer) error { return f.write(cancellable{ctx, w}) }); err != nil {
			return err
		}
	}
	return folder.Commit()
}

// checkFolder refuses, before any long work, an --out that would overwrite an input.
func (a *app) checkFolder(names ...string) error {
	if a.out == "" {
		return nil
	}
	return io.NewFolder(a.out, a.allInputs()).Check(names...)
}

func (a *app) allInputs() []string { return append([]string{a.config}, a.inputs...) }

type cancellable struct {
	ctx context.Context
	stdio.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Writer.Write(p)
}
