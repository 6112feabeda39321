package optimize

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// source gives the information along some directions: the sum of the scores' outer products.
type source func(directions []params.Direction) *mat.SymDense

func (o *objective) outerProduct(l likelihood.Likelihood, values []float64, scale func(series int) float64) source {
	return func(directions []params.Direction) *mat.SymDense {
		product := kernel.NewCrossProduct(len(directions), l.Machine())
		request := likelihood.ScoreRequest{Values: values, Directions: directions, Scale: scale,
			Visit: func(_ []int32, scores []float64) { product.Add(scores) }}
		if o.byStep {
			l.StepScores(request)
		} else {
			l.SeriesScores(request)
		}
		return product.Result()
	}
}

// observed is the information in the data's own scores.
func (o *objective) observed(values []float64) source {
	return o.outerProduct(o.Likelihood, values, func(series int) float64 { return math.Sqrt(o.Weight(series) / o.meanWeight) })
}

// expected is the information in about so many parts that are simulated at these
// values, with the data's controls and gaps. Its rank is the model's however small
// the sample is. It is nil if the simulation explodes.
func (o *objective) expected(values []float64, parts int) source {
	if o.simulator == nil {
		o.simulator = simulate.New(o.Model(), o.Machine().Backend)
	}
	series := o.Panel().Observed()
	copies := float64(parts) / float64(o.parts())
	if copies > 1 || o.byStep {
		copies = math.Ceil(copies)
	}
	design := o.Panel().Sample(int(copies * float64(series)))
	simulation, err := o.simulator.Run(design, simulate.Scenario{Values: values, Seed: 1, KeepMissing: true})
	if err != nil {
		return nil
	}
	l := o.On(simulation.Panel, o.Machine())
	if !numbers.IsFinite(l.Evaluate(values, nil)) {
		return nil
	}
	return o.outerProduct(l, values, func(int) float64 { return 1 / math.Sqrt(copies) })
}
