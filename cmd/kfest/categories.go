package main

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/family"
)

// hintCategories gives the error of an ordered measure without categories the line to
// paste, with the values that the command's data have. If those cannot be read, the hint stays general.
func (a *app) hintCategories(err error) {
	var known *mistake.Error
	if !errors.As(err, &known) || a.command == nil || a.command.Flags().NArg() < 2 {
		return
	}
	column, name, lacks := family.LacksCategories(known)
	if !lacks {
		return
	}
	source, err := a.source(a.command.Flags().Arg(1))
	if err != nil {
		return
	}
	const absent = "\x00" // so that the rows are read as they come
	table, err := io.ReadPanel(source, io.PanelRequest{ID: absent, Period: absent, IDOptional: true, PeriodOptional: true, Labels: []string{column}})
	if err != nil {
		return
	}
	if values, ordered := inOrder(table.Labels[column].Values); len(values) >= 2 && len(values) <= family.MaxCategories {
		known.Hint = "with the values in the data, write " + family.CategoriesEntry(column, name, strings.Join(values, ", "))
		if !ordered {
			known.Hint += ", and put the labels in rising order"
		}
	}
}

// inOrder returns the distinct codes in rising order, or else the labels, quoted.
func inOrder(values []string) (list []string, ordered bool) {
	number := func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }
	if slices.ContainsFunc(values, func(text string) bool { _, err := number(text); return err != nil }) {
		for _, label := range values {
			list = append(list, strconv.Quote(label))
		}
		return list, false
	}
	compare := func(a, b string) int {
		x, _ := number(a)
		y, _ := number(b)
		return cmp.Compare(x, y)
	}
	return slices.CompactFunc(slices.SortedFunc(slices.Values(values), compare), func(a, b string) bool { return compare(a, b) == 0 }), true
}
