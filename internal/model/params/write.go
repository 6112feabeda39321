package params

import (
	stdio "io"
	"slices"

	"github.com/kfest/kfest/internal/io"
)

// Writer writes a table whose rows belong to parameters. Their group, if the model has groups, comes last.
type Writer struct {
	*io.Writer
	grouped bool
	group   string
}

// NewWriter starts a table with the columns that name a parameter, and then the given ones.
func NewWriter(to stdio.Writer, format io.Format, grouped bool, columns ...string) *Writer {
	if columns = KeyColumns(columns...); grouped {
		columns = append(columns, "group")
	}
	return &Writer{Writer: io.NewWriter(to, format, columns...), grouped: grouped}
}

// Key starts a row.
func (w *Writer) Key(k Key) {
	WriteKey(w.Writer, k)
	w.group = k.Group
}

// EndRow ends a row.
func (w *Writer) EndRow() error {
	if w.grouped {
		w.Text(w.group)
	}
	return w.Writer.EndRow()
}

// WriteKey starts a row of a parameter table, whose first columns are KeyColumns.
func WriteKey(w *io.Writer, k Key) {
	w.Text(k.Category)
	w.Int(k.Period)
	w.Text(k.Name1)
	w.Text(k.Name2)
}

// KeyColumns returns the columns that start a parameter's row, and then the given ones.
func KeyColumns(more ...string) []string {
	return slices.Concat([]string{"category", "period", "name1", "name2"}, more)
}
