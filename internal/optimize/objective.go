package optimize

import (
	"math"

	"github.com/kfest/kfest/internal/filter"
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
	blocks      []model.CovarianceBlock // nil until they are looked for
	advance     []*model.Routine        // by period: the transition, at given inputs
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
	for series := range panel.Series() {
		if l.Weight(series) == 0 {
			continue
		}
		o.series, o.meanWeight = o.series+1, o.meanWeight+l.Weight(series)
		if l.Model().Factor == nil {
			o.steps += panel.MeasuredSteps(series)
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
