package optimize

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// objective is the log-likelihood with weights that average one, so that tolerances mean the same for any.
type objective struct {
	likelihood.Likelihood
	params        *params.Table
	origin        *model.Origin // from the likelihood's data and values to the user's
	meanWeight    float64
	series        int  // that count
	steps         int  // with a measurement, over those series
	byStep        bool // scores are those of steps, because the series are too few
	local         bool // see Options.Local
	evaluations   int
	cost          cost
	work          float64 // so far, in the units of cost
	simulator     *simulate.Simulator
	reparametrize func(values []float64, held map[int]bool) []*params.Reparametrization
}

// tableOf returns the table to search in: with the pinned rows fixed, and the bounds that go without saying.
func tableOf(l likelihood.Likelihood, pinned map[int]float64) *params.Table {
	p := l.Model().Params.Pinned(pinned)
	if form, bounds := l.Model().Form.(model.Bounder); bounds {
		return form.Bounded(p)
	}
	return p
}

// centredObjective works on data whose far columns are moved next to zero, if there are any.
func centredObjective(l likelihood.Likelihood, p *params.Table) *objective {
	origin := l.Model().Form.Centre(l.Panel(), p)
	if origin != nil {
		weights := l.Weights()
		if l = l.On(origin.Panel, l.Machine()); !slices.Equal(weights, l.Weights()) {
			l = l.Reweighted(weights, l.Machine())
		}
	}
	o := newObjective(l, origin.Narrow(p))
	o.origin = origin
	return o
}

func newObjective(l likelihood.Likelihood, p *params.Table) *objective {
	o := &objective{Likelihood: l, params: p, reparametrize: l.Model().Form.Coordinates(l.Panel(), p)}
	panel, allSteps := l.Panel(), 0
	for series := range panel.Series() {
		if l.Weight(series) == 0 {
			continue
		}
		o.series, o.meanWeight = o.series+1, o.meanWeight+l.Weight(series)
		if allSteps += int(panel.Last[series]) + 1; !l.Model().Grid {
			o.steps += panel.MeasuredSteps(series)
		}
	}
	o.meanWeight /= float64(o.series)
	o.byStep = !l.Model().Grid && o.series < EnoughParts(o.params.Free())
	o.cost = o.estimateCost(allSteps)
	return o
}

// EnoughParts is how many scores it takes for their covariance to resemble the information.
func EnoughParts(parameters int) int { return 2*parameters + 20 }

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
	if o.work += o.cost.evaluation / 3; gradient != nil {
		o.work += o.cost.evaluation * 2 / 3
	}
	loglik := o.Evaluate(values, gradient)
	if !numbers.IsFinite(loglik) || !numbers.AllFinite(gradient) {
		return math.Inf(-1)
	}
	for i := range gradient {
		gradient[i] /= o.meanWeight
	}
	return loglik / o.meanWeight
}
