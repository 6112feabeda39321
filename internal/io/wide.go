package io

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// wideColumn is a column of one variable in one period.
type wideColumn struct {
	column int
	label  string
	style  labelStyle
	slot   int // in the frame
	code   int // of the label in the plan
}

// widePlan says where each variable's values are.
type widePlan struct {
	chosen    table.Selection
	variables []*wideVariable
	periods   Labels // one row for each column with a label
}

type wideVariable struct {
	name     string
	isText   bool
	constant int // the column without a label, or -1
	slot     int // of that column in the frame, or -1
	columns  []wideColumn
}

func planWide(h table.Header, req PanelRequest) (*widePlan, error) {
	plan := &widePlan{}
	numbers := slices.Concat(req.Numbers, req.Optional)
	for i, name := range slices.Concat(numbers, req.Labels) {
		isText := i >= len(numbers)
		if slices.ContainsFunc(plan.variables, func(v *wideVariable) bool { return v.name == name && v.isText == isText }) {
			continue
		}
		constant, err := h.Find(name, req.names())
		if err != nil {
			return nil, err
		}
		plan.variables = append(plan.variables, &wideVariable{name: name, isText: isText, constant: constant, slot: -1})
	}
	if err := newWideNames(req).assign(h, plan.variables); err != nil {
		return nil, err
	}
	for _, v := range plan.variables {
		list := &plan.chosen.Numbers
		if v.isText {
			list = &plan.chosen.Labels
		}
		if v.constant >= 0 {
			v.slot = table.Include(list, v.constant)
		} else if v.columns == nil && v.name != req.Period && (v.isText || slices.Contains(req.Numbers, v.name)) {
			problem := h.Absent(v.name)
			problem.Cause += fmt.Sprintf(", with or without a period as in %s", mistake.Quote(v.name+"_0"))
			return nil, problem
		}
		for i := range v.columns {
			c := &v.columns[i]
			c.slot, c.code = table.Include(list, c.column), len(plan.periods.Codes)
			plan.periods.Codes = append(plan.periods.Codes, int32(table.Include(&plan.periods.Values, c.label)))
		}
	}
	if plan.periods.Values == nil {
		return nil, &mistake.Error{File: h.File, Line: h.Line, Cause: "no column name ends in a period, as read0, read_0 and read.0 do",
			Hint: "drop --wide if each row is one person in one period"}
	}
	return plan, nil
}

func readWide(t table.Table, req PanelRequest, missing missingCodes) (*Panel, error) {
	h := t.Header()
	plan, err := planWide(h, req)
	if err != nil {
		return nil, err
	}
	id, err := findKey(h, req.ID, "id", req.IDOptional, req.names(), &plan.chosen)
	if err != nil {
		return nil, err
	}
	if id < 0 {
		addGlimpses(h, &plan.chosen)
	}
	f, err := readFrame(t, plan.chosen, missing)
	if err != nil {
		return nil, err
	}
	p := newPanel(f)
	p.lines = nil // the periods stand in the header, not on a row's line
	if err := p.setPeriods(plan.periods, "", req.Periods); err != nil {
		return nil, err
	}
	periodOf, periods := p.Period, len(p.Periods)
	if cells := f.rows * periods * len(plan.variables); cells > 1<<24 && cells/50 > f.rows*len(h.Names) {
		return nil, &mistake.Error{File: h.File, Hint: "check the column names, or save the panel with one row for each person and period",
			Cause: fmt.Sprintf("%d columns fill too little of %d variables in %d periods", len(h.Names), len(plan.variables), periods)}
	}
	p.lines = f.lines
	if err := p.setWidePeople(f, id, req.ID); err != nil {
		return nil, err
	}
	if err := p.checkSummaryRows(f); err != nil {
		return nil, err
	}
	p.rowsPerLine = periods
	p.warnOfDoubleMeanings(h, newWideNames(req), plan)
	p.Person = interleave(slices.Repeat([][]int32{p.Person}, periods), f.rows, -1)
	p.Period = make([]int32, len(p.Person))
	for row := range p.Period {
		p.Period[row] = int32(row % periods)
	}
	for _, v := range plan.variables {
		slots, err := v.slotsByPeriod(h, periodOf, p.Periods)
		if err != nil {
			return nil, err
		}
		p.valueLabels[v.name] = v.valueLabels(f)
		switch {
		case v.constant < 0 && v.columns == nil:
			if v.name == req.Period {
				err = p.addPeriodColumn(v)
			}
		case v.isText:
			p.Labels[v.name] = lengthenLabels(f, slots, v.name, req.Categories[v.name])
		default:
			p.Numbers[v.name] = lengthenNumbers(f, slots)
		}
		if err != nil {
			return nil, err
		}
	}
	return p, nil
}

