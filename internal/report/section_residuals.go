package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

const mostResidualPanels = 48

// observedResiduals leaves out the observations that have none.
func (r *Report) observedResiduals() []analysis.Residual {
	return slices.DeleteFunc(slices.Clone(r.Residuals.ByObservation), func(e analysis.Residual) bool { return e.Count == 0 })
}

func (r *Report) residualSection() section {
	s, residuals := section{ID: "residuals", Title: "Standardised residuals"}, r.observedResiduals()
	if len(residuals) == 0 {
		return s
	}
	s.say("A residual is an observation less its prediction from earlier periods, in standard deviations of that prediction's error. " +
		"If the model holds, residuals have mean 0 and standard deviation 1; in a linear model without a mixture they are also normal.")
	continuous := slices.DeleteFunc(slices.Clone(residuals), func(e analysis.Residual) bool { return !e.Continuous })
	if len(continuous) < len(residuals) {
		s.say("Those of a measure that is not continuous are Pearson's: they too have mean 0 and standard deviation 1, but no normal shape to compare.")
	}
	if r.Residuals.Series < r.Individuals {
		s.say(fmt.Sprintf("They are those of %d of the %d ids, evenly spread.", r.Residuals.Series, r.Individuals))
	}
	s.show(r.residualPathFigure())
	f := figure{Title: "Distribution", Columns: min(max(len(continuous), 2), 3), Legend: []key{{"cell", chart.Blue, "residuals"}, {"line", chart.Orange, "standard normal"}}}
	if len(continuous) > 9 {
		f.Columns = 4
	}
	for _, residual := range thinned(&s, continuous, mostResidualPanels, "observations") {
		f.plot(residual.Name, histogram(residual, f.panelWidth()))
	}
	s.show(f)
	table := paper.Table{Title: "Moments of the residuals", Stubs: []string{"name"},
		Columns: []string{"count", "mean", "SD", "skewness", "kurtosis", "beyond ±1.96", "largest"},
		Note:    "A normal distribution has skewness 0, kurtosis 3, and 5% beyond ±1.96."}
	for _, e := range residuals {
		cells := numberCells(strconv.Itoa(e.Count), twoDecimals(e.Mean()), twoDecimals(e.SD()),
			twoDecimals(e.Skewness()), twoDecimals(e.Kurtosis()), paper.Fixed(100*e.Outside(), 1)+"%", twoDecimals(e.Largest))
		if !e.Continuous {
			clear(cells[3:6])
		}
		table.Rows = append(table.Rows, paper.Row{Stubs: []string{e.Name}, Cells: cells})
	}
	s.Tables = append(s.Tables, table)
	return s
}

func histogram(residual analysis.Residual, width float64) chart.Plot {
	bars := chart.Layer{Kind: chart.Stems, Y: make([]float64, analysis.Bins), Colour: chart.Blue, Width: 0.75 * (width - 50) / analysis.Bins}
	curve := chart.Layer{Kind: chart.Line, Colour: chart.Orange}
	for k := range analysis.Bins {
		centre, density, normal := residual.Bin(k)
		bars.X, bars.Y2, curve.Y = append(bars.X, centre), append(bars.Y2, density), append(curve.Y, normal)
	}
	curve.X = bars.X
	return chart.Plot{X: chart.Axis{Cover: chart.Range{Low: -4, High: 4}}, Layers: []chart.Layer{bars, curve}}
}

// residualPathFigure shows the system form's residuals over time.
func (r *Report) residualPathFigure() figure {
	f := figure{Title: "Over time", Columns: r.trackColumns(len(r.Model.Observations())), Legend: []key{{"dot", chart.Blue, "residual"}, {"line", chart.Grey, "±1.96"}}}
	tracks := slices.DeleteFunc(r.tracksByName(), func(t analysis.Track) bool { return !t.IsObservation })
	for _, track := range analysis.Thin(tracks, mostResidualPanels) {
		axis, x := r.timeAxis(track)
		dots := chart.Layer{Kind: chart.Dots, X: x, Y: pointValues(track, func(p analysis.Point) float64 { return p.Residual }), Colour: chart.Blue}
		limits := mirrored([]float64{x[0], x[len(x)-1]}, []float64{analysis.Z95, analysis.Z95})
		f.plot(track.Name+r.whose(track), chart.Plot{Height: 150, X: axis, Y: chart.Axis{Cover: chart.Range{Low: -3, High: 3}}, Layers: append(limits, dots)})
	}
	return f
}

// mirrored returns guides at y and at −y.
func mirrored(x, y []float64) []chart.Layer {
	upper := chart.Layer{Kind: chart.Guide, X: x, Y: y, Colour: chart.Grey, Width: 1}
	lower := upper
	lower.Y = nil
	for _, value := range y {
		lower.Y = append(lower.Y, -value)
	}
	return []chart.Layer{upper, lower}
}
