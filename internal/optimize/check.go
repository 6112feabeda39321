package optimize

import (
	"context"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/optimize/start"
)

// Check returns start values and the verdict on identification, without fitting.
func Check(l *filter.Likelihood, given []float64) (*Result, error) {
	o := centredObjective(l)
	candidates, err := start.Candidates(o.Likelihood, o.origin.Centre(given))
	if err != nil {
		return nil, err
	}
	s := o.newSearch(context.Background(), candidates[0], 0)
	if !model.IsFinite(s.loglik) {
		return nil, o.Explain(candidates[0])
	}
	r := s.summary()
	// Starts are special points, with terms at zero, where more is flat than in general.
	s.point = s.scattered(model.Stream(1, 0, 0), 0.05)
	s.survey(true)
	s.measure(true, false)
	s.classify(r)
	r.Warnings = append(r.Warnings, s.Unpinned(s.values)...)
	return r, nil
}

// CheckModel is Check without data. It judges identification on complete data
// simulated from neutral values, if the model is defined there, and returns those values.
func CheckModel(m *model.Model, given []float64, machine kernel.Machine) (r *Result, judged bool, err error) {
	values, series, steps := start.Neutral(m, given), enoughParts(m.Params.Free())+200, len(m.Steps)
	if m.Factor == nil {
		series, steps = 1, series+2*len(m.States)
	}
	var draws []model.Draw
	for _, name := range m.Covariates() {
		draws = append(draws, model.Uniform(name, 0.5, 1.5))
	}
	design := (&model.Design{Model: m, Series: series, Steps: steps, Draws: draws}).Panel(1)
	// What depends on made-up columns or starts is no fault of the model.
	certain := len(draws) == 0 && model.AllFinite(m.Params.Defaults())
	if err := m.Numeric(design, values, machine.Backend).Validate(); err != nil && certain {
		return nil, false, err
	}
	if simulation, err := m.NewSimulator(machine.Backend).Run(design, model.Scenario{Values: values, Seed: 1}); err == nil {
		if r, err := Check(filter.New(m, simulation.Panel, machine), values); err == nil {
			return r, true, nil
		}
	}
	return &Result{Model: m, Values: values, Status: plainStatus(m.Params)}, false, nil
}
