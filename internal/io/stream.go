package io

import (
	"fmt"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/table"
)

// StreamNumbers calls visit with the named columns of each row, in constant
// memory for a text table. A missing value is NaN. The slice is reused.
func StreamNumbers(src Source, columns []string, visit func(line int, values []float64) error) (warnings []string, err error) {
	in, err := input.Open(src)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	unused := unusedOptions(in, src)
	t, err := openTable(in, src, table.OneOf(columns))
	if err != nil {
		return nil, err
	}
	var chosen table.Selection
	slots := make([]int, len(columns))
	for i, name := range columns {
		column, err := t.Header().Require(name, columns)
		if err != nil {
			return nil, err
		}
		slots[i] = table.Include(&chosen.Numbers, column)
	}
	values := make([]float64, len(columns))
	lastLine, firstEmptyLine := 0, 0
	err = t.Scan(chosen, func(b *table.Batch) error {
		if firstEmptyLine == 0 && len(b.Gaps) > 0 {
			firstEmptyLine = b.Gaps[0].Line
		}
		for row, line := range b.Lines {
			for i, slot := range slots {
				values[i] = b.Numbers[slot][row]
			}
			if err := visit(line, values); err != nil {
				return err
			}
			lastLine = line
		}
		return nil
	})
	if err == nil && lastLine == 0 {
		err = noRows(in.Name)
	}
	warnings = append(unused, t.Warnings()...)
	if 0 < firstEmptyLine && firstEmptyLine < lastLine {
		warnings = append(warnings, fmt.Sprintf("%s:%d: empty rows are skipped", in.Name, firstEmptyLine))
	}
	return warnings, err
}
