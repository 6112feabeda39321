// Package simulate draws data from a model, with or without interventions.
package simulate

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// Simulator draws data from a model. It is safe for concurrent use.
type Simulator struct {
	model   *model.Model
	backend kernel.Backend
	start   []*model.Routine   // by component: standard normals → weight and state
	advance [][]*model.Routine // by kind of step and transition: state and standard normals → state
	observe []*model.Routine   // by kind of step: see traceMeasures
}

// Scenario says what to simulate.
type Scenario struct {
	Values        []float64
	Seed          uint64
	Interventions []Intervention
	// KeepMissing draws only the measurements that the design has.
	KeepMissing bool
	// StatesOnly draws no measurement and leaves the design as it is. A series
	// whose state is not finite is then no error: it ends there, and counts as Lost.
	StatesOnly bool
	// Random, unless it is nil, gives each series its draws in place of the seed.
	Random func(series int) Random
}

// Random gives a series a uniform number for its mixture component, and then a
// standard normal one for each state, at the start and in each transition.
type Random interface {
	Float64() float64
	NormFloat64() float64
}

// Simulation is a simulated panel and its true states.
type Simulation struct {
	*panel.Panel
	Unknown int // rows left empty because the design lacks a value that they depend on
	Lost    int // under StatesOnly
	model   *model.Model
	states  []float64
}

// State returns the true state at a step. It is NaN after a missing observed factor.
func (s *Simulation) State(series, t int) []float64 {
	n := len(s.model.States)
	return s.states[(s.Offset(series)+t)*n:][:n]
}

// New compiles the model's equations.
func New(m *model.Model, backend kernel.Backend) *Simulator {
	sim, n := &Simulator{model: m, backend: backend}, len(m.States)
	for _, c := range m.Components {
		sim.start = append(sim.start, m.Compile(backend, n, func(s *model.Scope, z []graph.Num) []graph.Num {
			return append([]graph.Num{c.Weight(s, nil)}, c.Spread.Draw(s, s.Evaluate(c.Mean, nil), z)...)
		}))
	}
	for _, step := range m.Steps {
		var advance []*model.Routine
		for _, transition := range step.Transitions {
			advance = append(advance, m.Compile(backend, 2*n, func(s *model.Scope, x []graph.Num) []graph.Num {
				return transition.Shock.Draw(s, s.Evaluate(transition.Means, x[:n]), x[n:])
			}))
		}
		sim.advance = append(sim.advance, advance)
		sim.observe = append(sim.observe, m.Compile(backend, n+len(step.Equations), func(s *model.Scope, x []graph.Num) []graph.Num {
			return traceMeasures(s, &step, x[:n], x[n:])
		}))
	}
	return sim
}

// simulationRun is the state of one call of Run.
type simulationRun struct {
	*Simulation
	Scenario
	streams   []Random
	undefined []bool // by series: an observed factor has been missing
	arguments []float64
	extra     []float64
	brackets  map[int][]float64 // by measure's column
}

// Run fills in the measurements of a panel from a Design or from Sample.
// A series' draws depend on the seed and its position alone, so two
// scenarios with one seed have common random numbers. Diffuse states start at zero.
func (sim *Simulator) Run(design *panel.Panel, scenario Scenario) (*Simulation, error) {
	m := sim.model
	r := simulationRun{
		Simulation: &Simulation{Panel: design, model: m, states: numbers.Missing(design.Offset(design.Series()) * len(m.States))},
		Scenario:   scenario, undefined: make([]bool, design.Series()),
	}
	if !r.StatesOnly {
		r.findBrackets()
	}
	active := make([]int, design.Series())
	for series := range active {
		active[series] = series
		if scenario.Random != nil {
			r.streams = append(r.streams, scenario.Random(series))
		} else {
			r.streams = append(r.streams, Stream(scenario.Seed, stateStream, series))
		}
	}
	r.drawStarts(sim)
	var advance []*model.Call
	var observe *model.Call
	for t := 0; len(active) > 0; t++ {
		if t < len(m.Steps) {
			advance, observe = nil, sim.observe[t].At(r.Values)
			for _, routine := range sim.advance[t] {
				advance = append(advance, routine.At(r.Values))
			}
		}
		r.enter(advance, active, t)
		for _, series := range active {
			if r.StatesOnly {
				r.endIfLost(series, t)
			} else if err := r.observe(observe, series, t); err != nil {
				return nil, err
			}
		}
		active = slices.DeleteFunc(active, func(series int) bool {
			return t+1 == design.Len(series) || r.KeepMissing && t >= int(design.Last[series])
		})
	}
	if !r.StatesOnly {
		design.FindLast()
	}
	return r.Simulation, nil
}

