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

// numbers lists the tables of the model's form, and those of its measures that are not continuous.
func (r *Report) numbers() []numberTable {
	tables := r.layout().tables
	if !r.hasDiscrete() {
		return tables
	}
	shares := numberTable{"category-shares", "observed and implied shares", "measure period family value n observed implied", r.classRows}
	curves := numberTable{"category-probabilities", "the probability of each value", "measure period value against at probability", r.probabilityRows}
	return append(tables, r.withGroup(shares), r.withGroup(curves))
}

// withGroup takes a table whose rows end with their group, which has a column only in a model with groups.
func (r *Report) withGroup(t numberTable) numberTable {
	if r.Model.Params.Grouped() {
		t.columns += " group"
		return t
	}
	rows := t.rows
	t.rows = func(add addRow) { rows(func(cells ...any) { add(cells[:len(cells)-1]...) }) }
	return t
}

// byGroup is a table with the rows of one group after another.
func (r *Report) byGroup(name, about, columns string, rows func(groupReport, addRow)) numberTable {
	return r.withGroup(numberTable{name, about, columns, func(add addRow) {
		for k, p := range r.Populations {
			rows(groupReport{r, &r.Populations[k]}, func(cells ...any) { add(append(cells, p.Group)...) })
		}
	}})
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

func (r groupReport) curveRows(add addRow) {
	for _, c := range r.Curves {
		for k, x := range c.X {
			add(r.Model.States[c.Factor], r.Periods[c.From], r.Periods[c.Last()], c.Input, c.Median, x, c.Y[k], c.StdError[k], c.Lower[k], c.Upper[k])
		}
	}
}

func (r groupReport) firstRows(add addRow) {
	for _, m := range r.First {
		component, statistic, other := "all", "sd", ""
		if m.Component < len(r.Form.Mixture) {
			component = factor.ComponentName(m.Component)
		}
		if m.Other != m.Factor {
			statistic, other = "correlation", r.Model.States[m.Other]
		}
		add(component, statistic, r.Model.States[m.Factor], other, m.Value, m.StdError, m.Lower, m.Upper)
	}
}

// periodLabel is empty for all the steps of the system form.
func (r *Report) periodLabel(t int) string {
	if t < 0 {
		return ""
	}
	return r.Periods[t]
}

func (r *Report) classRows(add addRow) {
	for _, d := range r.Discrete {
		for k, class := range d.Classes {
			add(d.Name, r.periodLabel(d.Period), d.Family, class, d.Cases, d.Observed[k], d.Implied[k], d.Group)
		}
	}
}

func (r *Report) probabilityRows(add addRow) {
	for _, d := range r.Discrete {
		for k, curve := range d.Curves {
			for i, x := range d.X {
				add(d.Name, r.periodLabel(d.Period), d.Classes[k], d.Against, x, curve[i], d.Group)
			}
		}
	}
}

func (r groupReport) distributionRows(add addRow) {
	for latent, name := range r.Model.Shown() {
		for t, d := range r.Distributions[latent] {
			if r.Model.Exists(t, latent) {
				add(name, r.Periods[t], d.Mean, d.SD, d.P5, d.P25, d.Median, d.P75, d.P95)
			}
		}
	}
}

func (r groupReport) densityRows(add addRow) {
	for latent, name := range r.Model.Shown() {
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

func (r groupReport) shareRows(add addRow) {
	for _, s := range r.Shares {
		add(r.Periods[s.Period], s.Name, r.factorsOf(s), s.Signal, s.Noise, s.Value())
	}
}

func (r groupReport) correlationRows(add addRow) {
	for _, p := range r.Correlations.Pairs {
		a, b := r.Correlations.Items[p.First], r.Correlations.Items[p.Second]
		add(r.Periods[a.Period], a.Name, r.Periods[b.Period], b.Name, p.Cases, p.Observed, p.Implied)
	}
}

func (add addRow) summary(s analysis.Summary, keys ...any) {
	if s.Count > 0 {
		add(append(keys, s.Count, s.Mean(), s.SD(), s.Skewness(), s.Kurtosis(), s.Outside(), s.Largest)...)
	}
}

func (r *Report) pooledResidualRows(add addRow) {
	for _, residual := range r.Residuals.ByObservation {
		add.summary(residual.Summary, residual.Name)
	}
}

func (r *Report) residualRows(add addRow) {
	for _, residual := range r.Residuals.ByObservation {
		for t, summary := range residual.ByPeriod {
			add.summary(summary, residual.Name, r.Periods[t])
		}
		add.summary(residual.Summary, residual.Name, "")
	}
}

func (r *Report) histogramRows(add addRow) {
	for _, residual := range r.Residuals.ByObservation {
		for k := 0; residual.Count > 0 && residual.Continuous && k < analysis.Bins; k++ {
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
