package io

import (
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
)

// setPeople sets IDs and Person from the id column.
func (p *Panel) setPeople(ids Labels, column string) error {
	if err := p.checkKey(ids, column, "id"); err != nil {
		return err
	}
	if !slices.ContainsFunc(ids.Values, func(id string) bool { return !isWholeFloat(id) }) {
		// pandas writes 7.0 for the id 7 once its column has been floating point.
		ids.rewrite(func(id string) string { return strings.TrimSuffix(id, ".0") })
	}
	ids.sortNaturally()
	for _, id := range ids.Values {
		if !isWholeFloat(id) {
			continue
		}
		whole := strings.TrimSuffix(id, ".0")
		if _, found := slices.BinarySearchFunc(ids.Values, whole, compareNaturally); found {
			p.warn("ids are text, so %s and %s are different people", mistake.Quote(whole), mistake.Quote(id))
			break
		}
	}
	p.IDs, p.Person = ids.Values, ids.Codes
	return nil
}

func isWholeFloat(text string) bool {
	whole, found := strings.CutSuffix(text, ".0")
	return found && literal.IsDigits(whole)
}

// checkKey refuses an id or period column with a missing cell or a row of totals.
func (p *Panel) checkKey(key Labels, column, role string) error {
	last := len(key.Codes) - 1
	if code := int(key.Codes[last]); isSummaryWord(key.Values[code]) && key.firstRow(code) == last {
		return &mistake.Error{File: p.File, Line: p.Line(last), Column: column,
			Cause: mistake.Quote(key.Values[code]) + " marks a summary row, not data", Hint: "remove the row"}
	}
	code := slices.IndexFunc(key.Values, key.missingTest())
	if code < 0 {
		return nil
	}
	cause := "the " + role + " is missing"
	if key.Values[code] != "" {
		cause += " (" + mistake.Quote(key.Values[code]) + ")"
	}
	return &mistake.Error{File: p.File, Line: p.Line(key.firstRow(code)), Column: column, Cause: cause,
		Hint: "give every row its " + role + ", and remove totals and notes below the table"}
}

func isSummaryWord(text string) bool {
	switch strings.TrimSuffix(strings.ToLower(text), ":") {
	case "total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt":
		return true
	}
	return false
}

// markMissingLabels also sorts the labels, so that the order of rows never changes a code.
func (p *Panel) markMissingLabels(codes []string) {
	for name, labels := range p.Labels {
		isMissing, values := labels.missingTest(), labels.Values
		labels.keep(func(code int) bool { return !isMissing(values[code]) && !slices.Contains(codes, values[code]) })
		labels.sortNaturally()
		p.Labels[name] = labels
	}
}
