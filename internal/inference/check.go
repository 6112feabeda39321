package inference

import (
	"context"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/optimize/start"
	"github.com/kfest/kfest/internal/simulate"
)

// Check returns start values and the verdict on identification, without fitting. Progress may be nil.
func Check(ctx context.Context, l likelihood.Likelihood, given []float64, progress func(optimize.Progress)) (*Result, error) {
	r, err := checkRank(ctx, l, given, progress)
	if err == nil {
		judge{r.Maximum}.judgeMeasures(r)
	}
	return r, err
}

// checkRank leaves out what only the user's own data can be blamed for.
func checkRank(ctx context.Context, l likelihood.Likelihood, given []float64, progress func(optimize.Progress)) (*Result, error) {
	m, err := optimize.NearStart(ctx, l, given, progress)
	if err != nil {
		return nil, err
	}
	r := summary(l.Model(), m)
	judge{m}.classify(r)
	r.Warnings = append(r.Warnings, m.Likelihood.Warnings(m.Centred)...)
	return r, nil
}

// CheckModel is Check without data. It judges identification on complete data
// simulated from neutral values, if the model is defined there, and returns those values.
func CheckModel(ctx context.Context, m *model.Model, given []float64, machine kernel.Machine, progress func(optimize.Progress)) (r *Result, judged bool, err error) {
	values, series, steps := start.Neutral(m, given), optimize.EnoughParts(m.Params.Free())+200, len(m.Steps)
	if !m.Grid {
		series, steps = 1, series+2*len(m.States)
	}
	draws := simulate.NeutralDraws(m)
	design := (&simulate.Design{Model: m, Series: series, Steps: steps, Draws: draws}).Panel(1)
	// What depends on made-up columns or starts is no fault of the model.
	certain := len(draws) == 0 && numbers.AllFinite(m.Params.Defaults())
	if err := m.Numeric(design, values, machine.Backend).Validate(); err != nil && certain {
		return nil, false, err
	}
	if simulation, err := simulate.New(m, machine.Backend).Run(design, simulate.Scenario{Values: values, Seed: 1}); err == nil {
		if r, err := checkRank(ctx, likelihood.ByFilter(m, simulation.Panel, machine), values, progress); err == nil {
			return r, true, nil
		}
	}
	return &Result{Model: m, Values: m.Params.Resolve(values), Status: PlainStatus(m.Params)}, false, ctx.Err()
}
