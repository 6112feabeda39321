package inference

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model/params"
)

var keyFields = []string{"category", "period", "name1", "name2", "group"}

func fieldsOf(k params.Key) []string {
	return []string{k.Category, strconv.Itoa(k.Period), k.Name1, k.Name2, k.Group}
}

// SelectEstimates returns, in the table's order, the positions of the estimates that are not
// fixed and match any of the selectors, each of the form category=transition,name2=phi.
func SelectEstimates(table []Estimate, selectors []string) (positions []int, err error) {
	for _, selector := range selectors {
		matches, err := matching(table, selector)
		if err != nil {
			return nil, err
		}
		first := table[matches[0]]
		if matches = slices.DeleteFunc(matches, func(i int) bool { return table[i].Status == Fixed }); len(matches) == 0 {
			return nil, &mistake.Error{Cause: fmt.Sprintf("--rows %s matches only rows that the model fixes, such as %s", selector, first.Key),
				Hint: "choose a row that is estimated"}
		}
		positions = append(positions, matches...)
	}
	slices.Sort(positions)
	return slices.Compact(positions), nil
}

func matching(table []Estimate, selector string) ([]int, error) {
	fail := func(hint, format string, args ...any) ([]int, error) {
		return nil, &mistake.Error{Cause: fmt.Sprintf("--rows %s: ", selector) + fmt.Sprintf(format, args...), Hint: hint}
	}
	var conditions []string
	for part := range strings.SplitSeq(selector, ",") {
		if last := len(conditions) - 1; last >= 0 && !strings.Contains(part, "=") {
			conditions[last] += "," + part // a name with a comma
		} else {
			conditions = append(conditions, part)
		}
	}
	matches := make([]int, len(table))
	for i := range matches {
		matches[i] = i
	}
	for _, condition := range conditions {
		name, wanted, found := strings.Cut(condition, "=")
		name, wanted = strings.TrimSpace(name), strings.TrimSpace(wanted)
		field := slices.Index(keyFields, name)
		if !found {
			return fail("write it as in category=transition,name2=phi", "%q is not KEY=VALUE", condition)
		} else if field < 0 {
			return fail(mistake.Suggest(name, keyFields), "the estimates have no key %q", name)
		}
		var known []string
		for _, i := range matches {
			known = append(known, fieldsOf(table[i].Key)[field])
		}
		if matches = slices.DeleteFunc(matches, func(i int) bool { return fieldsOf(table[i].Key)[field] != wanted }); len(matches) == 0 {
			slices.Sort(known)
			return fail(mistake.Suggest(wanted, slices.Compact(known)), "no row here has the %s %q", name, wanted)
		}
	}
	return matches, nil
}
