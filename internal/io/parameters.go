package io

import (
	"errors"
	"fmt"
	stdio "io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gocarina/gocsv"
	"github.com/kfest/kfest/internal/io/delimited"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/kfest/kfest/internal/io/table"
)

// ParameterRow is one row of a table of parameters.
type ParameterRow struct {
	Category     string
	Period       int
	Name1, Name2 string
	Value        float64 // NaN if the cell is empty
	Line         int
	Group        string // empty in a row that all groups share
	Augmented    bool   // Period is skillmodels' aug_period
}

// ReadParameters reads the columns category, period (or aug_period), name1,
// name2, value and, if there is one, group from a table in any format, or from JSON: a list of rows, or
// an object that has one under "parameters". The source's NA does not apply.
func ReadParameters(src Source) ([]ParameterRow, error) {
	src.NA = nil
	in, err := input.Open(src)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	read := readParameterTable
	if isJSON(head) {
		read = readParameterJSON
	}
	records, err := read(in, src)
	if err != nil {
		return nil, err
	}
	return records.decode(in.Name)
}

// parameterRecords are rows of cells in the order of parameterColumns, and then their line, their group and the name of their period column.
type parameterRecords [][]string

func parameterColumns() []string { return []string{"category", "period", "name1", "name2", "value"} }

func readParameterTable(in *input.Input, src Source) (parameterRecords, error) {
	t, err := openTable(in, src, table.OneOf(append(parameterColumns(), "aug_period")))
	if err != nil {
		return nil, err
	}
	columns, err := findParameterColumns(t.Header())
	if err != nil {
		return nil, err
	}
	chosen := table.Selection{Labels: slices.Clone(columns[:4]), Numbers: columns[4:5]}
	chosen.Labels = append(chosen.Labels, columns[5:]...)
	var records parameterRecords
	err = t.Scan(chosen, func(b *table.Batch) error {
		if len(records)+len(b.Lines) > input.MaxParameterRows {
			return tooManyParameters(in.Name)
		}
		for row, line := range b.Lines {
			var record []string
			for _, cells := range b.Labels[:4] {
				record = append(record, string(cells[row]))
			}
			var group []byte
			if len(b.Labels) > 4 {
				group = b.Labels[4][row]
			}
			records = append(records, append(record, literal.NumberText(b.Numbers[0][row]), strconv.Itoa(line), string(group), t.Header().Names[columns[1]]))
		}
		return nil
	})
	var problem *mistake.Error
	if errors.As(err, &problem) && strings.HasSuffix(problem.Cause, "is not a number") {
		problem.Hint = literal.PlainNumberHint // --na and categories are for data
	}
	// Parameters have no warnings, so a guess is not good enough.
	if text, ok := t.(*delimited.Table); ok && err == nil && text.Guess != nil {
		return nil, text.Guess
	}
	return records, err
}

func tooManyParameters(file string) *mistake.Error {
	return &mistake.Error{File: file, Cause: fmt.Sprintf("has more than the limit of %d parameters", input.MaxParameterRows),
		Hint: "check that it is the table of parameters"}
}

// findParameterColumns returns the places of parameterColumns, and then that of the group if there is one.
func findParameterColumns(h table.Header) ([]int, error) {
	var columns []int
	for _, name := range parameterColumns() {
		column, err := h.Find(name, nil)
		if err == nil && column < 0 && name == "period" {
			column, err = h.Find("aug_period", nil)
		}
		if err != nil {
			return nil, err
		}
		if column < 0 {
			problem := h.Absent(name)
			problem.Hint = "parameters need the columns category, period, name1, name2 and value; " + problem.Hint
			return nil, problem
		}
		columns = append(columns, column)
	}
	group, err := h.Find("group", nil)
	if group >= 0 {
		columns = append(columns, group)
	}
	return columns, err
}

// textCell keeps gocsv from reading an empty cell as 0, or 1,234 as 1.234.
type textCell struct{ text string }

// UnmarshalCSV implements gocsv.TypeUnmarshaller.
func (c *textCell) UnmarshalCSV(cell string) error {
	c.text = literal.CleanText(cell)
	return nil
}

// Read implements gocsv.CSVReader.
func (r *parameterRecords) Read() ([]string, error) {
	if len(*r) == 0 {
		return nil, stdio.EOF
	}
	record := (*r)[0]
	*r = (*r)[1:]
	return record, nil
}

// ReadAll implements gocsv.CSVReader.
func (r *parameterRecords) ReadAll() ([][]string, error) { return *r, nil }

func (r parameterRecords) decode(file string) ([]ParameterRow, error) {
	if len(r) == 0 {
		return nil, noRows(file)
	}
	var cells []struct {
		Category textCell `csv:"category"`
		Period   textCell `csv:"period"`
		Name1    textCell `csv:"name1"`
		Name2    textCell `csv:"name2"`
		Value    float64  `csv:"value"` // written by numberText, never empty
		Line     int      `csv:"line"`
		Group    textCell `csv:"group"`
		Counted  textCell `csv:"period_column"`
	}
	withHeader := append(parameterRecords{append(parameterColumns(), "line", "group", "period_column")}, r...)
	if err := gocsv.UnmarshalCSV(&withHeader, &cells); err != nil {
		return nil, fmt.Errorf("decode %s: %w", file, err)
	}
	rows := make([]ParameterRow, len(cells))
	for i, c := range cells {
		period, ok := periodNumber(c.Period.text)
		if !ok || period != math.Trunc(period) || period < 0 || period > math.MaxInt32 {
			return nil, &mistake.Error{File: file, Line: c.Line, Column: "period", Cause: mistake.Quote(c.Period.text) + " is not a whole number from 0",
				Hint: "parameters count periods from 0, whatever the data's labels are"}
		}
		if literal.IsMissingMark(c.Group.text) && !strings.EqualFold(c.Group.text, "NA") { // which may be a region
			c.Group.text = ""
		}
		rows[i] = ParameterRow{c.Category.text, int(period), c.Name1.text, c.Name2.text, c.Value, c.Line, c.Group.text, spelling.Fold(c.Counted.text) != "period"}
	}
	return rows, nil
}
