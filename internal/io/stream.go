package io

import "fmt"

// StreamNumbers calls visit with the named columns of each row, in constant
// memory for a text table. A missing value is NaN. The slice is reused.
func StreamNumbers(src Source, columns []string, visit func(line int, values []float64) error) (warnings []string, err error) {
	in, err := openInput(src)
	if err != nil {
		return nil, err
	}
	defer in.close()
	t, err := openTable(in, src, oneOf(columns))
	if err != nil {
		return nil, err
	}
	var chosen selection
	slots := make([]int, len(columns))
	for i, name := range columns {
		column, err := t.header().require(name, columns)
		if err != nil {
			return nil, err
		}
		slots[i] = include(&chosen.numbers, column)
	}
	values := make([]float64, len(columns))
	lastLine, firstEmptyLine := 0, 0
	err = t.scan(chosen, func(b *batch) error {
		if firstEmptyLine == 0 && len(b.gaps) > 0 {
			firstEmptyLine = b.gaps[0].line
		}
		for row, line := range b.lines {
			for i, slot := range slots {
				values[i] = b.numbers[slot][row]
			}
			if err := visit(line, values); err != nil {
				return err
			}
			lastLine = line
		}
		return nil
	})
	if err == nil && lastLine == 0 {
		err = noRows(in.name)
	}
	warnings = t.warnings()
	if 0 < firstEmptyLine && firstEmptyLine < lastLine {
		warnings = append(warnings, fmt.Sprintf("%s:%d: empty rows are skipped", in.name, firstEmptyLine))
	}
	return warnings, err
}
