package filter

import (
	"fmt"
	stdio "io"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model"
)

// Table is the filtered or smoothed states of every series, a row for each step.
type Table struct {
	Model     *model.Model
	Panel     *model.Panel
	Method    Method
	Anchored  []float64 // parameter values, if the states are to be anchored
	Residuals bool      // needs a method that predicts observations

	// The states whose cells were left empty: before the data pin them down, to the end, and by overflow.
	early, never, overflowed []string
}

// columns returns the table's header.
func (t *Table) columns() []string {
	header, request := []string{"id", "period"}, t.Method.Request()
	if t.Panel.IDs == nil {
		header = header[1:]
	}
	for _, name := range t.Model.States {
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
	for i := 0; request.Covariances && i < len(t.Model.States); i++ {
		for _, other := range t.Model.States[i:] {
			header = append(header, "cov_"+t.Model.States[i]+"_"+other)
		}
	}
	return header
}

// Verify runs the filter over all series but the first, so that Write, which
// runs that one before its first row, cannot fail halfway through a table.
func (t *Table) Verify() error {
	tracker := NewTracker(t.Method, t.Model, t.Panel)
	for series := 1; series < t.Panel.Series(); series++ {
		if _, err := tracker.Track(series); err != nil {
			return err
		}
	}
	return nil
}

// Write writes the table. What is not known has empty cells, and a place in Warnings.
func (t *Table) Write(to stdio.Writer, format io.Format) error {
	w, tracker, request := io.NewWriter(to, format, t.columns()...), NewTracker(t.Method, t.Model, t.Panel), t.Method.Request()
	dataColumns := t.observationColumns()
	for series := range t.Panel.Series() {
		path, err := tracker.Track(series)
		if err != nil {
			return err
		}
		if t.Anchored != nil {
			path.Anchor(t.Model, t.Anchored)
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
				t.writeObservation(w, path, step, j, t.Panel.Value(dataColumns[j], series, step))
			}
			if request.Covariances {
				writeCovariances(w, &path.States, step)
			}
			if err := w.EndRow(); err != nil {
				return err
			}
		}
	}
	return w.Close()
}

func (t *Table) observationColumns() []int {
	columns := make([]int, len(t.Model.Observations()))
	for kind, positions := range ObservationIndex(t.Model) {
		for j, position := range positions {
			columns[position] = t.Model.Steps[kind].Equations[j].Column
		}
	}
	return columns
}

// Known returns the mean and standard deviation of one entry, or two NaNs unless both are finite.
func (m *Moments) Known(t, i int) (mean, sd float64) {
	mean, sd = m.Mean(t)[i], math.Sqrt(m.Covariance(t, i, i))
	if !model.IsFinite(mean) || !model.IsFinite(sd) {
		return math.NaN(), math.NaN()
	}
	return mean, sd
}

func (t *Table) writeStates(w *io.Writer, path *Path, step int) {
	for i, name := range t.Model.States {
		mean, sd := path.States.Known(step, i)
		w.Number(mean)
		w.Number(sd)
		if !math.IsNaN(sd) {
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

func (t *Table) writeObservation(w *io.Writer, path *Path, step, j int, y float64) {
	mean, sd := path.Observations.Known(step, j)
	if t.Method.Request().Forecast > 0 {
		w.Number(mean)
		w.Number(sd)
	}
	if t.Residuals {
		w.Number(y - mean)
		if sd*sd < leastVariance {
			sd = math.NaN()
		}
		w.Number((y - mean) / sd)
	}
}

func writeCovariances(w *io.Writer, states *Moments, step int) {
	states.pairs(func(i, j int) {
		if model.IsFinite(states.Covariance(step, i, i) + states.Covariance(step, j, j)) {
			w.Number(states.Covariance(step, i, j))
		} else {
			w.Number(math.NaN())
		}
	})
}

// Warnings says what the written table leaves empty or had to assume.
func (t *Table) Warnings() (warnings []string) {
	add := func(format string, names []string) {
		if len(names) > 0 {
			warnings = append(warnings, fmt.Sprintf(format, strings.Join(names, ", ")))
		}
	}
	add(neverPinned+", so those cells are empty", t.never)
	add("the first rows do not yet pin down %s, so those cells are empty; --smooth fills them",
		slices.DeleteFunc(slices.Clone(t.early), func(name string) bool { return slices.Contains(t.never, name) }))
	add("past some last measurements, the prediction of %s overflows or is undefined, so those cells are empty", t.overflowed)
	add("past the last measurement, the last known value of %s stands in where it is missing; to set it, add rows without measurements",
		t.Panel.Extrapolated(t.Method.Request().Forecast))
	if t.Model.Factor != nil && t.Method.Request().Forecast > 0 {
		warnings = append(warnings, "the forecast repeats the model's last transition and its last period's measurements")
	}
	return warnings
}

const neverPinned = "the data never pin down the diffuse state %s: it is not identified"

// Unpinned warns of the diffuse states that are still diffuse at the end of some series.
func (l *Likelihood) Unpinned(values []float64) (warnings []string) {
	if l.model.Diffuse == nil {
		return nil
	}
	l.bind(values, false)
	s, n := &l.sweeps[0], len(l.model.States)
	free := make([]bool, n)
	for i := range l.blocks {
		b := &l.blocks[i]
		states, size := s.forward(b, false)
		for at, x := range states {
			if slot := at%size/l.width - s.plan.proper; slot >= 0 && x != 0 {
				free[slot%n] = true
			}
		}
	}
	for i, name := range l.model.States {
		if free[i] {
			warnings = append(warnings, fmt.Sprintf(neverPinned, name))
		}
	}
	return warnings
}
