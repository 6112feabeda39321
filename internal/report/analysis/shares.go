package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/numbers"
)

// Share splits the variance that a measure has in one period, apart from its controls.
//
// Signal is Var(λᵀx) and Noise the error's variance; for a categorical or censored measure, those of the
// latent response behind it. A count has none, so it is split into Var(E[y | x]) and E[Var(y | x)].
type Share struct {
	*factor.Measure
	Period        int
	Signal, Noise float64
}

// Value returns the part that is signal.
func (s Share) Value() float64 { return s.Signal / (s.Signal + s.Noise) }

func (p *population) shares() (shares []Share) {
	for t, measures := range p.form.Measures {
		for j := range measures {
			// The parameters of a measure that nobody has are mere start values, unless they are tied to others.
			measure, spec := &measures[j], measures[j].Family.Spec()
			someone := slices.IndexFunc(p.members, func(series int) bool {
				return slices.ContainsFunc(append([]int{measure.Column}, p.Model.Steps[t].Equations[j].Extra...), func(column int) bool {
					return !math.IsNaN(p.Panel.Value(column, series, t)) && (column == measure.Column || spec.Kind == family.Censored)
				})
			})
			if someone < 0 && (!spec.HasFreeSD() || p.Status[p.Model.Params.InGroup(measure.SD, p.group)] == inference.Unused) {
				continue
			}
			share := Share{Measure: measure, Period: t}
			if signal := p.signal(t, measure); spec.Kind == family.Count || spec.Kind == family.Successes {
				share.Signal, share.Noise = p.splitCount(t, j, p.members[someone])
			} else {
				share.Signal = max(p.between(signal, signal), 0)
				share.Noise, _ = spec.LatentVariance(p.value(measure.SD))
			}
			shares = append(shares, share)
		}
	}
	return shares
}

// signal returns λᵀx.
func (p *population) signal(t int, measure *factor.Measure) (terms []term) {
	for k, latent := range measure.Factors {
		terms = append(terms, term{variable{t, latent}, p.value(measure.Loadings[k])})
	}
	return terms
}

// controls returns their part in a measure's index.
func (p *population) controls(t int, measure *factor.Measure) (terms []term) {
	for k, row := range measure.Slopes {
		terms = append(terms, term{variable{t, len(p.Model.States) + p.form.Controls[k]}, p.value(row)})
	}
	return terms
}

// intercept returns a measure's index where the factors are zero and the controls at their means.
func (p *population) intercept(t int, measure *factor.Measure) float64 {
	index := p.value(measure.Intercept)
	for _, control := range p.controls(t, measure) {
		index += control.slope * p.mean(control.variable)
	}
	return index
}

// splitCount holds the controls at their means, and the trials at those of one series.
func (p *population) splitCount(t, j, series int) (signal, noise float64) {
	const draws = 5000
	measure := &p.form.Measures[t][j]
	intercept, loadings := p.intercept(t, measure), p.signal(t, measure)
	var expected, variances []float64
	for _, person := range thinnedPeople(p.sample, draws) {
		index := intercept
		for _, loading := range loadings {
			index += loading.slope * p.sample.of(loading.variable)[person]
		}
		if numbers.IsFinite(index) {
			g := p.conditionalsOf(t).at(p.Panel, series, t, j, index)
			expected, variances = append(expected, g.expected), append(variances, g.variance)
		}
	}
	moments := jointMoments(variances, expected, nil)
	return known(moments.varianceY), known(moments.meanX)
}
