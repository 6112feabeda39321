package panel

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model/family"
)

// CheckMeasures refuses measures whose variance could not be estimated, and
// warns of those that are modelled as continuous but do not look it.
func (p *Panel) CheckMeasures() (warnings []string, err error) {
	m := p.schema
	var measures []Measure                                                 // one for each column
	values, binary := make([]valueSet, len(m.Columns)), map[int]valueSet{} // by column; binary in some period
	for kind, step := range m.Measures {
		if !m.Grid && kind == 0 {
			continue // the first step is like the others
		}
		rows := p.rowsOfKind(kind)
		for _, measure := range step {
			var here valueSet
			here.addRows(p.columns[measure.Column], rows)
			if len(here.distinct) == 1 && measure.isContinuous() {
				return nil, p.constantMeasure(measure, here.distinct[0], kind)
			}
			values[measure.Column].merge(here)
			if here.list() == binaryList {
				binary[measure.Column] = here
			}
			if !slices.ContainsFunc(measures, func(other Measure) bool { return other.Column == measure.Column }) {
				measures = append(measures, measure)
			}
		}
		if err := p.checkTwins(step, rows, kind); err != nil {
			return nil, err
		}
	}
	for _, measure := range measures {
		if all := values[measure.Column]; len(all.distinct) == 1 && measure.Extra == nil {
			return nil, p.constantMeasure(measure, all.distinct[0], -1)
		}
	}
	for column, set := range binary {
		if len(values[column].distinct) > handful || values[column].count < fewestRows {
			values[column] = set
		}
	}
	return p.warnOfItems(measures, values), nil
}

