package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// compiled is the traced square-root filter as a Method.
type compiled struct {
	*model.Numeric
	request  Request
	index    [][]int
	starts   [][]startCall    // by component
	steps    [2][]*model.Call // without and with diffuse rows, by kind; compiled on first use
	smoother smoother
	state    []float64
}

type startCall struct {
	*model.Call
	times int
}

func newCompiled(n *model.Numeric, r Request) *compiled {
	m, f := n.Model, &compiled{Numeric: n, request: r, index: ObservationIndex(n.Model)}
	f.steps = [2][]*model.Call{make([]*model.Call, len(m.Steps)), make([]*model.Call, len(m.Steps))}
	for k := range m.Components {
		var calls []startCall
		for _, ph := range StartPhases(m, k) {
			calls = append(calls, startCall{f.compile(ph.Phase), ph.Times})
		}
		f.starts = append(f.starts, calls)
	}
	return f
}

// Request returns what the filter was asked for.
func (f *compiled) Request() Request { return f.request }

// compile returns a call whose results are the log-likelihood and then the phase's.
func (f *compiled) compile(ph Phase) *model.Call {
	return f.Compile(f.Backend(), ph.Size, func(s *model.Scope, state vector) vector {
		t := NewTracer(f.Model, s)
		t.Exact = true
		results := ph.Trace(t, state)
		return append(vector{t.Result()}, results...)
	}).At(f.Values)
}

// reportPhase is StepPhase with more results after the state: the predicted
// observations, and then the link that the smoother follows back.
func (f *compiled) reportPhase(kind, diffuse int) Phase {
	n := len(f.States)
	return Phase{StateSize(n, diffuse), func(t *Tracer, state vector) vector {
		b := unpack(t.G, state, n)
		if f.request.Smooth {
			b = withCoordinates(t.G, b)
		}
		b = t.advance(b, kind)
		var more vector
		if f.request.Observations {
			more = t.observe(b, &f.Steps[kind])
		}
		b = t.update(b, kind)
		if f.request.Smooth {
			more = append(more, link(b, n)...)
		}
		return append(b.pack(n), more...)
	}}
}

// observe returns the mean and variance of each equation (3 and 6).
func (t *Tracer) observe(b belief, step *model.Step) (moments vector) {
	var means []model.Term
	for _, e := range step.Equations {
		means = append(means, t.continuousMean(b, e))
	}
	y := t.transform(b, means)
	noise, _ := step.Noise.Root(t.Scope) // that of a missing measure need not be valid
	rows := slices.Concat(y.slope, y.curvature, noise)
	for j, mean := range y.mean {
		u, diffuse := graph.Column(rows, j), graph.Column(y.diffuse, j)
		unbounded := t.G.Const(0).Less(t.G.Dot(diffuse, diffuse))
		variance := t.G.Dot(u, u)
		if e := step.Equations[j]; e.Family != family.Gaussian {
			u = u[:len(u)-len(noise)]
			mean, variance = t.measureMoments(b, e, mean, t.G.Dot(u, u), noise[j][j])
		}
		moments = append(moments, mean, unbounded.Select(t.G.Const(math.Inf(1)), variance))
	}
	return moments
}

func (f *compiled) stepCall(kind, diffuse int) *model.Call {
	call := &f.steps[min(diffuse, 1)][kind]
	if *call == nil {
		*call = f.compile(f.reportPhase(kind, diffuse))
	}
	return *call
}

// Run filters a series with one mixture component.
func (f *compiled) Run(series, component int, path *Path) error {
	n, diffuse := len(f.States), DiffuseRows(f.Model)
	path.LogWeight = 0
	for _, start := range f.starts[component] {
		for range start.times {
			results := start.Run(f.Panel, series, 0, f.state)
			path.LogWeight, f.state = path.LogWeight+results[0], append(f.state[:0], results[1:]...)
		}
	}
	if math.IsNaN(path.LogWeight) {
		path.Loglik[0] = math.NaN()
		return nil
	}
	f.smoother.reset(n)
	for t := range path.Steps {
		kind, size := f.Kind(t), StateSize(n, diffuse)
		results := f.stepCall(kind, diffuse).Run(f.Panel, series, t, f.state)
		path.Loglik[t], f.state = results[0], append(f.state[:0], results[1:1+size]...)
		report(&path.States, t, f.state, diffuse)
		more := results[1+size:]
		for j := 0; f.request.Observations && j < len(f.index[kind]); j++ {
			path.Observations.Mean(t)[f.index[kind][j]] = more[0]
			path.Observations.SetVariance(t, f.index[kind][j], more[1])
			more = more[2:]
		}
		if f.request.Smooth && t <= int(f.Panel.Last[series]) {
			f.smoother.record(f.state, more, diffuse)
		}
		if !HasDiffuseRows(f.state, size, StateSize(n, 0)) {
			diffuse = 0
		}
	}
	f.smoother.runBack(&path.States)
	return nil
}

// rootEntry returns entry (i, j ≥ i) of the root in a packed state.
func rootEntry(state []float64, n, i, j int) float64 { return state[n+i*n-i*(i+1)/2+j] }

// LeastVariance is where the filter's guards end and true variances begin.
const LeastVariance = 1e-110

func snapToZero(covariance float64) float64 {
	if math.Abs(covariance) < LeastVariance {
		return 0
	}
	return covariance
}

// report sets step t from a packed state.
func report(states *Moments, t int, state []float64, diffuse int) {
	n := states.Size
	states.Set(t, state[:n], func(i, j int) (covariance float64) {
		for k := range min(i, j) + 1 {
			covariance += rootEntry(state, n, k, i) * rootEntry(state, n, k, j)
		}
		return snapToZero(covariance)
	})
	for at, x := range state[StateSize(n, 0):StateSize(n, diffuse)] {
		if x != 0 {
			states.SetVariance(t, at%n, math.Inf(1))
		}
	}
}
