package optimize

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
)

// involved is the share of a flat direction, in standard errors, above which a parameter is part of it.
const involved = 1e-7

// flatSpace holds the flat directions, by row, each row in units of its own information.
type flatSpace struct {
	*model.Model
	directions [][]float64
	units      []float64
}

func (m *metric) flatSpace(of *model.Model) flatSpace {
	// A weight that follows others has no information of its own; it gets theirs.
	units := make([]float64, len(m.origin))
	for j, x := range m.coordinates {
		for _, move := range x.moves {
			units[move.Row] = max(units[move.Row], math.Sqrt(m.diagonal[j]))
		}
	}
	space := flatSpace{Model: of, units: units}
	for _, direction := range m.directions(m.flat) {
		dense := direction.Dense(len(units))
		floats.Mul(dense, units)
		floats.Scale(1/floats.Norm(dense, math.Inf(1)), dense)
		space.directions = append(space.directions, dense)
	}
	return space
}

// moves reports whether some flat direction changes a row.
func (f flatSpace) moves(row int) bool {
	return slices.ContainsFunc(f.directions, func(d []float64) bool { return math.Abs(d[row]) > involved })
}

// normalization is a row whose fixing the user would recognise as a remedy.
type normalization struct {
	row    int
	advice string
}

// normalizations proposes one for each factor and period in which every loading, or every intercept, is adrift.
func (f flatSpace) normalizations(idle func(row int) bool) (proposals []normalization) {
	for _, kind := range []struct{ what, remedy string }{{"scale", "loadings"}, {"location", "intercepts"}} {
		for t := 0; f.Factor != nil && t < len(f.Steps); t++ {
			for factor, name := range f.States {
				var rows []int
				for _, measure := range f.Factor.Measures[t] {
					k := slices.Index(measure.Factors, factor)
					switch {
					case k < 0 || idle(measure.SD):
					case kind.what == "scale":
						rows = append(rows, measure.Loadings[k])
					default:
						rows = append(rows, measure.Intercept)
					}
				}
				if len(rows) > 0 && !slices.ContainsFunc(rows, func(row int) bool { return !f.moves(row) }) {
					proposals = append(proposals, normalization{rows[0],
						fmt.Sprintf("the %s of %s in period %d is not identified: fix one of its %s", kind.what, name, t, kind.remedy)})
				}
			}
		}
	}
	return proposals
}

// explain describes each flat direction. Gauss-Jordan elimination gives each its
// own row, the one to fix, which no other direction moves.
func (f flatSpace) explain(idle func(row int) bool) []string {
	var advice []string
	directions := make([][]float64, len(f.directions))
	for i := range directions {
		directions[i] = slices.Clone(f.directions[i])
	}
	eliminate := func(row int, text string) {
		done, best := len(advice), len(advice)
		for i := done; i < len(directions); i++ {
			if math.Abs(directions[i][row]) > math.Abs(directions[best][row]) {
				best = i
			}
		}
		if best == len(directions) || math.Abs(directions[best][row]) <= involved {
			return
		}
		directions[done], directions[best] = directions[best], directions[done]
		for i, d := range directions {
			if i != done {
				floats.AddScaled(d, -d[row]/directions[done][row], directions[done])
				floats.Scale(1/floats.Norm(d, math.Inf(1)), d)
			}
		}
		advice = append(advice, text)
	}
	for _, proposal := range f.normalizations(idle) {
		eliminate(proposal.row, proposal.advice)
	}
	for i := len(advice); i < len(directions); i++ {
		row := max(floats.MaxIdx(directions[i]), 0)
		if lowest := floats.MinIdx(directions[i]); -directions[i][lowest] > directions[i][row] {
			row = lowest
		}
		eliminate(row, fmt.Sprintf("%s is not identified: fix it or one that moves with it, or add measurements", f.Params.Rows[row].Key))
	}
	for i := range advice {
		var rows []int
		for row, x := range directions[i] {
			if math.Abs(x) > involved && f.Params.Rows[row].Class == row {
				rows = append(rows, row)
			}
		}
		advice[i] += " (these move together: " + listRows(f.Params, rows) + ")"
	}
	return advice
}

// listRows names rows, and counts those beyond the first few.
func listRows(p *model.Parameters, rows []int) string {
	const shown = 8
	var names []string
	for _, row := range rows[:min(len(rows), shown)] {
		names = append(names, p.Rows[row].String())
	}
	if len(rows) > shown {
		names = append(names, fmt.Sprintf("and %d more", len(rows)-shown))
	}
	return strings.Join(names, "; ")
}

