package report

import (
	stdio "io"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/report/analysis"
)

// addRow takes a string, an int or a float64 for each column.
type addRow func(cells ...any)

// numberTable holds the numbers behind some plots.
type numberTable struct {
	name, about string
	columns     string // separated by spaces
	rows        func(addRow)
}

// numbers lists the same tables for every model of a form, so that none from an earlier fit goes stale.
func (r *Report) numbers() []numberTable {
	const summary = "n mean sd skewness kurtosis share_outside_95 largest"
	histograms := numberTable{"residual-histograms", "the residuals' histograms", "name bin_centre density normal_density", r.histogramRows}
	paths := numberTable{"paths", "the filtered and smoothed paths",
		"id period name kind filtered filtered_sd smoothed smoothed_sd observed predicted predicted_sd std_residual", r.pathRows}
	if !r.Model.Grid {
		return []numberTable{
			paths,
			{"residuals", "the residuals' moments", "name " + summary, r.residualRows},
			histograms,
			{"autocorrelations", "the residuals' autocorrelations", "name lag pairs autocorrelation bound_95", r.autocorrelationRows},
		}
	}
	return []numberTable{
		{"transitions", "the transition functions with their bands",
			"factor from_period to_period input input_median input_value value std_error ci_lower ci_upper", r.curveRows},
		{"distributions", "the factors' moments and quantiles", "factor period mean sd p5 p25 median p75 p95", r.distributionRows},
		{"densities", "the factors' densities", "factor period value density", r.densityRows},
		paths,
		{"signal-shares", "the signal shares", "period measure factors signal_variance noise_variance signal_share", r.shareRows},
		{"correlations", "observed and implied correlations", "period1 measure1 period2 measure2 n observed implied", r.correlationRows},
		{"residuals", "the residuals' moments, by period and in all", "name period " + summary, r.residualRows},
		histograms,
	}
}

func (t numberTable) file(format io.Format) File {
	return File{prefix + t.name + "." + string(format), t.about, func(to stdio.Writer) error {
		w := io.NewWriter(to, format, strings.Fields(t.columns)...)
		t.rows(func(cells ...any) {
			for _, cell := range cells {
				switch cell := cell.(type) {
				case float64:
					w.Number(cell)
				case int:
					w.Int(cell)
				case string:
					w.Text(cell)
				}
			}
			_ = w.EndRow() // Close returns the first error too
		})
		return w.Close()
	}}
}

func (r *Report) curveRows(add addRow) {
	names := factor.Of(r.Model).InputNames()
	for _, c := range r.Curves {
		lower, upper := band(c.Y, c.StdError)
		for k, x := range c.X {
			add(names[c.Factor], r.Periods[c.From], r.Periods[c.To], names[c.Input], c.Median, x, c.Y[k], c.StdError[k], lower[k], upper[k])
		}
	}
}

func (r *Report) distributionRows(add addRow) {
	for latent, name := range r.Model.States {
		for t, d := range r.Distributions[latent] {
			add(name, r.Periods[t], d.Mean, d.SD, d.P5, d.P25, d.Median, d.P75, d.P95)
		}
	}
}

func (r *Report) densityRows(add addRow) {
	for latent, name := range r.Model.States {
		for t, d := range r.Distributions[latent] {
			for k, x := range d.Grid {
				add(name, r.Periods[t], x, d.Density[k])
			}
		}
	}
}

func (r *Report) pathRows(add addRow) {
	for _, tracks := range r.Tracks {
		for _, track := range tracks {
			kind := "state"
			if track.IsObservation {
				kind = "observation"
			}
			for _, p := range track.Points {
				add(track.ID, p.Period, track.Name, kind, p.Filtered.Mean, p.Filtered.SD, p.Smoothed.Mean, p.Smoothed.SD,
					p.Observed, p.Predicted.Mean, p.Predicted.SD, p.Residual)
			}
		}
	}
}

func (r *Report) shareRows(add addRow) {
	for _, s := range r.Shares {
		add(r.Periods[s.Period], s.Name, r.factorsOf(s), s.Signal, s.Noise, s.Value())
	}
}

func (r *Report) correlationRows(add addRow) {
	for _, p := range r.Correlations.Pairs {
		a, b := r.Correlations.Items[p.First], r.Correlations.Items[p.Second]
		add(r.Periods[a.Period], a.Name, r.Periods[b.Period], b.Name, p.Cases, p.Observed, p.Implied)
	}
}

func (r *Report) residualRows(add addRow) {
	summarise := func(s analysis.Summary, keys ...any) {
		if s.Count > 0 {
			add(append(keys, s.Count, s.Mean(), s.SD(), s.Skewness(), s.Kurtosis(), s.Outside(), s.Largest)...)
		}
	}
	for _, residual := range r.Residuals.ByObservation {
		if !r.Model.Grid {
			summarise(residual.Summary, residual.Name)
			continue
		}
		for t, summary := range residual.ByPeriod {
			summarise(summary, residual.Name, r.Periods[t])
		}
		summarise(residual.Summary, residual.Name, "")
	}
}

func (r *Report) histogramRows(add addRow) {
	for _, residual := range r.Residuals.ByObservation {
		for k := 0; residual.Count > 0 && k < analysis.Bins; k++ {
			centre, density, normal := residual.Bin(k)
			add(residual.Name, centre, density, normal)
		}
	}
}

func (r *Report) autocorrelationRows(add addRow) {
	for _, residual := range r.Residuals.ByObservation {
		for _, lag := range residual.Lags {
			add(residual.Name, lag.Steps, lag.Pairs, lag.Correlation, analysis.Z95*lag.SD)
		}
	}
}
