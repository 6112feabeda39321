package analysis

import (
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model/factor"
)

// Share splits the variance that a measure has in one period, apart from its controls.
type Share struct {
	*factor.Measure
	Period        int
	Signal, Noise float64 // Var(λᵀx) and σ²
}

// Value returns the part that is signal.
func (s Share) Value() float64 { return s.Signal / (s.Signal + s.Noise) }

func (p *population) shares() (shares []Share) {
	for t, measures := range factor.Of(p.Model).Measures {
		for j := range measures {
			// The parameters of a measure that nobody has are mere start values.
			if measure := &measures[j]; p.Status[measure.SD] != inference.Unused {
				signal, sd := p.signal(t, measure), p.Values[measure.SD]
				shares = append(shares, Share{measure, t, max(p.between(signal, signal), 0), sd * sd})
			}
		}
	}
	return shares
}

// signal returns λᵀx.
func (p *population) signal(t int, measure *factor.Measure) (terms []term) {
	for k, latent := range measure.Factors {
		terms = append(terms, term{variable{t, latent}, p.Values[measure.Loadings[k]]})
	}
	return terms
}
