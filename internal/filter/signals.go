package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// Signals finds the distribution of each observation's mean, E[y | x], from that of the states x, which it takes to be normal.
type Signals struct {
	*model.Numeric
	index          [][]int
	kinds          []*signalKind // compiled on first use
	nodes, weights []float64     // of Gauss-Hermite quadrature
}

type signalKind struct {
	curved   []bool
	columns  [][]int     // that each equation reads
	expected *model.Call // each equation's index → E[y | index]
}

// NewSignals returns those of a model, for use by one goroutine.
func NewSignals(n *model.Numeric) *Signals {
	const nodes = 48
	s := &Signals{n, ObservationIndex(n.Model), make([]*signalKind, len(n.Steps)), make([]float64, nodes), make([]float64, nodes)}
	quad.Hermite{}.FixedLocations(s.nodes, s.weights, math.Inf(-1), math.Inf(1))
	return s
}

func (s *Signals) kind(t int) *signalKind {
	if k := s.kinds[s.Kind(t)]; k != nil {
		return k
	}
	step, k := s.Step(t), &signalKind{}
	for _, e := range step.Equations {
		k.curved, k.columns = append(k.curved, !s.IsAffine([]model.Term{e.Mean})), append(k.columns, s.ColumnsRead(e.Mean))
	}
	k.expected = s.Compile(s.Backend(), len(step.Equations), func(scope *model.Scope, index []graph.Num) (expected []graph.Num) {
		sds, _ := step.Noise.SDs(scope)
		for j, e := range step.Equations {
			_, shape := e.Datum(scope, sds[j])
			mean, _ := e.Family.Moments(index[j], scope.G.Const(0), shape)
			expected = append(expected, mean)
		}
		return expected
	}).At(s.Values)
	s.kinds[s.Kind(t)] = k
	return k
}

// Fill sets a path's signals from its states, which need their covariances. A signal that
// reads a state that is not pinned down, or a cell that is missing, stays unknown.
func (s *Signals) Fill(series int, path *Path) {
	path.Signals.reset(path.Steps, len(s.Observations()), false)
	for t := range path.Steps {
		equations := s.Step(t).Equations
		if len(equations) == 0 {
			continue
		}
		mean, variance := s.indices(series, t, &path.States)
		if slices.ContainsFunc(equations, func(e model.Equation) bool { return e.Family != family.Gaussian }) {
			s.expect(series, t, mean, variance)
		}
		missing := func(column int) bool { return t < s.Panel.Len(series) && math.IsNaN(s.Panel.Value(column, series, t)) }
		for j, at := range s.index[s.Kind(t)] {
			if !slices.ContainsFunc(s.kind(t).columns[j], missing) {
				path.Signals.Mean(t)[at] = mean[j]
				path.Signals.SetVariance(t, at, variance[j])
			}
		}
	}
}

// indices returns the mean and variance of each equation's index: hᵀVh if it is affine, and else by sigma points.
func (s *Signals) indices(series, t int, states *Moments) (mean, variance []float64) {
	x, curved := states.Mean(t), s.kind(t).curved
	observe := ContinuousObservation(s.Numeric, series, t, x)
	mean, variance = observe(x), make([]float64, len(curved))
	slopes := s.ObservationJacobian(series, t, x)
	for j := range variance {
		h, size := slopes.RawRowView(j), 0.0
		for a := range h {
			for b := 0; h[a] != 0 && b < len(h); b++ {
				if h[b] != 0 {
					term := h[a] * h[b] * states.Covariance(t, a, b)
					variance[j], size = variance[j]+term, size+math.Abs(term)
				}
			}
		}
		if rounding := 1e-14; variance[j] < rounding*size {
			variance[j] = 0
		}
	}
	if slices.Contains(curved, true) {
		centre, covariance := newSigmaPoints(x, func(i, j int) float64 { return states.Covariance(t, i, j) }, s.Kappa).through(observe)
		for j := range curved {
			if curved[j] {
				mean[j], variance[j] = centre[j], covariance(j, j)
			}
		}
	}
	return mean, variance
}

// expect replaces the moments of each index that is not a Gaussian measure's by those of E[y | index].
func (s *Signals) expect(series, t int, mean, variance []float64) {
	expected, index := s.kind(t).expected, make([]float64, len(mean))
	centre := slices.Clone(expected.Run(s.Panel, series, t, mean))
	shift, square := make([]float64, len(mean)), make([]float64, len(mean))
	for k, node := range s.nodes {
		for j := range index {
			index[j] = mean[j] + node*math.Sqrt(2*variance[j])
		}
		for j, y := range expected.Run(s.Panel, series, t, index) {
			weighted := s.weights[k] / math.SqrtPi * (y - centre[j])
			shift[j], square[j] = shift[j]+weighted, square[j]+weighted*(y-centre[j])
		}
	}
	for j, e := range s.Step(t).Equations {
		if e.Family != family.Gaussian && !math.IsInf(variance[j], 1) {
			mean[j], variance[j] = centre[j]+shift[j], max(0, square[j]-shift[j]*shift[j])
		}
	}
}
