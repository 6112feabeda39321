package report

import (
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

func (r *Report) autocorrelationSection() section {
	s := section{ID: "autocorrelation", Title: "Autocorrelation of the residuals"}
	residuals := slices.DeleteFunc(r.observedResiduals(), func(e analysis.Residual) bool { return len(e.Lags) == 0 })
	if len(residuals) == 0 {
		return s
	}
	s.say("If the model has caught the dynamics, the residuals are uncorrelated over time, and about one bar in twenty crosses the dashed lines.")
	f := figure{Title: "By lag", Columns: min(len(residuals), 3), Legend: []key{{"cell", chart.Blue, "autocorrelation"}, {"line", chart.Grey, "95% limits under independence"}}}
	for _, residual := range thinned(&s, residuals, mostResidualPanels, "observations") {
		f.plot(residual.Name, correlogram(residual.Lags))
	}
	s.show(f)
	table := paper.Table{Title: "Ljung–Box test of no autocorrelation", Stubs: []string{"name"}, Columns: []string{"lags", "Q", "p-value"},
		Note: "The degrees of freedom are the lags, with no deduction for estimated parameters."}
	for _, residual := range residuals {
		q, p := residual.LjungBox()
		table.Rows = append(table.Rows, paper.Row{Stubs: []string{residual.Name}, Cells: numberCells(strconv.Itoa(len(residual.Lags)), twoDecimals(q), paper.Fixed(p, 3))})
	}
	s.Tables = append(s.Tables, table)
	return s
}

func correlogram(lags []analysis.Lag) chart.Plot {
	bars := chart.Layer{Kind: chart.Stems, Y: make([]float64, len(lags)), Colour: chart.Blue, Width: 4}
	var edges, limits []float64
	for _, lag := range lags {
		x, limit := float64(lag.Steps), analysis.Z95*lag.SD
		bars.X, bars.Y2 = append(bars.X, x), append(bars.Y2, lag.Correlation)
		edges, limits = append(edges, x-0.4, x+0.4), append(limits, limit, limit)
	}
	reach := 1.3 * slices.Max(limits)
	return chart.Plot{
		X:      chart.Axis{Title: "lag", Whole: true, Cover: chart.Range{Low: 0.5, High: slices.Max(edges)}},
		Y:      chart.Axis{Cover: chart.Range{Low: -reach, High: reach}},
		Layers: append(mirrored(edges, limits), bars),
	}
}
