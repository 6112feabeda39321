package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/simulate"
)

// linearMoments are exact. Under linear transitions a person's states are their expected path,
// given their observed factors, plus Σ zₖrₖ: each standard normal zₖ of a simulation times the
// response rₖ to it, which is the same for all. So that part has the covariance Σ rₖrₖᵀ.
// The simulator gives both, from draws that are all 0 or that have a single 1.
type linearMoments struct {
	expected   []*cohort // by component
	shares     []float64 // of the components
	weights    []float64 // of the people
	responses  *cohort
	impulses   []impulse // of its people
	deviations map[variable][]float64
	means      map[variable][]float64
}

// impulse is a person of one component whose standard normals are 0, but for one that is 1.
type impulse struct {
	component int
	uniform   float64 // that chooses the component
	unit      int     // which one, or −1
	share     float64 // of the population that has this response
	drawn     int
}

func (i *impulse) Float64() float64 { return i.uniform }

func (i *impulse) NormFloat64() float64 {
	if i.drawn++; i.drawn-1 == i.unit {
		return 1
	}
	return 0
}

func (p *population) hasLinearTransitions() bool {
	s, inputs := model.NewScope(p.Model.Params), len(p.form.InputNames())
	for t := range p.Model.Steps {
		for latent := range p.Model.Shown() {
			next := func(s *model.Scope, x []graph.Num) graph.Num {
				return p.form.Next(s, t, latent, func(i int) graph.Num { return x[i] })
			}
			if p.form.Law(t, latent) == nil {
				continue
			} else if _, affine := s.Slopes(next, inputs); !affine {
				return false
			}
		}
	}
	return true
}

// linearMoments returns nil if the responses would not fit in memory.
func (p *population) linearMoments(simulator *simulate.Simulator) *linearMoments {
	states, normals := len(p.Model.States), 0
	for _, step := range p.Model.Steps {
		normals += states * len(step.Transitions)
	}
	if (normals+states*len(p.form.Mixture))*states*len(p.Model.Steps) > simulatedNumbers {
		return nil
	}
	l := &linearMoments{weights: p.weights(p.members), deviations: map[variable][]float64{}, means: map[variable][]float64{}}
	below := 0.0
	for k, component := range p.form.Mixture {
		share := p.value(component.Weight)
		centre := impulse{component: k, uniform: below + share/2, unit: -1, share: share}
		l.expected = append(l.expected, p.follow(simulator, p.members, func(int) simulate.Random { own := centre; return &own }))
		l.shares, l.impulses, below = append(l.shares, share), append(l.impulses, centre), below+share
	}
	for _, first := range l.impulses[:len(l.shares)] {
		for first.unit = range states {
			l.impulses = append(l.impulses, first)
		}
	}
	shock := l.impulses[0]
	for k := range normals {
		shock.unit, shock.share = states+k, 1
		l.impulses = append(l.impulses, shock)
	}
	longest := 0
	for person := range p.members {
		if l.expected[0].definedUntil(person) > l.expected[0].definedUntil(longest) {
			longest = person
		}
	}
	l.responses = p.follow(simulator, slices.Repeat(p.members[longest:longest+1], len(l.impulses)), func(k int) simulate.Random { return &l.impulses[k] })
	return l
}

// mean returns each person's expected value.
func (l *linearMoments) mean(v variable) []float64 {
	if len(l.shares) == 1 {
		return l.expected[0].of(v)
	}
	if l.means[v] == nil {
		l.means[v] = make([]float64, len(l.weights))
		for k, share := range l.shares {
			floats.AddScaled(l.means[v], share, l.expected[k].of(v))
		}
	}
	return l.means[v]
}

// deviation returns √share·r for each impulse. A component's own is its distance from the mixture's mean.
func (l *linearMoments) deviation(v variable) []float64 {
	if l.deviations[v] == nil {
		x := l.responses.of(v)
		mean := floats.Dot(l.shares, x[:len(l.shares)])
		for k, i := range l.impulses {
			from := x[i.component]
			if i.unit < 0 {
				from = mean
			}
			l.deviations[v] = append(l.deviations[v], math.Sqrt(i.share)*(x[k]-from))
		}
	}
	return l.deviations[v]
}

func (l *linearMoments) covariance(a, b variable) float64 {
	c := jointMoments(l.mean(a), l.mean(b), l.weights).covariance
	if states := len(l.responses.fit.Model.States); a.index >= states || b.index >= states {
		return c
	}
	return c + floats.Dot(l.deviation(a), l.deviation(b))
}