func (r *simulationRun) endIfLost(series, t int) {
	if x := r.State(series, t); !r.undefined[series] && !numbers.AllFinite(x) {
		copy(x, numbers.Missing(len(x)))
		r.undefined[series] = true
		r.Lost++
	}
}

// withNormals returns x followed by n standard normal draws.
func (r *simulationRun) withNormals(x []float64, n, series int) []float64 {
	r.arguments = append(r.arguments[:0], x...)
	for range n {
		r.arguments = append(r.arguments, r.streams[series].NormFloat64())
	}
	return r.arguments
}

func (r *simulationRun) drawStarts(sim *Simulator) {
	m := sim.model
	if m.Stationary {
		r.drawStationary(m.Numeric(r.Panel, r.Values, sim.backend))
		return
	}
	var starts []*model.Call
	for _, routine := range sim.start {
		starts = append(starts, routine.At(r.Values))
	}
	for series := range r.Series() {
		u, z := r.streams[series].Float64(), r.withNormals(nil, len(m.States), series)
		for _, start := range starts {
			drawn := start.Run(r.Panel, series, 0, z)
			copy(r.State(series, 0), drawn[1:])
			if u -= drawn[0]; u < 0 {
				break
			}
		}
	}
}

func (r *simulationRun) drawStationary(n *model.Numeric) {
	_, mean, root := n.Start(0, 0)
	varies := r.model.TransitionReadsData
	for series := range r.Series() {
		if varies {
			_, mean, root = n.Start(series, 0)
		}
		x := r.State(series, 0)
		copy(x, mean)
		for i, z := range r.withNormals(nil, len(x), series) {
			for j := range x {
				x[j] = math.FMA(root.At(i, j), z, x[j])
			}
		}
	}
}

// lacksData reports whether a cell that the call reads is missing.
func (r *simulationRun) lacksData(call *model.Call, series, t int) bool {
	return slices.ContainsFunc(call.Cells(), func(c panel.Cell) bool {
		return math.IsNaN(r.Value(c.Column, series, t-c.Lag))
	})
}

// enter takes the series through period t's transitions. An intervention on a
// state follows the last of them that sets it, so that later ones respond.
func (r *simulationRun) enter(calls []*model.Call, active []int, t int) {
	transitions := r.model.Step(t).Transitions
	setBy := func(state int) (last int) {
		last = -1
		for k, transition := range transitions {
			if state >= 0 && (transition.Carried == nil || !transition.Carried[state]) {
				last = k
			}
		}
		return last
	}
	r.intervene(t, active, func(state int) bool { return setBy(state) < 0 })
	for k, call := range calls {
		from := t
		if transitions[k].Carried == nil {
			from--
		}
		for _, series := range active {
			r.advance(call, series, from, t)
		}
		r.intervene(t, active, func(state int) bool { return setBy(state) == k })
	}
}

func (r *simulationRun) advance(call *model.Call, series, from, t int) {
	before := r.State(series, from)
	x := call.Run(r.Panel, series, t, r.withNormals(before, len(before), series))
	if r.undefined[series] = r.undefined[series] || r.lacksData(call, series, t); !r.undefined[series] {
		copy(r.State(series, t), x)
	}
}

func (r *simulationRun) notFinite(name string, series, t int) error {
	step, n := r.model.Step(t), r.model.Numeric(r.Panel, r.Values, kernel.Portable)
	if t > 0 && !numbers.AllFinite(r.State(series, t)) {
		if err := n.Fault(step.Transitions[0].Means, series, t, [][]float64{r.State(series, t-1)}); err != nil {
			return err
		}
	} else if err := n.Fault(step.Means(), series, t, [][]float64{r.State(series, t)}); err != nil {
		return err
	}
	return &mistake.Error{File: r.model.File, Cause: "the simulated " + name + " is not finite (" + r.Place(series, t) + ")",
		Hint: "at these parameter values the states explode, or a formula leaves its domain"}
}
