package params

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/kfest/kfest/internal/numbers"
)

// assignment is a table of values, matched to a model's rows.
type assignment struct {
	*Table
	file   string
	values []float64 // NaN where the table has none
	lines  []int
}

// Complete returns the value of every row, from a table that must cover all that are not fixed.
func (p *Table) Complete(file string, table []io.ParameterRow) ([]float64, error) {
	a, err := p.assign(file, table)
	if err != nil {
		return nil, err
	}
	var absent []int
	for i, row := range p.Rows {
		value := a.values[i]
		switch {
		case row.Definition != nil:
		case row.Fixed && numbers.Differ(value, row.Value):
			return nil, a.fail(i, "leave the row out, or change the model", "is %v, but the model fixes it at %v", value, row.Value)
		case row.Fixed:
			a.values[i] = row.Value
		case math.IsNaN(value):
			absent = append(absent, i)
		case numbers.Differ(value, a.values[row.Class]):
			return nil, a.fail(i, "give them one value, or untie them in the model",
				"is %v, but the model ties it to %s, which is %v", value, p.Rows[row.Class].Key, a.values[row.Class])
		case value < 0 && row.Lower >= 0 && row.Category != InitialCholcovs:
			return nil, a.fail(i, "give it a value of zero or more", "is %v, but cannot be negative", value)
		}
	}
	if len(absent) > 0 {
		more := ""
		if len(absent) > 1 {
			more = fmt.Sprintf(" and %d more rows", len(absent)-1)
		}
		return nil, &mistake.Error{File: file, Cause: fmt.Sprintf("there is no value for %s%s", p.Rows[absent[0]].Key, more),
			Hint: "--params must cover every row that the model does not fix; `kfest check MODEL DATA` prints them all"}
	}
	a.values = p.Resolve(a.values)
	if row, cause := p.BrokenDefinition(a.values); row >= 0 {
		return nil, a.fail(row, "change the parameters that its definition reads", "%s", cause)
	}
	return a.values, cmp.Or(a.checkSums(), a.checkCutpoints())
}

// Partial returns the start values that a table gives, the fixed values, and NaN elsewhere.
func (p *Table) Partial(file string, table []io.ParameterRow) (values []float64, warnings []string, err error) {
	a, err := p.assign(file, table)
	if err != nil {
		return nil, nil, err
	}
	var overruled []int
	for i, row := range p.Rows {
		switch value := a.values[i]; {
		case row.Fixed:
			if numbers.Differ(value, row.Value) && row.Definition == nil {
				overruled = append(overruled, i)
			}
			a.values[i] = row.Value
		case row.Category == InitialCholcovs && value < 0: // a root's sign is free
		case value < row.Lower || value > row.Upper:
			return nil, nil, a.fail(i, "move it inside, or leave the row out", "is %v, outside its bounds [%v, %v]", value, row.Lower, row.Upper)
		}
	}
	if len(overruled) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s: the model fixes %d of these rows at other values, first %s; the model's values are used",
			file, len(overruled), p.Rows[overruled[0]].Key))
	}
	return a.values, warnings, a.checkCutpoints()
}

func (a assignment) fail(row int, hint, format string, args ...any) error {
	cause := a.Rows[row].String() + " " + fmt.Sprintf(format, args...)
	return &mistake.Error{File: a.file, Line: a.lines[row], Cause: cause, Hint: hint}
}

func (a assignment) checkSums() error {
	for _, simplex := range a.Simplexes {
		sum := 0.0
		for _, row := range simplex {
			sum += a.values[row]
		}
		if math.Abs(sum-1) > SumTolerance {
			return a.fail(simplex[0], "make them sum to 1", "and the weights beside it sum to %.8g", sum)
		}
	}
	return nil
}

func (k Key) folded() Key {
	return Key{spelling.Fold(k.Category), k.Period, spelling.Fold(k.Name1), spelling.Fold(k.Name2), spelling.Fold(k.Group)}
}

// assign matches a table to the rows. An entry without a group serves every group that has none of its own.
func (p *Table) assign(file string, table []io.ParameterRow) (assignment, error) {
	a := assignment{p, file, numbers.Missing(len(p.Rows)), make([]int, len(p.Rows))}
	if p.Translate != nil {
		table = p.Translate(table)
	}
	find, given := p.finder(), map[int]int{}
	for _, entry := range table {
		key := Key{entry.Category, entry.Period, entry.Name1, cmp.Or(entry.Name2, NoName), entry.Group}
		if !p.Grouped() {
			key.Group = ""
		}
		rows := find(key)
		if category := spelling.Fold(key.Category); rows == nil && category != DerivedCategory && (category != Loadings || entry.Value != 0) {
			return a, &mistake.Error{File: file, Line: entry.Line, Cause: "the model has no parameter " + key.String(), Hint: p.suggest(key)}
		}
		for _, row := range rows {
			switch shared, taken := given[row]; {
			case taken && shared == len(rows):
				return a, &mistake.Error{File: file, Line: entry.Line, Hint: "keep one of them",
					Cause: fmt.Sprintf("%s is already on line %d", key, a.lines[row])}
			case !taken || len(rows) == 1:
				a.values[row], a.lines[row], given[row] = entry.Value, entry.Line, len(rows)
			}
		}
	}
	return a, nil
}

// finder returns a function that gives the rows that a key means, in any spelling that is not ambiguous.
func (p *Table) finder() func(Key) []int {
	const ambiguous = -1
	byFolded := make(map[Key]int, len(p.Rows))
	for i, row := range p.Rows {
		key := row.folded()
		if _, taken := byFolded[key]; taken {
			i = ambiguous
		}
		byFolded[key] = i
	}
	one := func(key Key) []int {
		row, found := p.Find(key)
		if !found {
			row, found = byFolded[key.folded()]
		}
		if !found || row == ambiguous {
			return nil
		}
		return []int{row}
	}
	return func(key Key) []int {
		rows := one(key)
		if rows == nil && key.Group == "" && p.Grouped() {
			key.Group = p.Groups.Names[0]
			if first := one(key); first != nil {
				return p.Variants(first[0])
			}
		}
		return rows
	}
}

// suggest finds the first field in which the key leaves the table.
func (p *Table) suggest(key Key) string {
	rows := slices.Clone(p.Rows)
	for i, name := range selectorKeys {
		var known []string
		for _, row := range rows {
			known = append(known, row.field(i))
		}
		slices.Sort(known)
		if rows = slices.DeleteFunc(rows, func(r Row) bool { return r.field(i) != key.field(i) }); len(rows) == 0 {
			if name == "group" && slices.Max(known) == "" {
				return "the model does not let that row differ by group: leave its group empty"
			}
			return name + ": " + mistake.Suggest(key.field(i), slices.Compact(known))
		}
	}
	return ""
}
