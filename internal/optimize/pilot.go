package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// A pilot is a fit to a small part of the data, where they are so many that a part has the same optima.

func (f *fit) pilotParts() int { return max(1000, 100*f.params.Free()) }

func (f *fit) hasPilot() bool { return f.parts() >= 10*f.pilotParts() }

// newPilot returns nil if the part holds no measurement.
func (f *fit) newPilot() *fit {
	parts := f.pilotParts()
	var sample *panel.Panel
	if data := f.Panel(); f.byStep {
		sample = firstSteps(f.Model(), data, 1+data.Longest()*parts/f.parts())
	} else {
		sample = data.Sample(parts)
	}
	if sample.Observed() == 0 {
		return nil
	}
	return &fit{objective: newObjective(f.On(sample, f.Machine()), f.params), ctx: f.ctx, Options: Options{Seed: f.Seed, MaxIterations: furtherIterations}}
}

// firstSteps returns the beginning of every series.
func firstSteps(m *model.Model, data *panel.Panel, steps int) *panel.Panel {
	head := m.NewDesign(data.Series(), steps)
	for series := range data.Series() {
		for t := range steps {
			for column := range m.Columns {
				head.Set(column, series, t, data.Value(column, series, t))
			}
		}
	}
	head.FindLast()
	return head
}

// searchPilot tries the further starts on the pilot, and on all the data only its few best optima that are new.
func (f *fit) searchPilot(e *ends, candidates [][]float64, each float64) {
	const followed, hopeless = 3, 10
	pilot := f.pilot()
	if pilot == nil {
		return
	}
	known := pilot.begin(e.searches[0].values)
	if known == nil {
		return
	}
	known.run(Tolerance, furtherIterations)
	trials := &ends{searches: []*search{known}, starts: 1}
	pilot.disperse(trials, candidates, each)
	e.starts = trials.starts
	for k, group := range trials.groups() {
		s, more := e.searches[0], len(group)-1
		if !slices.Contains(group, known) {
			if k >= followed || group[0].loglik < known.loglik-hopeless {
				continue
			}
			if s = f.begin(group[0].values); s == nil {
				continue
			}
			s.run(Tolerance, f.MaxIterations)
			more++
		}
		e.searches = append(e.searches, slices.Repeat([]*search{s}, more)...)
	}
}

// beginByPilot returns a search that has gone on from the pilot's maximum, with the pilot's whitening. It is nil unless that maximum is an ordinary one.
func (f *fit) beginByPilot(values []float64, rescale func(o *objective, values []float64)) *search {
	pilot := f.pilot()
	if pilot == nil {
		return nil
	}
	values = slices.Clone(values)
	rescale(pilot.objective, values)
	trial := pilot.begin(values)
	if trial == nil {
		return nil
	}
	if trial.run(Tolerance, roughIterations); trial.stop != converged || len(trial.metric.basis) < f.params.Free() {
		return nil
	}
	if f.evaluate(trial.values, nil) < f.evaluate(values, nil) { // the part is unlike the rest
		return nil
	}
	s := f.begin(trial.values)
	if s != nil {
		// Information grows with the data.
		scaled := trial.metric.extended(curved{diagonal: trial.metric.diagonal})
		floats.Scale(math.Sqrt(float64(f.parts())/float64(pilot.parts())), scaled.root.Data)
		s.climb(scaled, s.roundLength(), f.MaxIterations, Tolerance/100)
	}
	return s
}
