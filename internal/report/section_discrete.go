package report

import (
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

const mostDiscretePanels = 36

func (r *Report) discreteName(d analysis.Discrete) string {
	name := r.itemName(analysis.Item{Name: d.Name, Period: d.Period})
	if d.Group != "" {
		name += ", group " + d.Group
	}
	return name
}

// discreteSection shows the measures that are not continuous.
func (r *Report) discreteSection() section {
	s := section{ID: "categories", Title: "Categories, counts and censoring"}
	s.say("The curves give the probability of each value of a measure, over the middle 99% of its factor with the controls at their means, or of its index. " +
		"Colours run through the values in their order.")
	if len(r.Discrete) == 0 {
		s.empty = "The measures that are not continuous have no values to compare: counts are compared only if some are 5 or less."
		return s
	}
	compared := !slices.ContainsFunc(r.Discrete, func(d analysis.Discrete) bool { return math.IsNaN(d.Implied[0]) })
	if compared {
		s.say("The implied shares are the model's, before any measurement is seen, for the rows that have the measure. " +
			"Gaps beyond sampling error point to something that the model lacks, or to selective dropout.")
	} else {
		s.say("Some implied shares are left out: a diffuse state has no distribution to simulate them from, or the data lack its inputs.")
	}
	shown := thinned(&s, r.Discrete, mostDiscretePanels, "measures")
	curves := figure{Title: "Probability of each value", Columns: 3}
	shares := figure{Title: "Observed and implied shares", Columns: 3, Legend: []key{{"cell", chart.Blue, "observed"}, {"cell", chart.Orange, "implied"}}}
	for _, d := range shown {
		p := chart.Plot{X: chart.Axis{Title: d.Against}, Y: chart.Axis{Cover: chart.Range{High: 1}}}
		for k, curve := range d.Curves {
			p.Layers = append(p.Layers, chart.Layer{Kind: chart.Line, X: d.X, Y: curve, Colour: chart.Nth(k)})
		}
		before := len(curves.Panels)
		if curves.plot(r.discreteName(d), p); len(curves.Panels) > before && len(d.Classes) <= chart.Distinct {
			for k, class := range d.Classes {
				curves.Panels[before].Legend = append(curves.Panels[before].Legend, key{"line", chart.Nth(k), class})
			}
		}
		shares.plot(r.discreteName(d), shareBars(d, shares.panelWidth()))
	}
	s.show(curves)
	s.show(shares)
	if compared {
		s.Tables = append(s.Tables, r.shareGapTable())
	}
	return s
}

func shareBars(d analysis.Discrete, width float64) chart.Plot {
	p, n := chart.Plot{X: periodAxis("", d.Classes)}, len(d.Classes)
	p.X.Cover = chart.Range{Low: -0.5, High: float64(n) - 0.5}
	for side, heights := range [][]float64{d.Observed, d.Implied} {
		bars := chart.Layer{Kind: chart.Stems, Y: make([]float64, n), Y2: heights, Colour: chart.Nth(side), Width: 0.3 * (width - 50) / float64(n)}
		for k := range n {
			bars.X = append(bars.X, float64(k)+0.34*(float64(side)-0.5))
		}
		p.Layers = append(p.Layers, bars)
	}
	return p
}

// shareGapTable has each measure's largest gap.
func (r *Report) shareGapTable() paper.Table {
	table := paper.Table{Title: "The largest gap of each measure", Stubs: []string{"measure", "family", "value"}, Columns: []string{"rows", "observed", "implied", "gap"}}
	for _, d := range r.Discrete {
		k, gap := 0, func(k int) float64 { return d.Observed[k] - d.Implied[k] }
		for other := range d.Classes {
			if math.Abs(gap(other)) > math.Abs(gap(k))+1e-9 {
				k = other
			}
		}
		table.Rows = append(table.Rows, paper.Row{Stubs: []string{r.discreteName(d), d.Family, d.Classes[k]},
			Cells: numberCells(strconv.Itoa(d.Cases), paper.Fixed(d.Observed[k], 3), paper.Fixed(d.Implied[k], 3), paper.Fixed(gap(k), 3))})
	}
	return table
}