// pinned returns the classes of weights that have nothing left to move against, because the others are held.
func (s *search) pinned() map[int]bool {
	pinned := map[int]bool{}
	for _, class := range s.params.Classes() {
		pinned[class[0]] = true
	}
	for _, x := range s.metric.coordinates {
		for _, move := range x.moves {
			delete(pinned, s.params.Rows[move.Row].Class)
		}
	}
	return pinned
}

// adrift reports for each row, as the user has it, whether a flat direction
// changes it. Far from the origin, the parts of such a change may cancel.
func (s *search) adrift(space flatSpace) []bool {
	adrift := make([]bool, len(s.values))
	for _, direction := range space.directions {
		var parts []filter.Direction
		for row, x := range direction {
			if math.Abs(x) > involved {
				parts = append(parts, filter.Direction{{Row: row, Slope: x / space.units[row]}})
			}
		}
		sums, sizes := make([]float64, len(adrift)), make([]float64, len(adrift))
		for _, move := range slices.Concat(s.restored(parts)...) {
			sums[move.Row], sizes[move.Row] = sums[move.Row]+move.Slope, sizes[move.Row]+math.Abs(move.Slope)
		}
		for row := range adrift {
			adrift[row] = adrift[row] || math.Abs(sums[row]) > involved*sizes[row]
		}
	}
	return adrift
}

// classify gives every row its status, and the result its verdict on identification.
func (s *search) classify(r *Result) {
	idle := map[int]bool{}
	for j, x := range s.metric.coordinates {
		idle[x.class] = s.metric.diagonal[j] == 0
	}
	isIdle := func(row int) bool { return idle[s.params.Rows[row].Class] }
	space := s.metric.flatSpace(s.Model())
	r.Unidentified = append(r.Unidentified, space.explain(isIdle)...)
	adrift, pinned := s.adrift(space), s.pinned()
	byStatus := map[Status][]int{}
	for i, row := range s.params.Rows {
		status := Free
		switch {
		case row.Fixed:
			status = Fixed
		case s.held[row.Class] || pinned[row.Class]:
			status = AtBound
		case isIdle(i) && s.absorbed(i):
			status = Unidentified
			r.Unidentified = append(r.Unidentified, fmt.Sprintf(
				"%s is not identified: a diffuse state can stand in for it; fix it, or give that state a prior", row.Key))
		case isIdle(i):
			status = Unused
		case adrift[i]:
			status = Unidentified
		case row.Class != i:
			status = Tied
		}
		if r.Status[i] = status; row.Class == i {
			byStatus[status] = append(byStatus[status], i)
		}
	}
	for _, row := range slices.Concat(s.params.Simplexes...) {
		if r.Status[row] == Free && s.values[row] < 1e-8 {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s is only %.1g and yet matters, so a few people decide it; if it is a CES weight, bound phi",
				s.params.Rows[row].Key, s.values[row]))
		}
	}
	r.Free -= len(byStatus[Unused])
	if rows := byStatus[Unused]; len(rows) > 0 {
		r.Warnings = append(r.Warnings, "no observation touches these parameters, so they are held at their start: "+listRows(s.params, rows))
	}
	if rows := byStatus[AtBound]; len(rows) > 0 {
		r.warnOfErrors("these parameters are at a bound and have no standard error; the others' are conditional on that: " + listRows(s.params, rows))
	}
}

// absorbed reports whether an idle row does reach the observations, but only as far as a diffuse state can undo.
func (s *search) absorbed(row int) bool {
	if s.Model().Diffuse == nil {
		return false
	}
	values := slices.Clone(s.values)
	values[row] += 1 + math.Abs(values[row])
	predict := func(values []float64) (y []float64) {
		n := s.Model().Numeric(s.Panel(), values, s.Machine().Backend)
		x := slices.Repeat([]float64{1}, len(n.States))
		for series, last := range s.Panel().Last {
			if last < 0 {
				continue
			}
			for j, mean := range n.Observation(series, int(last), n.Transition(series, max(int(last), 1), x)) {
				if !math.IsNaN(s.Panel().Value(n.Step(1).Equations[j].Column, series, int(last))) {
					y = append(y, mean)
				}
			}
		}
		return y
	}
	return !slices.Equal(predict(values), predict(s.values))
}
