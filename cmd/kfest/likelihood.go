package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/likelihood/exact"
	"github.com/kfest/kfest/internal/model"
)

// addLikelihoodFlags adds the flags that choose the likelihood.
func (a *app) addLikelihoodFlags(command *cobra.Command) {
	a.simulation.Likelihood = inference.ByFilter
	addChoice(command, command.Flags(), &a.simulation.Likelihood, "likelihood", "the filter's approximation, or the exact one by simulation", inference.ByFilter, inference.Exact)
	command.Flags().IntVar(&a.simulation.Draws, "draws", 0, "`N` draws for each person in the exact likelihood (default as many as its error asks for)")
}

// chosenLikelihood checks those flags for a model, and warns if --draws has nothing to do.
func (a *app) chosenLikelihood(m *model.Model) (inference.Simulation, error) {
	s := a.simulation
	switch s.Seed = a.seed; {
	case s.Draws == 0:
		return s, nil
	case s.Likelihood != inference.Exact:
		a.warn("--draws has no effect without --likelihood exact")
	case !exact.NeedsDraws(m):
		a.warn("--draws has no effect: a linear normal model needs none")
	}
	return s, within("draws", s.Draws, 2, exact.MaxDraws)
}

// likelihoodAt returns the chosen likelihood, with enough draws for its value at given parameters.
func (a *app) likelihoodAt(n *model.Numeric, allRows bool) (*inference.Settled, error) {
	s, err := a.chosenLikelihood(n.Model)
	if err != nil {
		return nil, err
	}
	l, err := s.Settle(n, a.machine, allRows)
	if err == nil {
		a.describeSimulation("", l.Simulation)
		a.warn(l.Remarks...)
	}
	return l, err
}

func (a *app) describeSimulation(indent string, s inference.Simulation) {
	if s.Draws > 0 {
		a.say("%sexact likelihood: %d draws each, simulation error %.2g", indent, s.Draws, s.SimulationError)
	} else if s.Likelihood == inference.Exact {
		a.say("%sexact likelihood: it needs no draws", indent)
	}
}

func (a *app) checkMethod(method string) error {
	if a.simulation.Likelihood == inference.Exact && method != squareRoot {
		return misuse("leave out one of them", "--method %s is a filter, and --likelihood exact is not", method)
	}
	return nil
}

// posterior returns the filter, or for the exact likelihood its smoother and why that cannot be trusted.
func (a *app) posterior(name string, n *model.Numeric, request filter.Request) (method filter.Method, failures []string, err error) {
	if a.simulation.Likelihood != inference.Exact {
		_, err := a.chosenLikelihood(n.Model)
		method, refusal := a.method(name, n, request)
		return method, nil, cmp.Or(err, refusal)
	}
	switch err := a.checkMethod(name); {
	case err != nil:
		return nil, nil, err
	case !request.Smooth:
		return nil, nil, misuse("add --smooth", "the exact likelihood gives the states only given all the data")
	case request.Observations && exact.NeedsDraws(n.Model):
		return nil, nil, misuse("leave out --likelihood exact, or those flags", "the exact likelihood makes no one-step predictions, which --forecast and --residuals need")
	}
	l, err := a.likelihoodAt(n, false)
	if err != nil {
		return nil, nil, err
	}
	return l.Smoother(n.Values, request), l.Failures, nil
}
