package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/simulate"
)

// A simulation has as many people as fit into so many numbers, within two limits.
const (
	simulatedNumbers       = 10_000_000
	fewestDraws, mostDraws = 2000, 100_000
)

// term is a variable's part in a linear combination.
type term struct {
	variable
	slope float64
}

// Population is what a factor model implies for the people of one group, or for all.
type Population struct {
	Group         string
	People        int
	Simulated     int  // people
	Lost          int  // of those, how many left the transitions' domain
	Exact         bool // the factors' means, variances and correlations do not rest on the simulation
	Curves        []Curve
	Distributions [][]Distribution // by factor and period
	First         []FirstMoment
	Shares        []Share
	Correlations  Correlations
}

// population is the joint distribution that a factor model gives its variables before
// any measurement is seen. Observed factors and controls are distributed as in the data.
type population struct {
	Fit     // with the group's model
	form    *factor.Form
	group   int
	name    string
	members []int
	sample  *cohort
	exact   *linearMoments // nil unless every transition is linear

	covariances map[[2]variable]float64
	extents     map[[3]int]extent
	steps       map[int]*conditionals
}

// populations describes each group that has people.
func (f *Findings) populations(fit Fit) {
	groups, people := fit.Model.Params.Groups, fit.people()
	variables := len(fit.Model.Steps) * (len(f.Form.InputNames()) + len(f.Form.Controls)) * max(len(groups.Names), 1)
	for group := range max(len(groups.Names), 1) {
		p := &population{Fit: fit, form: f.Form, group: group, members: people,
			covariances: map[[2]variable]float64{}, extents: map[[3]int]extent{}, steps: map[int]*conditionals{}}
		if fit.Model.Params.Grouped() {
			result := *fit.Result
			result.Model = fit.Model.InGroup(group)
			p.Result, p.name = &result, groups.Names[group]
			p.members = slices.DeleteFunc(slices.Clone(people), func(series int) bool { return fit.Panel.Value(groups.Column, series, 0) != float64(group) })
		}
		if len(p.members) == 0 {
			continue
		}
		simulator := simulate.New(p.Model, fit.Machine.Backend)
		p.sample = p.simulate(simulator, p.resample(p.members, min(max(simulatedNumbers/variables, fewestDraws), mostDraws)))
		if p.hasLinearTransitions() {
			p.exact = p.linearMoments(simulator)
		}
		f.Populations = append(f.Populations, Population{Group: p.name, People: len(p.members), Simulated: p.sample.Series(), Lost: p.sample.Lost, Exact: p.exact != nil,
			Curves: p.curves(), Distributions: p.distributions(), First: p.FirstMoments(p.form, group), Shares: p.shares(), Correlations: p.correlations()})
		f.Discrete = append(f.Discrete, p.discrete()...)
	}
}

// value returns the group's own version of a row.
func (p *population) value(row int) float64 { return p.Values[p.Model.Params.InGroup(row, p.group)] }

// conditionalsOf returns nil for a period whose measures are all continuous.
func (p *population) conditionalsOf(t int) *conditionals {
	if p.steps[t] == nil && slices.ContainsFunc(p.Model.Steps[t].Equations, func(e model.Equation) bool { return !isContinuous(&e) }) {
		p.steps[t] = p.conditionals(t)
	}
	return p.steps[t]
}

// resample returns n of the people, each about as often as their weight asks for.
func (f Fit) resample(people []int, n int) []int {
	weights := f.weights(people)
	reach := floats.CumSum(weights, weights)
	drawn, at := make([]int, n), 0
	for i := range drawn {
		for at < len(people)-1 && reach[at] < (float64(i)+0.5)/float64(n)*reach[len(reach)-1] {
			at++
		}
		drawn[i] = people[at]
	}
	return drawn
}

func (p *population) mean(v variable) float64 {
	if p.exact != nil {
		return known(jointMoments(p.exact.mean(v), p.exact.mean(v), p.exact.weights).meanX)
	}
	return known(jointMoments(p.sample.of(v), p.sample.of(v), nil).meanX)
}

func (p *population) covariance(a, b variable) float64 {
	c, found := p.covariances[[2]variable{a, b}]
	if found {
		return c
	}
	if p.exact != nil {
		c = p.exact.covariance(a, b)
	} else {
		c = jointMoments(p.sample.of(a), p.sample.of(b), nil).covariance
	}
	p.covariances[[2]variable{a, b}] = c
	return c
}

// between returns the covariance of two linear combinations.
func (p *population) between(x, y []term) (sum float64) {
	for _, a := range x {
		for _, b := range y {
			if a.slope != 0 && b.slope != 0 {
				sum += a.slope * b.slope * p.covariance(a.variable, b.variable)
			}
		}
	}
	return known(sum)
}

func (p *population) sd(v variable) float64 { return known(math.Sqrt(max(p.covariance(v, v), 0))) }
