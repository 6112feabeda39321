package io

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
)

// Labels is a column of text.
type Labels struct {
	Codes  []int32 // by row, into Values; -1 is missing
	Values []string
}

func (l Labels) clone() Labels {
	return Labels{slices.Clone(l.Codes), slices.Clone(l.Values)}
}

// recode gives each row the new code of its old one.
func (l *Labels) recode(newCodes []int32, values []string) {
	for row, code := range l.Codes {
		if code >= 0 {
			l.Codes[row] = newCodes[code]
		}
	}
	l.Values = values
}

// rewrite changes each value, and merges those that become equal.
func (l *Labels) rewrite(change func(string) string) {
	changed := false
	for i, value := range l.Values {
		l.Values[i] = change(value)
		changed = changed || l.Values[i] != value
	}
	if changed {
		l.sortNaturally()
	}
}

func (l *Labels) sortNaturally() {
	values := l.Values
	if !l.rise(func(a, b int32) int { return compareNaturally(values[a], values[b]) }) {
		l.reorder(naturalOrder(values), func(a, b int32) bool { return values[a] == values[b] })
	}
}

func (l *Labels) rise(compare func(a, b int32) int) bool {
	for code := int32(1); int(code) < len(l.Values); code++ {
		if compare(code-1, code) >= 0 {
			return false
		}
	}
	return true
}

// sort orders the values by their old codes and merges those that compare
// equal, keeping the shortest. It returns the old code of each new one, or nil
// if nothing moved.
func (l *Labels) sort(compare func(a, b int32) int) (oldCodes []int32) {
	if l.rise(compare) {
		return nil
	}
	order := make([]int32, len(l.Values))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		if c := compare(a, b); c != 0 {
			return c
		}
		return cmp.Or(len(l.Values[a])-len(l.Values[b]), strings.Compare(l.Values[a], l.Values[b]))
	})
	return l.reorder(order, func(a, b int32) bool { return compare(a, b) == 0 })
}

// reorder puts the values in the order of their old codes, and merges neighbours that are the same.
func (l *Labels) reorder(order []int32, same func(a, b int32) bool) (oldCodes []int32) {
	newCodes, values := make([]int32, len(order)), make([]string, 0, len(order))
	oldCodes = order[:0]
	for _, old := range order {
		if len(oldCodes) == 0 || !same(oldCodes[len(oldCodes)-1], old) {
			oldCodes, values = append(oldCodes, old), append(values, l.Values[old])
		}
		newCodes[old] = int32(len(values) - 1)
	}
	l.recode(newCodes, values)
	return oldCodes
}

// keep drops the other values and marks their rows as missing.
func (l *Labels) keep(wanted func(code int) bool) {
	newCodes := make([]int32, len(l.Values))
	var values []string
	for code, value := range l.Values {
		if newCodes[code] = -1; wanted(code) {
			newCodes[code] = int32(len(values))
			values = append(values, value)
		}
	}
	l.recode(newCodes, values)
}

func (l *Labels) dropUnused() {
	used := make([]bool, len(l.Values))
	for _, code := range l.Codes {
		if code >= 0 {
			used[code] = true
		}
	}
	l.keep(func(code int) bool { return used[code] })
}

func (l Labels) firstRow(code int) int { return slices.Index(l.Codes, int32(code)) }

// missingTest returns a test for the values that mean "missing". NA is one
// among numbers, but among words it may be a country.
func (l Labels) missingTest() func(string) bool {
	amongWords := slices.ContainsFunc(l.Values, literal.IsMissingMark) && slices.ContainsFunc(l.Values, func(value string) bool {
		return !literal.IsMissingMark(value) && !strings.ContainsAny(value, "0123456789")
	})
	return func(value string) bool {
		return literal.IsMissingMark(value) && (!amongWords || !strings.EqualFold(value, "NA") && value != "Nan")
	}
}
