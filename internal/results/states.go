package results

import (
	"fmt"
	stdio "io"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// States is the filtered or smoothed states of every series, a row for each step.
type States struct {
	Model     *model.Model
	Panel     *panel.Panel
	Method    filter.Method
	Anchored  []float64 // parameter values, if the states are to be anchored
	Residuals bool      // needs a method that predicts observations
	// Covariances and Signals need a method that gives the states' covariances.
	Covariances bool
	Signals     *filter.Signals // nil unless they are to be shown
	Components  bool            // each one's probability

	// The states whose cells were left empty: before the data pin them down, to the end, and by overflow.
	early, never, overflowed []string
}

// columns returns the table's header.
func (t *States) columns() []string {
	header, request := []string{"id", "period"}, t.Method.Request()
	if t.Panel.IDs == nil {
		header = header[1:]
	}
	for _, name := range t.Model.Shown() {
		header = append(header, name, name+"_sd")
	}
	for _, name := range t.Model.Observations() {
		for slices.Contains(header, name) || slices.Contains(header, name+"_sd") {
			name += "_obs"
		}
		if request.Forecast > 0 {
			header = append(header, name, name+"_sd")
		}
		if t.Residuals {
			header = append(header, name+"_residual", name+"_std_residual")
		}
	}
	for i := 0; t.Covariances && i < len(t.Model.Shown()); i++ {
		for _, other := range t.Model.Shown()[i:] {
			header = append(header, "cov_"+t.Model.States[i]+"_"+other)
		}
	}
	unique := func(name string) string {
		for slices.Contains(header, name) || slices.Contains(header, name+"_sd") {
			name += "_"
		}
		return name
	}
	for _, name := range t.Model.Observations() {
		if name = unique(name + "_signal"); t.Signals != nil {
			header = append(header, name, name+"_sd")
		}
	}
	for k := 0; t.Components && k < len(t.Model.Components); k++ {
		header = append(header, unique(fmt.Sprint("mixture_", k)))
	}
	return header
}

// Verify runs the filter over all series but the first, so that Write, which
// runs that one before its first row, cannot fail halfway through a table.
func (t *States) Verify() error {
	tracker := filter.NewTracker(t.Method, t.Model, t.Panel)
	for series := 1; series < t.Panel.Series(); series++ {
		if _, err := tracker.Track(series); err != nil {
			return err
		}
	}
	return nil
}

// Write writes the table. What is not known has empty cells, and a place in Warnings.
func (t *States) Write(to stdio.Writer, format io.Format) error {
	w, tracker, request := io.NewWriter(to, format, t.columns()...), filter.NewTracker(t.Method, t.Model, t.Panel), t.Method.Request()
	equations := t.equations()
	var anchored func(series int) []float64
	if t.Anchored != nil {
		anchored = t.Model.ValuesBySeries(t.Panel, t.Anchored)
	}
	for series := range t.Panel.Series() {
		path, err := tracker.Track(series)
		if err != nil {
			return err
		}
		if t.Signals != nil {
			t.Signals.Fill(series, path)
		}
		if t.Anchored != nil {
			path.Anchor(t.Model, t.Model.Form.(model.Latent), anchored(series))
		}
		steps, later := t.Panel.Len(series), t.Panel.PeriodsAfter(series, request.Forecast)
		for step := range path.Steps {
			if t.Panel.IDs != nil {
				w.Text(t.Panel.IDs[series])
			}
			if step < steps {
				w.Text(t.Panel.Period(series, step))
			} else {
				w.Text(later[step-steps])
			}
			t.writeStates(w, path, step)
			for j := range path.Observations.Size {
				t.writeObservation(w, path, step, j, equations[j], series)
			}
			if t.Covariances {
				t.writeCovariances(w, &path.States, step)
			}
			for j := range path.Signals.Size {
				mean, sd := path.Signals.Known(step, j)
				w.Number(mean)
				w.Number(sd)
			}
			if t.Components {
				writeComponents(w, path, step)
			}
			if err := w.EndRow(); err != nil {
				return err
			}
		}
	}
	return w.Close()
}

// equations returns one for each of the model's Observations.
func (t *States) equations() []model.Equation {
	equations := make([]model.Equation, len(t.Model.Observations()))
	for kind, positions := range filter.ObservationIndex(t.Model) {
		for j, position := range positions {
			equations[position] = t.Model.Steps[kind].Equations[j]
		}
	}
	return equations
}

func (t *States) writeStates(w *io.Writer, path *filter.Path, step int) {
	for i, name := range t.Model.Shown() {
		mean, sd := path.States.Known(step, i)
		exists := t.Model.Exists(step, i)
		if !exists {
			mean, sd = math.NaN(), math.NaN()
		}
		w.Number(mean)
		w.Number(sd)
		if !math.IsNaN(sd) || !exists {
			continue
		}
		list := &t.early
		if t.Model.Diffuse == nil || !math.IsInf(path.States.Covariance(step, i, i), 1) {
			list = &t.overflowed
		} else if step == path.Steps-1 || t.Method.Request().Smooth {
			list = &t.never
		}
		if !slices.Contains(*list, name) {
			*list = append(*list, name)
		}
	}
}

func (t *States) writeObservation(w *io.Writer, path *filter.Path, step, j int, e model.Equation, series int) {
	mean, sd := path.Observations.Known(step, j)
	if t.Method.Request().Forecast > 0 {
		w.Number(mean)
		w.Number(sd)
	}
	if t.Residuals {
		residual := filter.Residual(e, e.Family.Spec().Clip(t.Panel.Value(e.Column, series, step)), mean)
		w.Number(residual)
		if sd*sd < filter.LeastVariance {
			sd = math.NaN()
		}
		w.Number(residual / sd)
	}
}

func (t *States) writeCovariances(w *io.Writer, states *filter.Moments, step int) {
	known := func(i int) bool { return t.Model.Exists(step, i) && numbers.IsFinite(states.Covariance(step, i, i)) }
	states.Pairs(func(i, j int) {
		switch {
		case j >= len(t.Model.Shown()):
		case known(i) && known(j):
			w.Number(states.Covariance(step, i, j))
		default:
			w.Number(math.NaN())
		}
	})
}

func writeComponents(w *io.Writer, path *filter.Path, step int) {
	if len(path.Components) == 0 {
		w.Number(1)
		return
	}
	for _, probability := range path.Components[step] {
		w.Number(probability)
	}
}

// Warnings says what the written table leaves empty or had to assume.
func (t *States) Warnings() (warnings []string) {
	add := func(format string, names []string) {
		if len(names) > 0 {
			warnings = append(warnings, fmt.Sprintf(format, strings.Join(names, ", ")))
		}
	}
	add(filter.NeverPinned+", so those cells are empty", t.never)
	add("the first rows do not yet pin down %s, so those cells are empty; --smooth fills them",
		slices.DeleteFunc(slices.Clone(t.early), func(name string) bool { return slices.Contains(t.never, name) }))
	add("past some last measurements, the prediction of %s overflows or is undefined, so those cells are empty", t.overflowed)
	add("past the last measurement, the last known value of %s stands in where it is missing; to set it, add rows without measurements",
		t.Panel.Extrapolated(t.Method.Request().Forecast))
	if t.Model.Grid && t.Method.Request().Forecast > 0 {
		warnings = append(warnings, "the forecast repeats the model's last transition and its last period's measurements")
	}
	return warnings
}
