package inference

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// item is a measure that is not continuous in one period and group, or in all steps of the system form.
type item struct {
	model.Equation
	*family.Spec
	model         *model.Model // as it is for the group
	period, group int
	groupName     string
	where         string // " in period 2", or nothing
	data          []datum
}

// datum is where an item was observed, and whether what was observed grows unlikely as its index falls or rises.
type datum struct {
	series, step             int
	y                        float64
	boundsBelow, boundsAbove bool
}

func itemsOf(m *model.Model, data *panel.Panel) (items []item) {
	for period, step := range m.Steps {
		for _, e := range step.Equations {
			if e.Family.Spec().Kind == family.Continuous || !m.Grid && period > 0 {
				continue
			}
			for group := range max(len(m.Params.Groups.Names), 1) {
				it := item{Equation: e, Spec: e.Family.Spec(), model: m.InGroup(group), period: period, group: group}
				if m.Grid && len(m.Steps) > 1 {
					it.where = fmt.Sprintf(" in period %d", period)
				}
				if m.Params.Grouped() {
					it.groupName = m.Params.Groups.Names[group]
					it.where += " in the group " + it.groupName
				}
				if it.collect(data); len(it.data) > 0 {
					items = append(items, it)
				}
			}
		}
	}
	return items
}

// class returns that of one of the item's rows in its group, or none.
func (it item) class(p *params.Table, key params.Key) int {
	for _, key.Group = range []string{"", it.groupName} {
		if row, found := p.Find(key); found {
			return p.Rows[row].Class
		}
	}
	return none
}

func (it *item) collect(data *panel.Panel) {
	extra := make([]float64, len(it.Extra))
	for series := range data.Series() {
		last := int(data.Last[series])
		if p := it.model.Params; p.Grouped() && data.Value(p.Groups.Column, series, 0) != float64(it.group) {
			continue
		}
		if it.model.Grid {
			last = min(last, it.period)
		}
		for t := it.period; t <= last && data.Counts(series); t++ {
			for k, column := range it.Extra {
				extra[k] = data.Value(column, series, t)
			}
			if y := data.Value(it.Column, series, t); it.IsObserved(y, extra) {
				below, above := it.Bounds(y, extra)
				it.data = append(it.data, datum{series, t, y, below, above})
			}
		}
	}
}

// judgeMeasures names what the data of measures that are not continuous cannot identify. It comes first
// in the verdict, because a search that fails for that reason fails in other ways too.
func (s judge) judgeMeasures(r *Result) {
	m, data := s.Likelihood.Model(), s.Likelihood.Panel()
	if m.IsGaussian() {
		return
	}
	var verdicts []string
	blame := func(verdict string, rows ...int) {
		verdicts = append(verdicts, verdict)
		for i, row := range s.Params.Rows {
			if !row.Fixed && slices.ContainsFunc(rows, func(other int) bool { return s.Params.Rows[other].Class == row.Class }) {
				r.Status[i] = Unidentified
			}
		}
	}
	items := itemsOf(m, data)
	emptyCategories(m, s.Params, items, blame)
	if len(verdicts) == 0 {
		s.separation(items, blame)
	}
	r.Unidentified = append(verdicts, r.Unidentified...)
	if len(verdicts) > 0 && !r.Converged && r.Iterations > 0 {
		r.Stop = "did not converge, because the data leave a parameter without a best value"
	}
}

// gap is a category as the classes of the rows at its ends. An open end is none.
type gap struct{ lower, upper int }

// What can stand at the end of a gap beside a class.
const (
	none = -1 - iota
	atZero
	anyIntercept
)

// gaps returns an item's categories, and whether each was chosen. A count or a censored measure has
// two: what keeps its intercept from rising without end, and what keeps it from falling.
func (it item) gaps(p *params.Table) (gaps []gap, chosen []bool) {
	// The first cutpoint is fixed, and the intercept moves in its place.
	ends := []int{none, it.class(p, params.NewKey(params.Controls, it.period, it.Name, params.Intercept))}
	for k, key := range params.ShapeKeys(it.Spec, it.period, it.Name) {
		if k > 0 {
			ends = append(ends, it.class(p, key))
		}
	}
	ends, chosen = append(ends, none), make([]bool, len(ends))
	for _, d := range it.data {
		if it.Kind == family.Categorical {
			chosen[it.Position(d.y)] = true
		} else {
			chosen[0], chosen[1] = chosen[0] || d.boundsAbove, chosen[1] || d.boundsBelow
		}
	}
	for k := range chosen {
		gaps = append(gaps, gap{ends[k], ends[k+1]})
	}
	if len(gaps) > 2 {
		gaps[1].lower = atZero // its width is the second cutpoint alone
	}
	return gaps, chosen
}

// emptyCategories finds the categories that nobody chose, and whose ends nothing else holds in place.
func emptyCategories(m *model.Model, p *params.Table, items []item, blame func(verdict string, rows ...int)) {
	held := map[gap]bool{}
	for _, it := range items {
		gaps, chosen := it.gaps(p)
		for k, g := range gaps {
			held[g] = held[g] || chosen[k]
			if k == 0 && len(gaps) > 2 { // the lowest category can vanish only if the second cutpoint follows the intercept
				held[gap{anyIntercept, gaps[1].upper}] = held[gap{anyIntercept, gaps[1].upper}] || chosen[0]
			}
		}
	}
	free := func(class int) bool { return class >= 0 && !p.Rows[class].Fixed }
	for _, it := range items {
		gaps, chosen := it.gaps(p)
		for k, g := range gaps {
			rows := slices.DeleteFunc([]int{g.lower, g.upper}, func(class int) bool { return !free(class) })
			lowest := k == 0 && len(gaps) > 2
			if lowest && !m.Grid { // a formula's intercept has no name
				rows = []int{gaps[1].upper}
			}
			if chosen[k] || held[g] && (m.Grid || !lowest) || len(rows) == 0 ||
				lowest && (!free(gaps[1].upper) || held[gap{anyIntercept, gaps[1].upper}]) {
				continue
			}
			blame(it.emptyVerdict(k, chosen), rows...)
		}
	}
}

func (it item) emptyVerdict(k int, chosen []bool) string {
	tie := func(categories string) string {
		switch {
		case it.groupName != "":
			return ", or let the groups share its rows"
		case it.where == "":
			return ""
		}
		return fmt.Sprintf(", or tie it across periods with {equal_across_periods: {category: %s, name1: %s}}", categories, it.Name)
	}
	if len(chosen) == 2 {
		return fmt.Sprintf("%s is at its %s for everyone%s, so its intercept is not identified: leave it out there%s",
			it.Name, [...]string{"highest", "lowest"}[k], it.where, tie("[controls, loadings]"))
	}
	neighbour, nearest := 0, math.MaxInt
	for other, is := range chosen {
		if distance := max(other-k, k-other); is && distance < nearest {
			neighbour, nearest = other, distance
		}
	}
	return fmt.Sprintf("nobody chose the category %s of %s%s, so a cutpoint is not identified: merge it with %s and drop it from the categories%s",
		it.CategoryName(k), it.Name, it.where, it.CategoryName(neighbour), tie("cutpoints"))
}
