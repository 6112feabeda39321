package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// Presence is how often a measurement is there. Knowing it saves masks, or the whole update.
type Presence int

// How often a measurement is there.
const (
	Sometimes Presence = iota
	Always
	Never
)

// Tracer records one phase of the filter.
type Tracer struct {
	*model.Scope
	model    *model.Model
	states   int
	Presence func(kind, equation int) Presence
	// Exact allows for noise so small that dividing by it would lose digits.
	Exact          bool
	Differentiated bool

	loglik    graph.Num
	variances vector // whose logarithms loglik still lacks
	valid     graph.Num
}

// NewTracer starts a phase.
func NewTracer(m *model.Model, s *model.Scope) *Tracer {
	return &Tracer{
		Scope: s, model: m, states: len(m.States), Presence: func(int, int) Presence { return Sometimes },
		loglik: s.G.Const(0), valid: s.G.True(),
	}
}

// addDensity adds −constant − ½·ln variance − ½·square, a term of equation 14.
func (t *Tracer) addDensity(constant, variance, square graph.Num) {
	t.loglik = t.loglik.Sub(constant).Sub(square.Scale(0.5))
	t.variances = append(t.variances, variance)
}

// require makes the likelihood NaN where the mask is not set.
func (t *Tracer) require(mask graph.Num) { t.valid = t.valid.And(mask) }

func (t *Tracer) root(noise model.Noise) matrix {
	u, valid := noise.Root(t.Scope)
	t.require(valid)
	return u
}

// Result returns the phase's log-likelihood. A few variances share a logarithm; more could overflow.
func (t *Tracer) Result() graph.Num {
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

// Phase is a part of the filter: it maps a packed state of the given size to the next.
type Phase struct {
	Size  int
	Trace func(t *Tracer, state vector) vector
}

// DiffuseRows returns the number of diffuse states.
func DiffuseRows(m *model.Model) (count int) {
	for _, diffuse := range m.Diffuse {
		if diffuse {
			count++
		}
	}
	return count
}

// StepPhase predicts into a step and updates with its measurements.
func StepPhase(m *model.Model, kind, diffuse int) Phase {
	n := len(m.States)
	return Phase{StateSize(n, diffuse), func(t *Tracer, state vector) vector {
		return t.update(t.advance(unpack(t.G, state, n), kind), kind).pack(n)
	}}
}

// advance predicts through each of a step's transitions.
func (t *Tracer) advance(b belief, kind int) belief {
	for _, transition := range t.model.Steps[kind].Transitions {
		b = t.predict(b, transition)
	}
	return b
}

// Touch reads all that a step reads, without filtering, so that the scope lists it.
func (t *Tracer) Touch(kind int) {
	step, x := t.maskedStep(kind), t.G.Symbols(t.states)
	for _, transition := range step.Transitions {
		t.Evaluate(transition.Means, x)
		t.root(transition.Shock)
	}
	for _, r := range t.read(belief{mean: x}, kind, step, t.root(step.Noise)) {
		r.DatumAt(t.Scope, x, r.sd)
	}
}
