package optimize

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// objective is the log-likelihood with weights that average one, so that tolerances mean the same for any.
type objective struct {
	*filter.Likelihood
	params      *model.Parameters
	origin      *model.Origin // from the likelihood's data and values to the user's
	meanWeight  float64
	series      int  // that count
	steps       int  // with a measurement, over those series
	byStep      bool // scores are those of steps, because the series are too few
	evaluations int
	simulator   *model.Simulator
	advance     []*model.Routine // by period: the transition, at given inputs
}

// centredObjective works on data whose far columns are moved next to zero, if there are any.
func centredObjective(l *filter.Likelihood) *objective {
	origin := l.Model().FarOrigin(l.Panel())
	if origin != nil {
		l = l.On(origin.Panel, l.Machine())
	}
	o := newObjective(l)
	o.origin = origin
	return o
}

func newObjective(l *filter.Likelihood) *objective {
	o := &objective{Likelihood: l, params: l.Model().Params}
	panel := l.Panel()
	for series, last := range panel.Last {
		if l.Weight(series) == 0 {
			continue
		}
		o.series, o.meanWeight = o.series+1, o.meanWeight+l.Weight(series)
		for t := 0; l.Model().Factor == nil && t <= int(last); t++ {
			if panel.Measured(series, t) {
				o.steps++
			}
		}
	}
	o.meanWeight /= float64(o.series)
	o.byStep = l.Model().Factor == nil && o.series < enoughParts(o.params.Free())
	return o
}

// enoughParts is how many scores it takes for their covariance to resemble the information.
func enoughParts(parameters int) int { return 2*parameters + 20 }

// parts returns the number of terms that have a score.
func (o *objective) parts() int {
	if o.byStep {
		return o.steps
	}
	return o.series
}

// evaluate returns −∞ wherever the likelihood or its gradient is not finite.
func (o *objective) evaluate(values, gradient []float64) float64 {
	o.evaluations++
	loglik := o.Evaluate(values, gradient)
	if !model.IsFinite(loglik) || !model.AllFinite(gradient) {
		return math.Inf(-1)
	}
	for i := range gradient {
		gradient[i] /= o.meanWeight
	}
	return loglik / o.meanWeight
}

// source gives the information along some directions: the sum of the scores' outer products.
type source func(directions []filter.Direction) *mat.SymDense

func (o *objective) outerProduct(l *filter.Likelihood, values []float64, scale func(series int) float64) source {
	return func(directions []filter.Direction) *mat.SymDense {
		product := kernel.NewCrossProduct(len(directions), l.Machine())
		request := filter.ScoreRequest{Values: values, Directions: directions, Scale: scale,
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
		o.simulator = o.Model().NewSimulator(o.Machine().Backend)
	}
	series := o.Panel().Observed()
	copies := float64(parts) / float64(o.parts())
	if copies > 1 || o.byStep {
		copies = math.Ceil(copies)
	}
	design := o.Panel().Sample(int(copies * float64(series)))
	simulation, err := o.simulator.Run(design, model.Scenario{Values: values, Seed: 1, KeepMissing: true})
	if err != nil {
		return nil
	}
	l := o.On(simulation.Panel, o.Machine())
	if !model.IsFinite(l.Evaluate(values, nil)) {
		return nil
	}
	return o.outerProduct(l, values, func(int) float64 { return 1 / math.Sqrt(copies) })
}
