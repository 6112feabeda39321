package params

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Builder collects rows and constraints. Until finish, a class's
// constraints are kept on its first row.
type Builder struct {
	*Table
	defines *[]yamlfile.Node // they wait for Finish, when all ties are known
}

// NewBuilder starts an empty table.
func NewBuilder() Builder { return Builder{&Table{index: map[Key]int{}}, new([]yamlfile.Node)} }

// Add adds a row and returns its position.
func (b Builder) Add(at yamlfile.Node, key Key) int {
	if _, taken := b.index[key]; taken {
		at.Fail("rename one of them", "two parameters would both be called %s", key)
	}
	row := len(b.Rows)
	if row == MaxRows {
		TooManyRows(at)
	}
	if row == cap(b.Rows) {
		b.Rows = slices.Grow(b.Rows, row) // append alone grows a long table by only a quarter
	}
	b.Rows = append(b.Rows, Row{Key: key, Value: math.NaN(), Lower: math.Inf(-1), Upper: math.Inf(1), Class: row})
	b.index[key] = row
	return row
}

// TooManyRows refuses a model past MaxRows.
func TooManyRows(at yamlfile.Node) {
	at.Fail("use fewer periods, factors or controls", "the model has more than the limit of %d parameter rows", MaxRows)
}

// AddDeviation adds a standard deviation.
func (b Builder) AddDeviation(at yamlfile.Node, key Key) int {
	row := b.Add(at, key)
	b.Rows[row].Deviation, b.Rows[row].Lower = true, 0
	return row
}

// Leader returns the row that holds the constraints of a row's class.
func (b Builder) Leader(row int) *Row {
	for b.Rows[row].Class != row {
		b.Rows[row].Class = b.Rows[b.Rows[row].Class].Class
		row = b.Rows[row].Class
	}
	return &b.Rows[row]
}

func (b Builder) contradiction(at yamlfile.Node, row int, format string, args ...any) {
	hint := "change or remove this constraint"
	if line := b.Leader(row).line; line > 0 && line != at.Line {
		hint += fmt.Sprintf(", or the one on line %d", line)
	}
	at.Fail(hint, "contradictory constraints: %s %s", b.Rows[row].Key, fmt.Sprintf(format, args...))
}

// Fix fixes a row and those tied to it.
func (b Builder) Fix(at yamlfile.Node, row int, value float64) {
	r := b.Leader(row)
	if r.Fixed && r.Value != value {
		b.contradiction(at, row, "cannot be both %v and %v", r.Value, value)
	}
	if value < r.Lower || value > r.Upper {
		b.contradiction(at, row, "cannot be %v and lie in [%v, %v]", value, r.Lower, r.Upper)
	}
	r.Fixed, r.Value, r.line = true, value, at.Line
}

// Bound narrows a row's bounds.
func (b Builder) Bound(at yamlfile.Node, row int, lower, upper float64) {
	r := b.Leader(row)
	if max(lower, r.Lower) > min(upper, r.Upper) {
		b.contradiction(at, row, "cannot lie in both [%v, %v] and [%v, %v]", r.Lower, r.Upper, lower, upper)
	}
	r.Lower, r.Upper = max(lower, r.Lower), min(upper, r.Upper)
	if r.Fixed {
		b.Fix(at, row, r.Value)
	} else if r.Lower == r.Upper {
		b.Fix(at, row, r.Lower)
	}
	r.line = at.Line
}

// Tie makes the rows equal.
func (b Builder) Tie(at yamlfile.Node, rows []int) {
	for _, row := range rows {
		first, second := b.Leader(rows[0]), b.Leader(row)
		if second.Class < first.Class {
			first, second = second, first
		}
		b.Bound(at, first.Class, second.Lower, second.Upper)
		if second.Fixed {
			b.Fix(at, first.Class, second.Value)
		} else if math.IsNaN(first.Value) {
			first.Value = second.Value
		}
		first.Deviation = first.Deviation && second.Deviation
		second.Class = first.Class
	}
}

// SumToOne makes the rows weights.
func (b Builder) SumToOne(at yamlfile.Node, rows []int) {
	for _, row := range rows {
		b.Bound(at, row, 0, math.Inf(1))
	}
	b.Simplexes = append(b.Simplexes, rows)
}

