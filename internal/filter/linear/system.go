// Package linear is the square-root filter for linear normal models in the system form, as loops over
// ordinary numbers. It serves what the compiled filter cannot: models whose steps would be millions of
// instructions, and diffuse starts whose first rows are nearly collinear or in extreme units.
//
// The diffuse start is de Jong's augmented filter (The diffuse Kalman filter, 1991). Only the
// model's coefficients are compiled; derivatives are written out in adjoint.go and tangent.go.
package linear

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
)

// System is a model's coefficients, compiled. It is safe for concurrent use.
// Correlated measurement noises become further states, so the rest are independent.
type System struct {
	model                          *model.Model
	backend                        kernel.Backend
	n                              int   // states, with those of the noises
	diffuse                        []int // the states without a prior
	start, transition, observation *relation
	rankTwo                        *kernel.Routine
}

// Options say how to compile a system.
type Options struct {
	Backend kernel.Backend
	// KeepFixed gives fixed rows derivatives too.
	KeepFixed bool
	// Masked hides the equations of missing measures, which derivatives need and predictions cannot have.
	Masked bool
}

// Serves reports whether the filter can run a model.
func Serves(m *model.Model) bool {
	return !m.Grid && m.IsGaussian() && m.IsLinear() && !slices.ContainsFunc(m.Steps[0].Equations, func(e model.Equation) bool { return e.Angle })
}

// IsLarge reports whether a step has so many operations that loops are quicker than compiled code for so many series.
func IsLarge(m *model.Model, series int) bool {
	const forOneSeries, forVectors = 15_000, 60_000
	if m.Grid {
		return false
	}
	n, equations := len(m.States), len(m.Step(1).Equations)
	work := n * n * (n + equations)
	if m.Diffuse != nil {
		work += equations * n * (equations + 2*n)
	}
	if !m.Step(1).Noise.IsDiagonal() {
		work += equations * (n + equations) * (n + equations)
	}
	return work > forVectors || work > forOneSeries && series < kernel.Lanes
}

// New compiles the coefficients of a system model that is affine in its states.
func New(m *model.Model, o Options) *System {
	step, shown := m.Steps[1], len(m.States)
	if o.Masked {
		step = m.MaskedStep(1, nil)
	}
	correlated := correlatedEquations(m, step.Noise)
	sys := &System{model: m, backend: o.Backend, n: shown + len(correlated)}
	for i, diffuse := range m.Diffuse {
		if diffuse {
			sys.diffuse = append(sys.diffuse, i)
		}
	}
	move := func(transition model.Transition) *relation {
		return newRelation(m, o, sys.n, func(s *model.Scope, c *coefficients) {
			c.addMeans(s, transition.Means, shown)
			c.addNoise(s, transition.Shock)
			for a, i := range correlated {
				for b, j := range correlated[a:] {
					c.addCovariance(s, shown+a, shown+a+b, step.Noise.Upper[i][j])
				}
			}
		})
	}
	// The first state is the stationary one of its relation, which for a given mean and covariance has no slopes.
	first := model.Transition{Means: m.Components[0].Mean, Shock: m.Components[0].Spread}
	if m.Stationary {
		first = m.StationaryTransition()
	}
	sys.start, sys.transition = move(first), move(step.Transitions[0])
	sys.observation = newRelation(m, o, len(step.Equations), func(s *model.Scope, c *coefficients) {
		c.addMeans(s, step.Means(), shown)
		for j := range step.Equations {
			if at := slices.Index(correlated, j); at >= 0 {
				c.add(slopes, j, shown+at, s.G.Const(1))
			} else {
				c.addCovariance(s, j, j, step.Noise.Upper[j][j])
			}
		}
	})
	sys.rankTwo = &kernel.Routine{Trace: func(g *graph.Graph, _ kernel.Backend) []kernel.Output { return traceRankTwo(g, sys.size()) }}
	return sys
}

// size is the order of the joint matrix Z that derivatives work on: the states, the diffuse coefficients, and the data.
func (sys *System) size() int { return sys.n + len(sys.diffuse) + 1 }

func correlatedEquations(m *model.Model, noise model.Noise) (equations []int) {
	s := model.NewScope(m.Params)
	s.KeepFixed = true
	for i, row := range noise.Upper {
		for j := i + 1; j < len(row); j++ {
			if row[j] != nil && !row[j](s, nil).IsZero() {
				equations = append(equations, i, j)
			}
		}
	}
	slices.Sort(equations)
	return slices.Compact(equations)
}
