package io

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// PanelRequest names the columns of a panel.
type PanelRequest struct {
	ID, Period string
	// An absent id column means one series. An absent period column means
	// that rows are periods 0, 1, … within each series.
	IDOptional, PeriodOptional bool
	// Periods lists the periods' labels, or is nil. They match by value, so 8
	// is 8.0. Rows with other labels are left out with a warning.
	Periods  []string
	Wide     bool     // one row holds a person
	Numbers  []string // required columns of numbers
	Optional []string // columns of numbers that may be absent
	Labels   []string // required columns of text, which may have another role too
	// Categories lists what some of the Labels should hold. A cell that names one, in any case, as the same
	// number or by its value label in a Stata or SPSS file, takes the listed spelling. Other cells stay.
	Categories map[string][]string
}

func (r PanelRequest) names() []string {
	return slices.Concat([]string{r.ID, r.Period}, r.Numbers, r.Optional, r.Labels)
}

// Panel is a table with at most one row for each person and period.
type Panel struct {
	File string
	// IDs are in natural order, so that the order of rows never changes a
	// result. They are nil for one series without an id column.
	IDs []string
	// Periods are the request's, or else the data's labels in numeric, date or natural order.
	Periods []string
	// PeriodValues are the labels as numbers or as days since 1970, or nil.
	PeriodValues   []float64
	Person, Period []int32              // by row
	Numbers        map[string][]float64 // by row; NaN is missing
	Labels         map[string]Labels
	Warnings       []string
	Suspects       map[string][]float64 // the values that a warning takes for missing-value codes

	lines       lineIndex
	rowsPerLine int                          // above 1 in a wide file
	calendar    *calendar.Calendar           // if the periods are dates
	times       []float64                    // once Times has found them
	isCounted   bool                         // the file has no periods, so they count the rows
	isListed    bool                         // the periods are the request's
	absent      int                          // rows at the end, which the file lacks
	valueLabels map[string]map[string]string // by name and code
}

// Line returns the line of the file that a row came from, or its row number in
// a format without lines. An absent row has 0.
func (p *Panel) Line(row int) int {
	if p.absent > 0 && p.IsAbsent(row) {
		return 0
	}
	return p.lines.line(row / max(1, p.rowsPerLine))
}

// ReadPanel reads a panel in any format.
func ReadPanel(src Source, req PanelRequest) (*Panel, error) {
	in, err := input.Open(src)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	isWanted, read := table.OneOf(req.names()), readLong
	if req.Wide {
		isWanted, read = newWideNames(req).isWanted, readWide
	}
	unused := unusedOptions(in, src)
	t, err := openTable(in, src, isWanted)
	if err != nil {
		return nil, err
	}
	p, err := read(t, req, src.NA)
	if err != nil {
		return nil, err
	}
	p.Warnings = append(p.Warnings, unused...)
	p.markMissingLabels(req.Categories)
	p.blankOwnCodes(src.NA)
	p.warnOfCodes(slices.Concat(req.Numbers, req.Optional), src.Decimal != "")
	return p, nil
}

func newPanel(f *frame) *Panel {
	return &Panel{File: f.file, Numbers: map[string][]float64{}, Labels: map[string]Labels{},
		Suspects: map[string][]float64{}, valueLabels: map[string]map[string]string{}, Warnings: f.warnings, lines: f.lines}
}

func (p *Panel) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, p.File+": "+fmt.Sprintf(format, args...))
}

func (p *Panel) warnAt(row int, column, format string, args ...any) {
	place := mistake.Error{File: p.File, Line: p.Line(row), Column: column, Cause: fmt.Sprintf(format, args...)}
	p.Warnings = append(p.Warnings, place.Error())
}

// longColumns are the places of a request's columns in a frame; -1 is absent.
type longColumns struct {
	chosen          table.Selection
	id, period      int
	numbers, labels map[string]int
}

