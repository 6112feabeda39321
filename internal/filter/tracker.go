package filter

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// Tracker follows one series after another with any method, and mixes the components.
type Tracker struct {
	method       Method
	panel        *panel.Panel
	states       int
	observations int
	components   []Path
	mixed        Path
}

// NewTracker returns a tracker for use by one goroutine.
func NewTracker(method Method, m *model.Model, panel *panel.Panel) *Tracker {
	return &Tracker{method: method, panel: panel, states: len(m.States), observations: len(m.Observations()), components: make([]Path, len(m.Components))}
}

// Track returns the path of a series, which the next call overwrites. Predictions
// past the last measurement may overflow; up to there all is finite, or it is an error.
func (k *Tracker) Track(series int) (*Path, error) {
	request, last := k.method.Request(), int(k.panel.Last[series])
	steps := k.panel.Len(series) + request.Forecast
	for c := range k.components {
		path := &k.components[c]
		path.Reset(steps, k.states, k.observations, request)
		if err := k.method.Run(series, c, path); err != nil {
			return nil, err
		}
		clear(path.Loglik[max(last, 0)+1:])
		if t := slices.IndexFunc(path.Loglik, func(x float64) bool { return !numbers.IsFinite(x) }); t >= 0 {
			return nil, k.undefinedAt(series, t)
		}
	}
	if len(k.components) == 1 {
		return &k.components[0], nil
	}
	k.mixed.Reset(steps, k.states, k.observations, request)
	k.mix(request.Smooth)
	return &k.mixed, nil
}

// mix weighs the components by their likelihood so far, or when smoothing by all of it.
func (k *Tracker) mix(smooth bool) {
	n := len(k.components)
	sums, final := make([]float64, n), make([]float64, n)
	for c := range k.components {
		sums[c], final[c] = k.components[c].LogWeight, k.components[c].LogWeight+floats.Sum(k.components[c].Loglik)
	}
	shares := func(logs []float64) (weights []float64, total float64) {
		total = floats.LogSumExp(logs)
		for _, x := range logs {
			weights = append(weights, math.Exp(x-total))
		}
		return weights, total
	}
	final, _ = shares(final)
	weights, _ := shares(sums)
	before := 0.0
	for t := range k.mixed.Steps {
		k.blend(t, weights, func(p *Path) *Moments { return &p.Observations })
		for c := range sums {
			sums[c] += k.components[c].Loglik[t]
		}
		var total float64
		weights, total = shares(sums)
		k.mixed.Loglik[t], before = total-before, total
		if k.mixed.Components = append(k.mixed.Components, weights); smooth {
			k.mixed.Components[t] = final
		}
		k.blend(t, k.mixed.Components[t], func(p *Path) *Moments { return &p.States })
	}
}

// blend sets the mean and covariance of the whole mixture at step t:
//
//	m = Σ wₖmₖ,   P = Σ wₖ(Pₖ + (mₖ − m)(mₖ − m)ᵀ).
func (k *Tracker) blend(t int, weights []float64, of func(*Path) *Moments) {
	whole := of(&k.mixed)
	mean := whole.Mean(t)
	clear(mean)
	for c, w := range weights {
		floats.AddScaled(mean, w, of(&k.components[c]).Mean(t))
	}
	whole.Set(t, mean, func(i, j int) (covariance float64) {
		for c, w := range weights {
			part := of(&k.components[c])
			covariance += w * (part.Covariance(t, i, j) + (part.Mean(t)[i]-mean[i])*(part.Mean(t)[j]-mean[j]))
		}
		return covariance
	})
}

// Anchor puts a path's states on the scales of their anchoring outcomes.
func (p *Path) Anchor(m *model.Model, form model.Latent, values []float64) {
	scales := slices.Repeat([]float64{1}, len(m.States))
	for t := range p.Steps {
		mean := p.States.Mean(t)
		for i := range m.Shown() {
			scale, offset := form.AnchorPair(values, m.Kind(t), i)
			scales[i], mean[i] = scale, scale*mean[i]+offset
		}
		p.States.Pairs(func(i, j int) { *p.States.at(t, i, j) *= scales[i] * scales[j] })
	}
}

// Logliks returns each series' log-likelihood, and their weighted sum.
func (k *Tracker) Logliks() (each []float64, total float64, err error) {
	for series := range k.panel.Series() {
		path, err := k.Track(series)
		if err != nil {
			return nil, 0, err
		}
		each = append(each, floats.Sum(path.Loglik))
		total += k.panel.Weight(series) * each[series]
	}
	return each, total, nil
}

// UndefinedHint goes with a likelihood that is not finite.
const UndefinedHint = "a formula leaves its domain, the states overflow, or an observation without noise contradicts the model; try other parameter values"

// undefinedAt names the formula to blame if there is one, which needs a method that has the model's numbers.
func (k *Tracker) undefinedAt(series, t int) error {
	if method, can := k.method.(interface{ Numbers() *model.Numeric }); can {
		if err := Fault(method.Numbers(), series); err != nil {
			return err
		}
	}
	p := k.panel
	return &mistake.Error{File: p.File, Line: p.Line(series, t), Hint: UndefinedHint,
		Cause: fmt.Sprintf("at these parameter values the likelihood is not finite (%s)", p.Place(series, t))}
}
