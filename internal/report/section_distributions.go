package report

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

const mostViolins, factorsInTable = 12, 5

func (r groupReport) distributionSection() section {
	s := section{ID: "distributions", Title: "Factor distributions"}
	text := fmt.Sprintf("The distribution that the model gives each factor, from %d simulated people.", r.Simulated)
	if len(r.Form.Observed) > 0 {
		text += " They have the observed factors of the people in the data, as long as those are known."
	}
	if r.Exact {
		text += " The transitions are linear, so the means and standard deviations are exact."
	}
	s.say(text)
	if r.Lost > 0 {
		s.say(fmt.Sprintf("For %d of them a transition overflows or is undefined; they are left out from then on.", r.Lost))
	}
	periods := thinned(&s, upTo(len(r.Periods)), mostViolins, "periods")
	f := figure{Title: "Factors by " + r.noun, Columns: 2, Legend: []key{{"band", chart.Blue, "density"}, {"line", chart.Blue, "middle 90% and 50%"}, {"dot", chart.Orange, "median"}}}
	for latent, name := range r.Model.Shown() {
		p := chart.Plot{X: periodAxis(r.noun, r.labelsOf(periods))}
		for k, t := range periods {
			p.Layers = append(p.Layers, violin(float64(k), r.Distributions[latent][t])...)
		}
		f.plot(name, p)
	}
	s.show(f)
	for factors := range slices.Chunk(upTo(len(r.Model.Shown())), factorsInTable) {
		s.Tables = append(s.Tables, r.momentTable(factors, periods))
	}
	return s
}

// violin mirrors a density about x, and marks its quantiles.
func violin(x float64, d analysis.Distribution) []chart.Layer {
	const halfWidth = 0.42
	outline, at := chart.Layer{Kind: chart.Shape, Colour: chart.Blue}, []float64{x}
	for k, value := range d.Grid {
		outline.X, outline.Y = append(outline.X, x+halfWidth*d.Density[k]/slices.Max(d.Density)), append(outline.Y, value)
	}
	for k, value := range slices.Backward(d.Grid) {
		outline.X, outline.Y = append(outline.X, 2*x-outline.X[k]), append(outline.Y, value)
	}
	return []chart.Layer{
		outline,
		{Kind: chart.Stems, X: at, Y: []float64{d.P5}, Y2: []float64{d.P95}, Colour: chart.Blue, Width: 1},
		{Kind: chart.Stems, X: at, Y: []float64{d.P25}, Y2: []float64{d.P75}, Colour: chart.Blue, Width: 5},
		{Kind: chart.Dots, X: at, Y: []float64{d.Median}, Colour: chart.Orange, Width: 6},
	}
}

func (r groupReport) momentTable(factors, periods []int) paper.Table {
	table := paper.Table{Title: "Means, with standard deviations in parentheses", Stubs: []string{r.noun}}
	for _, latent := range factors {
		table.Columns = append(table.Columns, r.Model.States[latent])
	}
	for _, t := range periods {
		row := paper.Row{Stubs: []string{r.Periods[t]}}
		for _, latent := range factors {
			d := r.Distributions[latent][t]
			cell := paper.Cell{}
			if r.Model.Exists(t, latent) {
				cell = paper.Cell{Value: paper.Rounded(d.Mean, d.SD), Aside: paper.Rounded(d.SD, d.SD)}
			}
			row.Cells = append(row.Cells, cell)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}
