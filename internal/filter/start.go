package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// Repeated is a phase that runs a number of times in a row.
type Repeated struct {
	Phase
	Times int
}

// StartPhases lead from nothing to a component's belief before the first measurement.
func StartPhases(m *model.Model, component int) []Repeated {
	if m.Stationary {
		return stationaryPhases(m)
	}
	c, n := m.Components[component], len(m.States)
	return []Repeated{{Phase{0, func(t *Tracer, _ vector) vector {
		// The small number gives a weight of zero a finite derivative.
		t.loglik = c.Weight(t.Scope, nil).Plus(1e-300).Log()
		b := belief{mean: t.Evaluate(c.Mean, nil), root: t.root(c.Spread)}
		b.diffuse = diffuseStart(t.G, m)
		return b.pack(n)
	}}, 1}}
}

// diffuseStart has a unit row for each diffuse state.
func diffuseStart(g *graph.Graph, m *model.Model) (rows matrix) {
	for i, diffuse := range m.Diffuse {
		if diffuse {
			rows = append(rows, g.Zeros(len(m.States)))
			rows[len(rows)-1][i] = g.Const(1)
		}
	}
	return rows
}

// stationaryPhases are model.SumStationary over symbolic numbers. They sum m = Σ Aᵏc and P = Σ AᵏQAᵏᵀ
// for x ← Ax + c + N(0, Q). Each doubling adds the sum so far, moved on by A, and squares A, which rides in the diffuse rows.
func stationaryPhases(m *model.Model) []Repeated {
	n, step := len(m.States), m.StationaryTransition()
	begin := func(t *Tracer, _ vector) vector {
		b := belief{mean: t.Evaluate(step.Means, t.G.Zeros(n)), root: t.root(step.Shock)}
		if step.Shock.Loading != nil {
			b.root = qr(t.G, b.root, n, n)
		}
		for _, term := range step.Means {
			slopes, _ := t.Slopes(term, n)
			b.diffuse = append(b.diffuse, slopes)
		}
		return b.pack(n)
	}
	double := func(t *Tracer, state vector) vector {
		b := unpack(t.G, state, n)
		a, square, stacked := b.diffuse, make(matrix, n), b.root
		addScaled(b.mean, t.G.Const(1), times(t.G, a, b.mean))
		for i := range n {
			stacked = append(stacked, times(t.G, a, b.root[i]))
			square[i] = t.G.Zeros(n)
			for k := range n {
				addScaled(square[i], a[i][k], a[k])
			}
		}
		return belief{b.mean, qr(t.G, stacked, n, n), square}.pack(n)
	}
	settle := func(t *Tracer, state vector) vector {
		power := state[StateSize(n, 0):]
		t.require(t.G.Dot(power, power).Less(t.G.Const(model.Decayed * model.Decayed)))
		return slices.Concat(state[:StateSize(n, 0)], slices.Concat(diffuseStart(t.G, m)...))
	}
	size := StateSize(n, n)
	return []Repeated{{Phase{0, begin}, 1}, {Phase{size, double}, model.Doublings}, {Phase{size, settle}, 1}}
}