// setWidePeople numbers the rows from 1 if there is no id column.
func (p *Panel) setWidePeople(f *frame, slot int, column string) error {
	if slot < 0 {
		p.IDs, p.Person = countingLabels(1, f.rows), make([]int32, f.rows)
		for row := range p.Person {
			p.Person[row] = int32(row)
		}
		return nil
	}
	if err := p.setPeople(f.labels[slot].clone(), column); err != nil {
		return err
	}
	seen := make([]bool, len(p.IDs))
	for row, person := range p.Person {
		if seen[person] {
			return &mistake.Error{File: p.File, Line: p.Line(row), Hint: p.duplicateHint(p.IDs[person], "with --wide, one row holds a person"),
				Cause: fmt.Sprintf("duplicate row: id %s is also on line %d", mistake.Quote(p.IDs[person]), p.Line(slices.Index(p.Person, person)))}
		}
		seen[person] = true
	}
	return nil
}

// slotsByPeriod returns the variable's place in the frame for each period, or -1.
func (v *wideVariable) slotsByPeriod(h table.Header, periodOf []int32, periods []string) ([]int, error) {
	slots := slices.Repeat([]int{v.slot}, len(periods))
	columns := make([]string, len(periods))
	for _, c := range v.columns {
		period := periodOf[c.code]
		if period < 0 {
			continue
		}
		if columns[period] != "" {
			return nil, &mistake.Error{File: h.File, Line: h.Line, Hint: wideNamesHint,
				Cause: fmt.Sprintf("columns %s and %s are both %s in period %s",
					mistake.Quote(columns[period]), mistake.Quote(h.Names[c.column]), mistake.Quote(v.name), periods[period])}
		}
		slots[period], columns[period] = c.slot, h.Names[c.column]
	}
	return slots, nil
}

// valueLabels merges those of the variable's columns.
func (v *wideVariable) valueLabels(f *frame) map[string]string {
	if v.constant >= 0 {
		return f.valueLabels(v.constant)
	}
	merged := map[string]string{}
	for _, c := range v.columns {
		maps.Copy(merged, f.valueLabels(c.column))
	}
	return merged
}

// addPeriodColumn serves a model that reads the period itself, as a long file would.
func (p *Panel) addPeriodColumn(v *wideVariable) error {
	if v.isText {
		p.Labels[v.name] = Labels{p.Period, p.Periods}.clone()
		return nil
	}
	if p.PeriodValues == nil || p.calendar != nil {
		return &mistake.Error{File: p.File, Column: v.name, Cause: "the periods are not numbers: " + mistake.ShortList(p.Periods),
			Hint: "end the column names in numbers"}
	}
	p.Numbers[v.name] = slices.Repeat(p.PeriodValues, len(p.IDs))
	return nil
}

func lengthenNumbers(f *frame, slots []int) []float64 {
	columns := make([][]float64, len(slots))
	for period, slot := range slots {
		if slot >= 0 {
			columns[period] = f.numbers[slot]
		}
	}
	return interleave(columns, f.rows, math.NaN())
}

func lengthenLabels(f *frame, slots []int, name string, categories []string) Labels {
	var long Labels
	columns := make([][]int32, len(slots))
	for period, slot := range slots {
		if slot < 0 {
			continue
		}
		labels := f.column(slot, name, categories)
		for _, code := range labels.Codes {
			columns[period] = append(columns[period], code+int32(len(long.Values)))
		}
		long.Values = append(long.Values, labels.Values...)
	}
	long.Codes = interleave(columns, f.rows, -1)
	long.sortNaturally()
	return long
}

// interleave takes a value from each column in turn. A nil column is missing throughout.
func interleave[T any](columns [][]T, rows int, missing T) []T {
	long := make([]T, 0, rows*len(columns))
	for row := range rows {
		for _, column := range columns {
			if column == nil {
				long = append(long, missing)
			} else {
				long = append(long, column[row])
			}
		}
	}
	return long
}