func findLongColumns(h table.Header, req PanelRequest) (c longColumns, err error) {
	c = longColumns{numbers: map[string]int{}, labels: map[string]int{}}
	rivals := req.names()
	if c.id, err = findKey(h, req.ID, "id", req.IDOptional, rivals, &c.chosen); err != nil {
		return c, err
	}
	if c.period, err = findKey(h, req.Period, "period", req.PeriodOptional, rivals, &c.chosen); err != nil {
		return c, hintAtWide(err, h, req)
	}
	if c.id >= 0 && c.id == c.period {
		return c, &mistake.Error{File: h.File, Column: req.ID, Cause: "cannot be both the id and the period",
			Hint: "name two columns with --id and --period"}
	}
	for i, name := range slices.Concat(req.Numbers, req.Optional) {
		column, err := h.Find(name, rivals)
		switch {
		case err != nil:
			return c, err
		case column >= 0:
			c.numbers[name] = table.Include(&c.chosen.Numbers, column)
		case i < len(req.Numbers):
			return c, hintAtWide(h.Absent(name), h, req)
		}
	}
	for _, name := range req.Labels {
		column, err := h.Require(name, rivals)
		if err != nil {
			return c, err
		}
		c.labels[name] = table.Include(&c.chosen.Labels, column)
	}
	return c, nil
}

// findKey adds the id or the period column to a selection, and returns its slot or -1.
func findKey(h table.Header, name, role string, optional bool, rivals []string, chosen *table.Selection) (int, error) {
	column, err := h.Find(name, rivals)
	switch {
	case err != nil:
		return -1, err
	case column >= 0:
		return table.Include(&chosen.Labels, column), nil
	case optional:
		return -1, nil
	}
	problem := h.Absent(name)
	problem.Hint = fmt.Sprintf("name the %s column with --%[1]s or data.%[1]s; %s", role, problem.Hint)
	return -1, problem
}

// hintAtWide replaces the hint if the columns look like those of a wide file.
func hintAtWide(err error, h table.Header, req PanelRequest) error {
	var problem *mistake.Error
	if len(req.Numbers) == 0 || !errors.As(err, &problem) {
		return err
	}
	if period, _ := h.Find(req.Period, nil); period < 0 {
		if plan, planErr := planWide(h, req); planErr == nil && len(plan.periods.Values) > 1 {
			problem.Hint = "the file seems to hold one row for each person: add --wide"
		}
	}
	return err
}

func readLong(t table.Table, req PanelRequest, missing missingCodes) (*Panel, error) {
	columns, err := findLongColumns(t.Header(), req)
	if err != nil {
		return nil, err
	}
	if columns.period < 0 {
		addGlimpses(t.Header(), &columns.chosen)
	}
	f, err := readFrame(t, columns.chosen, missing)
	if err != nil {
		return nil, err
	}
	if columns.id < 0 && columns.period < 0 {
		if err := f.fillGaps(); err != nil {
			return nil, err
		}
	}
	p := newPanel(f)
	for name, slot := range columns.numbers {
		p.Numbers[name], p.valueLabels[name] = f.numbers[slot], f.valueLabels(f.chosen.Numbers[slot])
	}
	for name, slot := range columns.labels {
		p.Labels[name], p.valueLabels[name] = f.column(slot, name, req.Categories[name]), f.valueLabels(f.chosen.Labels[slot])
	}
	if columns.id < 0 {
		p.Person = make([]int32, f.rows)
	} else if err := p.setPeople(f.labels[columns.id], req.ID); err != nil {
		return nil, err
	}
	if columns.period < 0 {
		p.warnOfUnusedTime(f)
		err = cmp.Or(p.checkSummaryRows(f), p.numberPeriods(req.Periods))
	} else {
		err = p.setPeriods(f.labels[columns.period], req.Period, req.Periods)
	}
	if err != nil {
		return nil, err
	}
	p.dropRowsWithoutPeriod()
	if columns.period >= 0 {
		p.warnOfSplitPeople()
	}
	return p, p.checkDuplicates()
}
