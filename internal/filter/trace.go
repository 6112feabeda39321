package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// presence is how often a measurement is there. Knowing it saves masks, or the whole update.
type presence int

const (
	sometimes presence = iota
	always
	never
)

// tracer records one phase of the filter.
type tracer struct {
	*model.Scope
	model    *model.Model
	states   int
	presence func(kind, equation int) presence
	// exact allows for noise so small that dividing by it would lose digits.
	exact          bool
	differentiated bool

	loglik    graph.Num
	variances vector // whose logarithms loglik still lacks
	valid     graph.Num
}

func newTracer(m *model.Model, s *model.Scope) *tracer {
	return &tracer{
		Scope: s, model: m, states: len(m.States), presence: func(int, int) presence { return sometimes },
		loglik: s.G.Const(0), valid: s.G.True(),
	}
}

// addDensity adds −constant − ½·ln variance − ½·square, a term of equation 14.
func (t *tracer) addDensity(constant, variance, square graph.Num) {
	t.loglik = t.loglik.Sub(constant).Sub(square.Scale(0.5))
	t.variances = append(t.variances, variance)
}

// require makes the likelihood NaN where the mask is not set.
func (t *tracer) require(mask graph.Num) { t.valid = t.valid.And(mask) }

func (t *tracer) root(noise model.Noise) matrix {
	u, valid := noise.Root(t.Scope)
	t.require(valid)
	return u
}

// result returns the phase's log-likelihood. A few variances share a logarithm; more could overflow.
func (t *tracer) result() graph.Num {
	const perLogarithm = 3
	loglik := t.loglik
	for group := range slices.Chunk(t.variances, perLogarithm) {
		product := t.G.Const(1)
		for _, variance := range group {
			product = product.Mul(variance)
		}
		loglik = loglik.Sub(product.Log().Scale(0.5))
	}
	return loglik.Add(t.valid.Select(t.G.Const(0), t.G.Const(math.NaN())))
}

// phase is a part of the filter: it maps a packed state of the given size to the next.
type phase struct {
	size  int
	trace func(t *tracer, state vector) vector
}

func flatRows(m *model.Model) (count int) {
	for _, diffuse := range m.Diffuse {
		if diffuse {
			count++
		}
	}
	return count
}

// stepPhase predicts into a step and updates with its measurements.
func stepPhase(m *model.Model, kind, flat int) phase {
	n := len(m.States)
	return phase{stateSize(n, flat), func(t *tracer, state vector) vector {
		return t.update(t.advance(unpack(t.G, state, n), kind), kind).pack(n)
	}}
}

// advance predicts into a step, unless it is the first.
func (t *tracer) advance(b belief, kind int) belief {
	if kind == 0 {
		return b
	}
	return t.predict(b, &t.model.Steps[kind])
}
