package table

import (
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// Records walks a binary file that stores one row after another, in columns of numbers or text.
type Records interface {
	Next() (more bool, err error)
	IsText(column int) bool
	// Number is NaN for a missing value.
	Number(column int) float64
	// AppendText appends any cell as text, and nothing for a missing value.
	AppendText(text []byte, column int) ([]byte, error)
}

// ScanRecords is Table.Scan for Records. The total is 0 if the number of rows is unknown.
func ScanRecords(r Records, h Header, numbers *literal.NumberParser, total int64, chosen Selection, visit func(*Batch) error) error {
	var b Batch
	var labels, cell []byte
	store := func(row int) (err error) {
		for slot, column := range chosen.Numbers {
			var problem *mistake.Error
			if !r.IsText(column) {
				b.Numbers[slot][row], problem = numbers.Stored(r.Number(column))
			} else if cell, err = r.AppendText(cell[:0], column); err != nil {
				return err
			} else {
				b.Numbers[slot][row], _, problem = h.ParseCell(numbers, cell, b.Lines[row], column)
			}
			if problem != nil {
				return h.Place(problem, b.Lines[row], column)
			}
		}
		for slot, column := range chosen.Labels {
			start := len(labels)
			if labels, err = r.AppendText(labels, column); err != nil {
				return err
			}
			b.Labels[slot][row] = labels[start:]
		}
		return nil
	}
	for done, more := int64(0), true; more; done += int64(len(b.Lines)) {
		b.ResetNumbered(chosen, done, min(512, BatchRows(chosen)), total)
		labels = labels[:0]
		for row := range b.Lines {
			var err error
			if more, err = r.Next(); more && err == nil {
				err = store(row)
			}
			if err != nil {
				return err
			}
			if !more {
				b.Resize(row)
				break
			}
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}
