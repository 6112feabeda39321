package model

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// Numeric is a model at given parameter values, as ordinary vectors and
// matrices, for use by one goroutine. Each result is the caller's to keep.
type Numeric struct {
	*Model
	Panel   *panel.Panel
	Values  []float64
	backend kernel.Backend
	calls   map[piece]*Call
}

type piece struct {
	name  string
	index int
}

// Numeric returns the model at the value of every row, on the panel's data.
func (m *Model) Numeric(p *panel.Panel, values []float64, backend kernel.Backend) *Numeric {
	return &Numeric{m, p, values, backend, map[piece]*Call{}}
}

// Backend returns the one that runs the model's equations.
func (n *Numeric) Backend() kernel.Backend { return n.backend }

// Numbers returns n, so that a filter which embeds it can be asked for it.
func (n *Numeric) Numbers() *Numeric { return n }

func (n *Numeric) call(which piece, trace func(s *Scope, x []graph.Num) []graph.Num) *Call {
	if n.calls[which] == nil {
		n.calls[which] = n.Compile(n.backend, len(n.States), trace).At(n.Values)
	}
	return n.calls[which]
}

func (n *Numeric) vector(which piece, terms []Term, series, t int, x []float64) []float64 {
	call := n.call(which, func(s *Scope, x []graph.Num) []graph.Num { return s.Evaluate(terms, x) })
	return slices.Clone(call.Run(n.Panel, series, t, x))
}

func (n *Numeric) jacobian(which piece, terms []Term, series, t int, x []float64) *mat.Dense {
	call := n.call(which, func(s *Scope, x []graph.Num) (rows []graph.Num) {
		for _, y := range s.Evaluate(terms, x) {
			rows = append(rows, s.G.Gradient([]graph.Num{y}, []graph.Num{s.G.Const(1)}, x)...)
		}
		return rows
	})
	return mat.NewDense(len(terms), len(x), slices.Clone(call.Run(n.Panel, series, t, x)))
}

func (n *Numeric) root(which piece, noise Noise, series, t int) *mat.Dense {
	call := n.call(which, func(s *Scope, _ []graph.Num) []graph.Num {
		u, _ := noise.Root(s)
		return slices.Concat(u...)
	})
	size, u := noise.Size(), slices.Clone(call.Run(n.Panel, series, t, nil))
	for i := range size {
		if pivot := &u[i*size+i]; !noise.IsRoot && *pivot**pivot < 2*TinyVariance {
			*pivot = 0
		}
	}
	return mat.NewDense(size, size, u)
}

// Transition returns the expected state after the first transition of step t ≥ 1, given the state x at step t−1.
func (n *Numeric) Transition(series, t int, x []float64) []float64 {
	return n.vector(piece{"transition", n.Kind(t)}, n.Step(t).Transitions[0].Means, series, t, x)
}

// TransitionJacobian returns the exact derivative of Transition.
func (n *Numeric) TransitionJacobian(series, t int, x []float64) *mat.Dense {
	return n.jacobian(piece{"transition slopes", n.Kind(t)}, n.Step(t).Transitions[0].Means, series, t, x)
}

// ShockRoot returns a root U of the covariance UᵀU of the shock into step t ≥ 1.
func (n *Numeric) ShockRoot(series, t int) *mat.Dense {
	return n.root(piece{"shock", n.Kind(t)}, n.Step(t).Transitions[0].Shock, series, t)
}

// Observation returns the mean of each of step t's equations at the state x.
func (n *Numeric) Observation(series, t int, x []float64) []float64 {
	return n.vector(piece{"observation", n.Kind(t)}, n.Step(t).Means(), series, t, x)
}

// ObservationJacobian returns the exact derivative of Observation. The step must have equations.
func (n *Numeric) ObservationJacobian(series, t int, x []float64) *mat.Dense {
	return n.jacobian(piece{"observation slopes", n.Kind(t)}, n.Step(t).Means(), series, t, x)
}

// NoiseRoot returns the upper root of the equations' noise. The step must have equations.
func (n *Numeric) NoiseRoot(series, t int) *mat.Dense {
	return n.root(piece{"noise", n.Kind(t)}, n.Step(t).Noise, series, t)
}

// Start returns a component's weight, and the mean and upper root of its first
// state. Diffuse states have zeros. A stationary start that does not exist is NaN.
func (n *Numeric) Start(series, component int) (weight float64, mean []float64, root *mat.Dense) {
	if n.Stationary {
		mean, root = n.stationary(series)
		return 1, mean, root
	}
	c := n.Components[component]
	mean = n.vector(piece{"start", component}, append([]Term{c.Weight}, c.Mean...), series, 0, nil)
	return mean[0], mean[1:], n.root(piece{"spread", component}, c.Spread, series, 0)
}

// stationary returns the mean and root of the stationary start, with the first row's data.
func (n *Numeric) stationary(series int) ([]float64, *mat.Dense) {
	step, origin := n.StationaryTransition(), make([]float64, len(n.States))
	mean := n.vector(piece{"stationary mean", 0}, step.Means, series, 0, origin)
	root := n.root(piece{"stationary shock", 0}, step.Shock, series, 0)
	SumStationary(n.jacobian(piece{"stationary slopes", 0}, step.Means, series, 0, origin), mean, root)
	return mean, root
}
