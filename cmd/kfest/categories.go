package main

import (
	"cmp"
	"errors"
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
	request := io.PanelRequest{ID: absent, Period: absent, IDOptional: true, PeriodOptional: true}
	if a.data.Wide {
		request = io.PanelRequest{ID: cmp.Or(a.data.ID, "id"), Period: absent, IDOptional: true, Wide: true}
	}
	values, ordered, err := io.ListCategories(source, request, column)
	if err != nil || len(values) < 2 || len(values) > family.MaxCategories {
		return
	}
	for k, value := range values {
		if _, err := strconv.ParseFloat(value, 64); err != nil {
			values[k] = strconv.Quote(value)
		}
	}
	known.Hint = "with the values in the data, write " + family.CategoriesEntry(column, name, strings.Join(values, ", "))
	if !ordered {
		known.Hint += ", and put the labels in rising order"
	}
}