// Constrain applies the model file's list of constraints.
func (b Builder) Constrain(list yamlfile.Node) {
	for _, c := range list.Items() {
		switch {
		case c.Get("fix").Present():
			value := c.Only("fix", "value").Get("value").Required("{fix: {...}, value: 0}").Number()
			for _, row := range b.SelectRows(c.Get("fix")) {
				b.Fix(c, row, value)
			}
		case c.Get("equal").Present():
			b.Tie(c, b.SelectRows(c.Only("equal").Get("equal")))
		case c.Get("equal_across_periods").Present():
			b.tieAcrossPeriods(c, b.SelectRows(c.Only("equal_across_periods").Get("equal_across_periods")))
		case c.Get("define").Present():
			*b.defines = append(*b.defines, c.Only("define", "as", "where"))
		case c.Get("bound").Present():
			lower, upper := ReadBounds(c.Only("bound", "lower", "upper"))
			if !c.Get("lower").Present() && !c.Get("upper").Present() {
				c.Fail("add lower, upper or both", "this bound has no limit")
			}
			for _, row := range b.SelectRows(c.Get("bound")) {
				b.Bound(c, row, lower, upper)
			}
		default:
			c.Only("fix", "equal", "equal_across_periods", "bound", "define", "value", "lower", "upper", "as", "where")
			c.Fail("use fix, equal, equal_across_periods, bound or define", "this constraint does not say what to do")
		}
	}
}

// tieAcrossPeriods ties the rows that differ only in their period, within each group.
func (b Builder) tieAcrossPeriods(at yamlfile.Node, rows []int) {
	first := map[Key]int{}
	for _, row := range rows {
		key := b.Rows[row].Key
		groups := []string{key.Group}
		if key.Period = 0; key.Group == "" && b.Grouped() {
			groups = b.Groups.Names
		}
		for _, key.Group = range groups {
			if _, seen := first[key]; !seen {
				first[key] = row
			}
			b.Tie(at, []int{first[key], row})
		}
	}
}

// ReadBounds reads the keys lower and upper.
func ReadBounds(n yamlfile.Node) (lower, upper float64) {
	lower, upper = n.Get("lower").NumberOr(math.Inf(-1)), n.Get("upper").NumberOr(math.Inf(1))
	if lower > upper {
		n.Fail("swap them", "contradictory constraints: lower (%v) is above upper (%v)", lower, upper)
	}
	return lower, upper
}

// SumTolerance is how far from one weights may sum, as when they were rounded for a file.
const SumTolerance = 1e-6

// settle checks that the rows can sum to one, and fixes those that have no choice.
func (b Builder) settle(at yamlfile.Node, simplex []int) (changed bool) {
	var free []int
	fixed, least, most, oneClass := 0.0, 0.0, 0.0, true
	for _, row := range simplex {
		r := b.Leader(row)
		if r.Fixed {
			fixed += r.Value
			continue
		}
		free, least, most = append(free, row), least+r.Lower, most+r.Upper
		oneClass = oneClass && r == b.Leader(free[0])
	}
	if fixed+least > 1+SumTolerance || fixed+most < 1-SumTolerance {
		b.contradiction(at, simplex[0], "and the weights beside it cannot sum to one")
	}
	for _, row := range free {
		switch r := b.Leader(row); {
		case fixed+least > 1-1e-12:
			b.Fix(at, row, r.Lower)
		case fixed+most < 1+1e-12:
			b.Fix(at, row, r.Upper)
		case oneClass:
			b.Fix(at, row, (1-fixed)/float64(len(free)))
		default:
			return false
		}
	}
	return len(free) > 0
}

// Finish gives every row the constraints of its class.
func (b Builder) Finish(at yamlfile.Node) {
	for _, c := range *b.defines {
		b.define(c)
	}
	b.defineRemainders(at)
	for changed := true; changed; {
		changed = false
		for _, simplex := range b.Simplexes {
			changed = b.settle(at, simplex) || changed
		}
	}
	for i := range b.Rows {
		key := b.Rows[i].Key
		b.Rows[i] = *b.Leader(i)
		b.Rows[i].Key = key
	}
	b.orderDefinitions()
	if free := len(b.Classes()); free > MaxFree {
		at.Fail("tie periods with a stagemap or constraints", "the model has %d free parameters, more than the limit of %d", free, MaxFree)
	}
}
