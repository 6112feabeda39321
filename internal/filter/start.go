package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// repeated is a phase that runs a number of times in a row.
type repeated struct {
	phase
	times int
}

// startPhases lead from nothing to a component's belief before the first measurement.
func startPhases(m *model.Model, component int) []repeated {
	if m.Stationary {
		return stationaryPhases(m)
	}
	c, n := m.Components[component], len(m.States)
	return []repeated{{phase{0, func(t *tracer, _ vector) vector {
		// The small number gives a weight of zero a finite derivative.
		t.loglik = c.Weight(t.Scope, nil).Plus(1e-300).Log()
		b := belief{mean: t.Evaluate(c.Mean, nil), root: t.root(c.Spread)}
		for i, diffuse := range m.Diffuse {
			if diffuse {
				row := t.G.Zeros(n)
				row[i] = t.G.Const(1)
				b.flat = append(b.flat, row)
			}
		}
		return b.pack(n)
	}}, 1}}
}

// stationaryPhases sum m = Σ Aᵏc and P = Σ AᵏQAᵏᵀ for x ← Ax + c + N(0, Q). Each
// doubling adds the sum so far, moved on by A, and squares A, which rides in the flat rows.
func stationaryPhases(m *model.Model) []repeated {
	n, step := len(m.States), m.Step(1)
	begin := func(t *tracer, _ vector) vector {
		b := belief{mean: t.Evaluate(step.Transition, t.G.Zeros(n)), root: t.root(step.Shock)}
		for _, term := range step.Transition {
			slopes, _ := t.Slopes(term, n)
			b.flat = append(b.flat, slopes)
		}
		return b.pack(n)
	}
	double := func(t *tracer, state vector) vector {
		b := unpack(t.G, state, n)
		a, square, stacked := b.flat, make(matrix, n), b.root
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
	settle := func(t *tracer, state vector) vector {
		power := state[stateSize(n, 0):]
		t.require(t.G.Dot(power, power).Less(t.G.Const(model.Decayed * model.Decayed)))
		return slices.Clone(state[:stateSize(n, 0)])
	}
	size := stateSize(n, n)
	return []repeated{{phase{0, begin}, 1}, {phase{size, double}, model.Doublings}, {phase{size, settle}, 1}}
}
