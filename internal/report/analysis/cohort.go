package analysis

import (
	"math"

	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// reportStream keeps the report's random numbers apart from those of other commands.
const reportStream = 800

// variable is a state, or after the states a column of the data, in a period.
type variable struct{ period, index int }

// cohort is some people of the data, who may repeat, with simulated states. Those
// are NaN from the first transition that reads a value that the data lack, or is not finite.
type cohort struct {
	*simulate.Simulation
	fit       Fit
	variables map[variable][]float64
}

// follow takes people through the transitions, each with their own random numbers.
func (f Fit) follow(simulator *simulate.Simulator, people []int, random func(person int) simulate.Random) *cohort {
	// Without measurements a simulation cannot fail.
	simulation, _ := simulator.Run(f.Panel.Select(people), simulate.Scenario{Values: f.Values, StatesOnly: true, Random: random})
	return &cohort{simulation, f, map[variable][]float64{}}
}

// simulate draws first states and shocks for the people.
func (f Fit) simulate(simulator *simulate.Simulator, people []int) *cohort {
	random := simulate.Stream(f.Seed, reportStream, 0)
	return f.follow(simulator, people, func(int) simulate.Random { return random })
}

// of returns a variable by person.
func (c *cohort) of(v variable) []float64 {
	if values, found := c.variables[v]; found {
		return values
	}
	values, states := numbers.Missing(c.Series()), len(c.fit.Model.States)
	for person := range values {
		if v.index >= states {
			values[person] = c.Value(v.index-states, person, v.period)
		} else if c.fit.Model.Exists(v.period, v.index) {
			values[person] = c.State(person, v.period)[v.index]
		}
	}
	c.variables[v] = values
	return values
}

// definedUntil returns the number of periods in which a person has states.
func (c *cohort) definedUntil(person int) (periods int) {
	for periods < c.Len(person) && !math.IsNaN(c.State(person, periods)[0]) {
		periods++
	}
	return periods
}