// rowsOfKind lists the rows of one period of a grid, or else all rows.
func (p *Panel) rowsOfKind(kind int) (rows []int32) {
	if !p.schema.Grid {
		return p.rows
	}
	for series := range p.Series() {
		if row := p.rowsOf(series)[kind]; row >= 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

func (p *Panel) where(kind int) string {
	if p.schema.Grid && kind >= 0 {
		return "period " + p.Period(0, kind)
	}
	return "every row"
}

func (p *Panel) constantMeasure(measure Measure, value float64, kind int) error {
	problem := &mistake.Error{File: p.File, Column: p.schema.Columns[measure.Column].Name,
		Hint: "it says nothing of the state, and its variance would go to zero: leave it out there, or mark the value missing with --na"}
	text := fmt.Sprint(value)
	if spec := measure.spec(); spec.Kind != family.Continuous {
		if problem.Hint = "it says nothing of the state: leave it out of the model"; spec.Labels != nil {
			text = spec.Labels[int(value)]
		}
	}
	problem.Cause = fmt.Sprintf("the measure is constant (%s) in %s", text, p.where(kind))
	return problem
}

const (
	handful    = 7  // the most values that a survey item is taken to have
	fewestRows = 30 // in which so few values are no accident
	binaryList = "0, 1"
)

// A valueSet holds a column's distinct values, up to one more than a handful.
type valueSet struct {
	distinct []float64
	count    int
}

func (s *valueSet) add(y float64) {
	if len(s.distinct) <= handful && !slices.Contains(s.distinct, y) {
		s.distinct = append(s.distinct, y)
	}
}

func (s *valueSet) addRows(column []float64, rows []int32) {
	for i := 0; i < len(rows) && len(s.distinct) <= handful; i++ {
		if y := column[rows[i]]; !math.IsNaN(y) {
			s.add(y)
			s.count++
		}
	}
}

func (s *valueSet) merge(other valueSet) {
	for _, y := range other.distinct {
		s.add(y)
	}
	s.count += other.count
}

func (s *valueSet) list() string {
	var codes []string
	for _, y := range slices.Sorted(slices.Values(s.distinct)) {
		codes = append(codes, literal.NumberText(y))
	}
	return strings.Join(codes, ", ")
}

// warnOfItems gives one warning for all the continuous measures that have the same few values.
func (p *Panel) warnOfItems(measures []Measure, values []valueSet) (warnings []string) {
	var lists []string
	names := map[string][]string{}
	for _, measure := range measures {
		set := values[measure.Column]
		suspects := p.source.Suspects[p.schema.Columns[measure.Column].Name] // which must not become categories
		set.distinct = slices.DeleteFunc(slices.Clone(set.distinct), func(y float64) bool { return len(set.distinct) <= handful && slices.Contains(suspects, y) })
		list := set.list()
		if !measure.isContinuous() || list != binaryList && (len(set.distinct) > handful || len(set.distinct) < 2 || set.count < fewestRows) {
			continue
		}
		if names[list] == nil {
			lists = append(lists, list)
		}
		names[list] = append(names[list], p.schema.Columns[measure.Column].Name)
	}
	for _, list := range lists {
		first, who, verb, takes := names[list][0], phrase.Abbreviate(names[list]), "is", "takes"
		if len(names[list]) > 1 {
			verb, takes = "are", "take"
		}
		what, entry := fmt.Sprintf("%s only the values %s", takes, list), family.CategoriesEntry(first, "ordered_probit", list)
		if list == binaryList {
			what, entry = verb+" binary, taking only the values 0 and 1", first+": {family: probit}"
		} else if strings.Count(list, ",") == 1 {
			entry = family.CategoriesEntry(first, "probit", list)
		}
		warnings = append(warnings, fmt.Sprintf("%s: %s %s, but %s modelled as continuous; for an item, write measurement_models: {%s}", p.File, who, what, verb, entry))
	}
	return warnings
}

// checkTwins refuses two measures of which one is a copy of the other, perhaps in
// other units. The likelihood has no maximum then: it rises as both noises vanish.
func (p *Panel) checkTwins(step []Measure, rows []int32, kind int) error {
	step = slices.DeleteFunc(slices.Clone(step), func(m Measure) bool { return !m.isContinuous() })
	observed := make([]int32, 0, len(rows))
	for j, a := range step[:max(0, len(step)-1)] {
		x, nameA := p.columns[a.Column], p.schema.Columns[a.Column].Name
		observed = observed[:0]
		for _, row := range rows {
			if !math.IsNaN(x[row]) {
				observed = append(observed, row)
			}
		}
		for _, b := range step[j+1:] {
			nameB := p.schema.Columns[b.Column].Name
			if relation := twinRelation(x, p.columns[b.Column], observed); relation != "" && nameA != nameB && !a.keepsNoise() && !b.keepsNoise() {
				return &mistake.Error{File: p.File, Hint: "both their variances would go to zero: leave one of them out",
					Cause: fmt.Sprintf("the measures %q and %q are %s in %s", nameA, nameB, relation, p.where(kind))}
			}
		}
	}
	return nil
}

// twinRelation says how y follows from x in the rows that have both, or returns "" if it does not.
func twinRelation(x, y []float64, rows []int32) string {
	const (
		patience = 2000 // rows without both, after which two measures are taken never to meet
		rounding = 1e-6 // of single precision
	)
	var x0, y0, slope float64
	shared, varied, equal := 0, 0, true
	for i, row := range rows {
		switch a, b := x[row], y[row]; {
		case math.IsNaN(b) && shared == 0 && i > patience:
			return ""
		case math.IsNaN(b):
			continue
		case shared == 0:
			x0, y0 = a, b
		case varied == 0 && a != x0:
			slope, varied = (b-y0)/(a-x0), 1
		case math.Abs(b-y0-slope*(a-x0)) > rounding*math.Abs(b-y0):
			return ""
		case a != x0:
			varied++
		}
		shared, equal = shared+1, equal && x[row] == y[row]
	}
	switch {
	case equal && varied >= 3:
		return "identical"
	case slope != 0 && varied >= 10:
		return "identical but for their units"
	}
	return ""
}
