package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

// Up to mostInOneMap items share a pair of heat maps; more get a pair for each period.
const mostInOneMap, mostInPeriodMap, mostPeriodMaps, largestGaps = 26, 36, 8, 8

func (r groupReport) correlationSection() section {
	s, c := section{ID: "correlations", Title: "Observed and implied correlations"}, r.Correlations
	pairs := slices.DeleteFunc(slices.Clone(c.Pairs), func(p analysis.Pair) bool { return math.IsNaN(p.Observed + p.Implied) })
	if len(pairs) == 0 {
		return s
	}
	s.say("The correlation of each pair of measures, among the people who have both, beside the one that the model implies for everyone. " +
		"Gaps beyond sampling error point to something that the model lacks, or to selective dropout.")
	if r.hasDiscrete() {
		s.say("A measure that is not continuous enters by its codes or counts, on both sides, and its implied correlations are simulated.")
	}
	if c.Lag < len(r.Periods)-1 {
		s.say("Only measures at most " + phrase.Count(c.Lag, "period", "periods") + " apart are compared.")
	}
	if c.People < r.People {
		s.say(fmt.Sprintf("The observed correlations rest on %d of the people, evenly spread.", c.People))
	}
	s.show(scatterFigure(c.Items, pairs))
	r.showCorrelationMaps(&s, pairs)
	s.Tables = append(s.Tables, r.gapTable(pairs))
	return s
}

func scatterFigure(items []analysis.Item, pairs []analysis.Pair) figure {
	f := figure{Title: "Observed against implied", Columns: 2, Legend: []key{{"dot", chart.Blue, "a pair of measures"}, {"line", chart.Grey, "equality"}}}
	for k, title := range []string{"observed, within a period", "observed, across periods"} {
		dots := chart.Layer{Kind: chart.Dots, Colour: chart.Blue, Width: 3.5}
		for _, p := range pairs {
			if within := items[p.First].Period == items[p.Second].Period; within == (k == 0) {
				dots.X, dots.Y = append(dots.X, p.Implied), append(dots.Y, p.Observed)
			}
		}
		if len(dots.X) > 500 {
			dots.Width = 1.6
		}
		both := chart.Plot{Layers: []chart.Layer{{X: dots.X, Y: dots.X}, dots}}.YRange()
		equality := chart.Layer{Kind: chart.Guide, X: []float64{-1, 1}, Y: []float64{-1, 1}, Colour: chart.Grey, Width: 1}
		f.plot(title, chart.Plot{Height: 240, X: chart.Axis{Title: "implied", Cover: both}, Y: chart.Axis{Cover: both}, Layers: []chart.Layer{equality, dots}})
	}
	return f
}

func (r groupReport) showCorrelationMaps(s *section, pairs []analysis.Pair) {
	items, byItems := r.Correlations.Items, map[[2]int]analysis.Pair{}
	for _, p := range pairs {
		byItems[[2]int{p.First, p.Second}] = p
	}
	f := figure{Title: "Correlation matrices", Columns: 2, Legend: shadeLegend(twoDecimals, -1, -0.5, 0, 0.5, 1)}
	// The lower triangle, without the diagonal.
	addMaps := func(suffix string, chosen []int, name func(analysis.Item) string) {
		var names []string
		for _, i := range chosen {
			names = append(names, name(items[i]))
		}
		for k, title := range []string{"observed", "implied"} {
			f.heatmap(title+suffix, chart.Heatmap{Rows: names[1:], Columns: names[:len(names)-1], Square: true, Format: twoDecimals, Value: func(i, j int) float64 {
				if p, found := byItems[[2]int{chosen[j], chosen[i+1]}]; found {
					return [2]float64{p.Observed, p.Implied}[k]
				}
				return math.NaN()
			}})
		}
	}
	if len(items) <= mostInOneMap {
		addMaps("", upTo(len(items)), r.itemName)
	} else {
		for _, t := range thinned(s, upTo(len(r.Periods)), mostPeriodMaps, "periods") {
			period := r.noun + " " + r.Periods[t]
			if own := slices.DeleteFunc(upTo(len(items)), func(i int) bool { return items[i].Period != t }); len(own) > 1 {
				addMaps(", "+period, thinned(s, own, mostInPeriodMap, "measures of "+period), func(item analysis.Item) string { return item.Name })
			}
		}
	}
	s.show(f)
}

func (r *Report) itemName(item analysis.Item) string {
	if len(r.Periods) <= 1 {
		return item.Name
	}
	return item.Name + " (" + r.Periods[item.Period] + ")"
}

func (r groupReport) gapTable(pairs []analysis.Pair) paper.Table {
	squares := 0.0
	gap := func(p analysis.Pair) float64 { return p.Observed - p.Implied }
	for _, p := range pairs {
		squares += gap(p) * gap(p)
	}
	table := paper.Table{Title: "The largest gaps", Stubs: []string{"measure", "with"}, Columns: []string{"people", "observed", "implied", "gap"},
		Note: fmt.Sprintf("Over %s, the root mean square gap is %.3f.", phrase.Count(len(pairs), "pair", "pairs"), math.Sqrt(squares/float64(len(pairs))))}
	pairs = slices.SortedStableFunc(slices.Values(pairs), func(a, b analysis.Pair) int { return cmp.Compare(math.Abs(gap(b)), math.Abs(gap(a))) })
	for _, p := range pairs[:min(len(pairs), largestGaps)] {
		table.Rows = append(table.Rows, paper.Row{
			Stubs: []string{r.itemName(r.Correlations.Items[p.First]), r.itemName(r.Correlations.Items[p.Second])},
			Cells: numberCells(strconv.Itoa(p.Cases), paper.Fixed(p.Observed, 3), paper.Fixed(p.Implied, 3), paper.Fixed(gap(p), 3)),
		})
	}
	return table
}
