package inference

import (
	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/likelihood/exact"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// Settled is a likelihood that is ready for one set of parameter values.
type Settled struct {
	Simulation
	Of                likelihood.Likelihood
	Remarks, Failures []string
	given             bool // the number of draws
}

// Settle returns the likelihood at given values, with as many draws as its error asks for unless their number is set.
// With allRows it has derivatives by the fixed rows too.
func (s Simulation) Settle(n *model.Numeric, machine kernel.Machine, allRows bool) (*Settled, error) {
	m, given := n.Model, s.Draws > 0
	if s.Likelihood == Exact && exact.NeedsDraws(m) {
		l, err := exact.New(m, n.Panel, machine, exact.Options{Draws: s.Draws, Seed: s.Seed, AllRows: allRows})
		if err != nil {
			return nil, err
		}
		l, a := l.Settle(n.Values, given)
		if s.Draws, s.SimulationError = l.Options().Draws, a.Error(); !numbers.IsFinite(s.SimulationError) {
			return nil, l.Explain(n.Values)
		}
		remarks, failures := l.Judge(a, l.Excess(a), given)
		return &Settled{s, l, remarks, failures, given}, nil
	}
	if s.Draws = 0; s.Likelihood == Exact {
		m = exact.Measured(m)
	}
	if allRows {
		return &Settled{Simulation: s, Of: likelihood.OverAllRows(m, n.Panel, machine)}, nil
	}
	return &Settled{Simulation: s, Of: likelihood.ByFilter(m, n.Panel, machine)}, nil
}

// Smoother returns the method that gives the posterior moments under an exact likelihood.
func (s *Settled) Smoother(values []float64, request filter.Request) filter.Method {
	const fewestDraws = 1024
	l, drawn := s.Of.(*exact.Likelihood)
	if !drawn {
		return filter.NewSquareRoot(s.Of.Model(), s.Of.Panel(), values, s.Of.Machine().Backend, request)
	}
	if !s.given {
		l = l.Renewed(max(s.Draws, fewestDraws))
	}
	return l.Smoother(values, request)
}
