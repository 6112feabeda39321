package io

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/spelling"
	"github.com/kfest/kfest/internal/io/table"
)

const wideNamesHint = "rename or remove a column, and put an underscore before each period, as in y1_0"

// labelStyle ranks the ways of joining a period to a name, from the least to the most certain.
type labelStyle int

const (
	noLabel    labelStyle = iota
	wordLabel             // read_wave2
	gluedLabel            // read2
	plainLabel            // read_2
)

// wideNames takes the names of a wide file's columns apart.
type wideNames struct {
	id       string
	stems    []string // the variables' names, folded
	isListed func(label string) bool
}

func newWideNames(req PanelRequest) wideNames {
	w := wideNames{id: spelling.Fold(req.ID), isListed: table.OneOf(req.Periods)}
	for _, name := range slices.Concat(req.Numbers, req.Optional, req.Labels) {
		w.stems = append(w.stems, spelling.Fold(name))
	}
	return w
}

func (w wideNames) isWanted(name string) bool {
	name = spelling.Fold(name)
	return name != "" && name == w.id || slices.ContainsFunc(w.stems, func(stem string) bool {
		_, style := w.label(name, stem)
		return name == stem || style != noLabel
	})
}

// label returns the period in a folded column name that starts with the stem.
func (w wideNames) label(name, stem string) (string, labelStyle) {
	label, found := strings.CutPrefix(name, stem)
	if !found || label == "" {
		return "", noLabel
	}
	style := gluedLabel
	if strings.ContainsAny(label[:1], "_. ") {
		label, style = label[1:], plainLabel
	}
	if literal.IsDigits(label) || w.isListed(label) {
		return label, style
	}
	word, digits, after := literal.CutLastNumber(label)
	switch strings.TrimRight(word, "_. ") {
	case "t", "w", "wave", "time", "period", "round", "year", "age", "grade", "visit":
		if style == plainLabel && digits != "" && after == "" {
			return label, wordLabel
		}
	}
	return "", noLabel
}

// assign gives each variable its columns with a label.
func (w wideNames) assign(h table.Header, variables []*wideVariable) error {
	// Longer names choose first: y10_2 and y102 belong to y10 rather than y1.
	variables = slices.Clone(variables)
	slices.SortStableFunc(variables, func(a, b *wideVariable) int { return len(b.name) - len(a.name) })
	folded, owners := make([]string, len(h.Names)), make([]string, len(h.Names))
	for i, name := range h.Names {
		if folded[i] = spelling.Fold(name); folded[i] == w.id {
			owners[i] = name
		}
	}
	for _, v := range variables {
		stem, best := spelling.Fold(v.name), noLabel
		for column, name := range folded {
			if label, style := w.label(name, stem); style != noLabel && (owners[column] == "" || owners[column] == v.name) {
				v.columns = append(v.columns, wideColumn{column: column, label: label, style: style})
				best = max(best, style)
			}
		}
		v.keepStyle(h, best)
		for _, c := range v.columns {
			owners[c.column] = v.name
		}
		if v.columns == nil && v.constant >= 0 {
			owners[v.constant] = v.name
		}
	}
	for _, v := range variables {
		if v.constant < 0 || v.columns == nil {
			continue
		}
		if owners[v.constant] == "" {
			return &mistake.Error{File: h.File, Line: h.Line, Hint: wideNamesHint,
				Cause: fmt.Sprintf("%s has both a column for all periods and one for a single period, %s",
					mistake.Quote(v.name), mistake.Quote(h.Names[v.columns[0].column]))}
		}
		v.constant = -1 // y10 is y1 in period 0, since y100 is y10 in period 0
	}
	return nil
}

// keepStyle drops the columns that only resemble the variable's: read_wave2
// beside read_2, and Read_2 beside read_2. Both read2 and read_2 stay, so that
// a clash is reported.
func (v *wideVariable) keepStyle(h table.Header, best labelStyle) {
	exact := map[string]bool{}
	isExact := func(c wideColumn) bool { return strings.HasPrefix(h.Names[c.column], v.name) }
	for _, c := range v.columns {
		exact[c.label] = exact[c.label] || isExact(c)
	}
	v.columns = slices.DeleteFunc(v.columns, func(c wideColumn) bool {
		return c.style == wordLabel && best > wordLabel || exact[c.label] && !isExact(c)
	})
}

// warnOfDoubleMeanings points out a column such as x2 that is read as a variable
// of its own, although it would fill a period that x lacks.
func (p *Panel) warnOfDoubleMeanings(h table.Header, w wideNames, plan *widePlan) {
	for _, v := range plan.variables {
		if v.constant < 0 {
			continue
		}
		name := h.Names[v.constant]
		for _, other := range plan.variables {
			label, style := w.label(spelling.Fold(name), spelling.Fold(other.name))
			if other.columns != nil && style == other.columns[0].style {
				p.warn("column %s is read as one value for all periods, not as %s in period %s", mistake.Quote(name), mistake.Quote(other.name), label)
			}
		}
	}
}
