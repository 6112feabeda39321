package inference

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/simulate"
)

// separation finds the items that a column or the factors predict perfectly, so that a coefficient grows without end.
func (s judge) separation(items []item, blame func(verdict string, rows ...int)) {
	var found []separator
	held := map[int]bool{} // the classes of coefficients that some item's data hold in place
	for _, it := range items {
		for _, c := range s.separators(it) {
			found = append(found, c)
			for _, row := range c.rows {
				held[s.Params.Rows[row].Class] = held[s.Params.Rows[row].Class] || !c.separates
			}
		}
	}
	for _, c := range found {
		if !slices.ContainsFunc(c.rows, func(row int) bool { return held[s.Params.Rows[row].Class] }) {
			blame(fmt.Sprintf("%s separates %s perfectly%s, so %s is not identified: fix it or tie it to another, or merge the values of %[1]s",
				c.column, c.of.Name, c.of.where, params.ListRows(s.Params, c.rows)), c.rows...)
		}
	}
	if s.Likelihood.Model().Grid {
		s.noiselessItems(items, blame)
	}
}

// separator is a column in an item's index, with the free rows of its coefficient.
type separator struct {
	of        item
	column    string
	rows      []int
	separates bool
}

// noiseSD returns the size of an item's noise on its index's scale, where its family fixes that, and otherwise 1.
func (it item) noiseSD() float64 {
	variance, _ := it.LatentVariance(1)
	return math.Sqrt(variance)
}

// separators returns the columns of an item's index. One separates if the data that bound the index from above
// and from below do not overlap in it, and the fit has followed: the index changes by several noises across it.
func (s judge) separators(it item) (found []separator) {
	const followed = 4
	m, data := it.model, s.Likelihood.Panel()
	scope := model.NewScope(m.Params)
	g, one := scope.G, []graph.Num{scope.G.Const(1)}
	index := []graph.Num{it.Mean(scope, g.Inputs(model.DataBank+1, 0, len(m.States)))}
	for k, slope := range g.Gradient(index, one, g.Inputs(model.DataBank, 0, len(scope.Cells))) {
		c := separator{of: it, column: m.Columns[scope.Cells[k].Column].Name}
		for i, change := range g.Gradient([]graph.Num{slope}, one, scope.Params()) {
			if row := scope.Rows[i]; !change.IsZero() && !s.Params.Rows[row].Fixed {
				c.rows = append(c.rows, row)
			}
		}
		if len(c.rows) == 0 {
			continue
		}
		fitted := g.Lower([]graph.Num{slope}, graph.Replay{}).Run(func(leaf graph.Node) float64 {
			if leaf.Op == graph.Param {
				return s.Centred[scope.Rows[leaf.A]]
			}
			return 0
		})[0]
		inf := math.Inf(1)
		least, most, highestHeldDown, lowestHeldUp := inf, -inf, -inf, inf
		for _, d := range it.data {
			x := fitted * data.Read(scope.Cells[k], d.series, d.step)
			if least, most = min(least, x), max(most, x); d.boundsAbove {
				highestHeldDown = max(highestHeldDown, x)
			}
			if d.boundsBelow {
				lowestHeldUp = min(lowestHeldUp, x)
			}
		}
		if most == least { // this item says nothing of the coefficient
			continue
		}
		c.separates = highestHeldDown <= lowestHeldUp && (it.Kind == family.Censored || most-least > followed*it.noiseSD())
		found = append(found, c)
	}
	return found
}

// noiselessItems finds the categorical items whose factors dwarf their noise, as a standard deviation at zero does for a continuous measure.
func (s judge) noiselessItems(items []item, blame func(verdict string, rows ...int)) {
	const people = 300
	sharpest := 30.0
	if !s.Converged {
		sharpest = 8
	}
	m, backend := s.Likelihood.Model(), s.Likelihood.Machine().Backend
	design := s.Likelihood.Panel().Sample(people)
	simulation, err := simulate.New(m, backend).Run(design, simulate.Scenario{Values: s.Centred, Seed: 1, StatesOnly: true})
	if err != nil {
		return
	}
	numeric := map[int]*model.Numeric{} // by group
	for _, it := range items {
		if numeric[it.group] == nil {
			numeric[it.group] = it.model.Numeric(design, s.Centred, backend)
		}
		j := slices.IndexFunc(m.Steps[it.period].Equations, func(e model.Equation) bool { return e.Name == it.Name })
		var indices []float64
		for series := 0; series < people && it.Kind == family.Categorical; series++ {
			// All take the first person's controls, so that only the factors vary.
			if index := numeric[it.group].Observation(0, it.period, simulation.State(series, it.period))[j]; !math.IsNaN(index) {
				indices = append(indices, index)
			}
		}
		if ratio := stat.StdDev(indices, nil) / it.noiseSD(); ratio > sharpest {
			var rows []int
			for row, r := range s.Params.Rows {
				if r.Period == it.period && r.Name1 == it.Name && (r.Group == "" || r.Group == it.groupName) &&
					slices.Contains([]string{params.Controls, params.Loadings, params.Cutpoints}, r.Category) {
					rows = append(rows, row)
				}
			}
			blame(fmt.Sprintf("its factors separate %s perfectly%s (they vary %.2g times as much as its noise), so its loading is not identified: "+
				"tie that to another's or bound it, or merge the item with one that repeats it", it.Name, it.where, ratio), rows...)
		}
	}
}
