package family

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// MaxCategories is the limit on an ordered measure's categories.
const MaxCategories = 100

// Keys lists, for each family, the keys of its entry in measurement_models.
var Keys = map[string][]string{
	"gaussian": {"family"}, "poisson": {"family"}, "negative_binomial": {"family"}, "binomial": {"family", "trials"},
	"probit": {"family", "categories"}, "logit": {"family", "categories"},
	"ordered_probit": {"family", "n_categories", "categories"}, "ordered_logit": {"family", "n_categories", "categories"},
	"tobit": {"family", "lower", "upper", "interval_columns"},
}

// Declared holds the families that a model file declares, by column.
type Declared map[string]Family

// Of returns a column's family, which is Gaussian unless another is declared.
func (d Declared) Of(column string) Family {
	if f, declared := d[column]; declared {
		return f
	}
	return Gaussian
}

// Read reads the map measurement_models, which may be absent, for a model with these measures.
func Read(n yamlfile.Node, measures []string) Declared {
	declared := Declared{}
	for _, entry := range n.Entries() {
		if !slices.Contains(measures, entry.Name) {
			entry.Key.Fail(mistake.Suggest(entry.Name, measures), "%q is not a measure of this model", entry.Name)
		}
		if !entry.Value.IsMap() {
			entry.Key.Fail(fmt.Sprintf("write it like %s: {family: probit}", entry.Name), "%q needs a map with its family", entry.Name)
		}
		f := readFamily(entry.Name, entry.Value)
		for _, column := range f.Spec().Columns {
			if column == entry.Name || f.Spec().Kind == Censored && slices.Contains(measures, column) {
				entry.Value.Fail("name a column of its own", "%q is already a measure", column)
			}
		}
		declared[entry.Name] = f
	}
	return declared
}

func readFamily(column string, n yamlfile.Node) Family {
	at := n.Get("family").Required("{family: probit}")
	d := &described{name: at.Text()}
	if Keys[d.name] == nil {
		at.Fail(mistake.Suggest(d.name, slices.Sorted(maps.Keys(Keys))), "there is no family %q", d.name)
	}
	n.Only(Keys[d.name]...)
	switch d.name {
	case "gaussian":
		return Gaussian
	case "probit", "logit":
		d.spec = readBinary(n)
	case "ordered_probit", "ordered_logit":
		d.spec = readOrdered(column, d.name, n)
	case "tobit":
		d.spec = readCensored(n)
		return tobit{d}
	case "binomial":
		d.spec = readTrials(n.Get("trials").Required("trials: 20, or trials: COLUMN"))
		return binomial{d}
	default:
		d.spec = Spec{Kind: Count, Dispersed: d.name == "negative_binomial"}
		return count{d}
	}
	if d.spec.Logistic = d.name == "logit" || d.name == "ordered_logit"; d.spec.Logistic {
		return logit{categorical{d}}
	}
	return probit{categorical{d}}
}

func readBinary(n yamlfile.Node) Spec {
	list := n.Get("categories")
	if !list.Present() {
		return Spec{Kind: Categorical, Categories: positions(2)}
	}
	s := readCategories(list)
	if len(s.Categories) != 2 {
		list.Fail("use ordered_probit or ordered_logit", "a binary measure has two categories, not %d", len(s.Categories))
	}
	return s
}

func readOrdered(column, name string, n yamlfile.Node) (s Spec) {
	switch size, list := n.Get("n_categories"), n.Get("categories"); {
	case list.Present():
		if s = readCategories(list); size.Present() && size.Int(2, MaxCategories) != len(s.Categories) {
			size.Fail("keep categories alone", "n_categories is %s, but categories lists %d", size.Text(), len(s.Categories))
		}
	case size.Present():
		s = Spec{Kind: Categorical, Categories: positions(size.Int(2, MaxCategories))}
	default:
		n.Fail(fmt.Sprintf("list them in rising order, as in %s, or write n_categories: K for the codes 0 to K−1",
			CategoriesEntry(column, name, "1, 2, 3")), undeclaredCategories, name, column)
	}
	s.Cutpoints = len(s.Categories) - 1
	return s
}

const undeclaredCategories = "the family %s needs the categories of %q"

// LacksCategories returns the column and the family of the entry that an error of Read is about, if it lacks its categories.
func LacksCategories(err *mistake.Error) (column, name string, lacks bool) {
	opening, _, _ := strings.Cut(undeclaredCategories, "%")
	_, scanErr := fmt.Sscanf(err.Cause[max(strings.Index(err.Cause, opening), 0):], undeclaredCategories, &name, &column)
	return column, name, scanErr == nil
}

// CategoriesEntry returns the entry of measurement_models for an ordered measure with the listed categories.
func CategoriesEntry(column, name, list string) string {
	return fmt.Sprintf("%s: {family: %s, categories: [%s]}", column, name, list)
}

func positions(n int) []float64 {
	codes := make([]float64, n)
	for k := range codes {
		codes[k] = float64(k)
	}
	return codes
}

// readCategories reads codes, or labels if any entry is no number.
func readCategories(list yamlfile.Node) Spec {
	items, names := list.Items(), list.Names()
	if len(names) < 2 || len(names) > MaxCategories {
		list.Fail("list every category, in rising order", "a measure has from 2 to %d categories, not %d", MaxCategories, len(names))
	}
	if slices.ContainsFunc(names, func(name string) bool { _, err := strconv.ParseFloat(name, 64); return err != nil }) {
		return Spec{Kind: Categorical, Categories: positions(len(names)), Labels: names}
	}
	s := Spec{Kind: Categorical}
	for k, item := range items {
		if s.Categories = append(s.Categories, item.Number()); k > 0 && s.Categories[k] <= s.Categories[k-1] {
			item.Fail("list the codes in rising order; a reversed item gets a negative loading", "%s follows %s", names[k], names[k-1])
		}
	}
	return s
}

func readCensored(n yamlfile.Node) Spec {
	s := Spec{Kind: Censored, Upper: n.Get("upper").NumberOr(math.Inf(1))}
	// An absent lower bound is 0, but one that is null is none.
	if slices.ContainsFunc(n.Entries(), func(e yamlfile.Entry) bool { return e.Name == "lower" }) {
		s.Lower = n.Get("lower").NumberOr(math.Inf(-1))
	}
	if s.Lower >= s.Upper {
		n.Fail("lower is 0 unless it is given; write lower: null for none", "lower (%v) is not below upper (%v)", s.Lower, s.Upper)
	}
	if ends := n.Get("interval_columns"); ends.Present() {
		if s.Columns = ends.Names(); len(s.Columns) != 2 {
			ends.Fail("write it like interval_columns: [low, high]", "an interval has two ends, not %d", len(s.Columns))
		}
	}
	return s
}

func readTrials(n yamlfile.Node) Spec {
	s := Spec{Kind: Successes, Logistic: true}
	var err error
	if s.Trials, err = strconv.ParseFloat(n.Text(), 64); err != nil {
		s.Trials, s.Columns = 0, []string{n.Text()}
	} else if s.Trials < 1 || !isCount(s.Trials) {
		n.Fail("give a whole number from 1 on, or a column's name", "there cannot be %s trials", n.Text())
	}
	return s
}
