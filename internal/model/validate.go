package model

import (
	"math"
	"math/rand/v2"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/numbers"
)

// Agree reports whether two entries are the same function, however they are written.
func (m *Model) Agree(a, b Term) bool {
	const trials = 4
	routine := m.Compile(kernel.Portable, 0, func(s *Scope, _ []graph.Num) []graph.Num { return s.Evaluate([]Term{a, b}, nil) })
	random := rand.New(rand.NewPCG(1, 1))
	for range trials {
		values := make([]float64, len(m.Params.Rows))
		for i, row := range m.Params.Rows {
			values[i] = random.Float64()
			values[i] = values[row.Class]
		}
		call := routine.At(values)
		for i := range call.data {
			call.data[i] = random.Float64()
		}
		y := call.run(nil)
		if math.Abs(y[0]-y[1]) > 1e-9*max(math.Abs(y[0]), math.Abs(y[1])) || math.IsNaN(y[0]) != math.IsNaN(y[1]) {
			return false
		}
	}
	return true
}

// Validate refuses values at which a covariance is not positive semi-definite,
// or a stationary start does not exist.
func (n *Numeric) Validate() error {
	if err := n.Form.Validate(n.Values); err != nil || n.Grid {
		return err
	}
	firstShock := 1
	if n.Stationary {
		firstShock = 0
	}
	for _, c := range []struct {
		which       piece
		noise       Noise
		first, last int
	}{
		{piece{"valid spread", 0}, n.Components[0].Spread, 0, 0},
		{piece{"valid shock", 1}, n.Step(1).Transitions[0].Shock, firstShock, math.MaxInt},
		{piece{"valid noise", 1}, n.MaskedStep(1, nil).Noise, 0, math.MaxInt},
	} {
		call := n.validityCall(c.which, c.noise)
		if series, t, valid := n.validEverywhere(call, c.first, c.last); !valid {
			place, terms := "", c.noise.Terms()
			if c.noise.Name == n.Step(1).Noise.Name {
				terms = n.ObservedTerms(series, t)
			}
			if err := n.Fault(terms, series, t, [][]float64{make([]float64, len(n.States))}); err != nil {
				return err
			}
			if call.ReadsData() {
				place = " (" + n.Panel.Place(series, t) + ")"
			}
			return &mistake.Error{File: n.File, Line: c.noise.Line,
				Cause: c.noise.Name + " is not positive semi-definite, or not finite, at these parameter values" + place,
				Hint:  "no variance may be negative, and no correlation may lie outside [-1, 1]"}
		}
	}
	for series := 0; n.Stationary && series < n.Panel.Series(); series++ {
		if mean, _ := n.stationary(series); !numbers.AllFinite(mean) {
			if err := n.Fault(n.StationaryTransition().Means, series, 0, [][]float64{make([]float64, len(n.States))}); err != nil {
				return err
			}
			if n.Diffuse != nil {
				return &mistake.Error{File: n.File, Cause: "the states that are not diffuse start from their stationary distribution, but at these parameter values they have none",
					Hint: "their transition's eigenvalues must lie inside the unit circle; list a trend or a random walk under diffuse, or give mean and cov"}
			}
			return &mistake.Error{File: n.File, Cause: "initial is stationary, but at these parameter values the transition is not",
				Hint: "its eigenvalues must lie inside the unit circle; a trend or a random walk needs initial: diffuse"}
		}
		if !n.TransitionReadsData {
			break
		}
	}
	return nil
}

// validityCall gives the diagonal of a noise's root, and then 1 if the noise is valid.
func (n *Numeric) validityCall(which piece, noise Noise) *Call {
	return n.call(which, func(s *Scope, _ []graph.Num) []graph.Num {
		sds, valid := noise.SDs(s)
		return append(sds, valid.Keep(s.G.Const(1)))
	})
}

func (n *Numeric) validEverywhere(root *Call, first, last int) (series, t int, valid bool) {
	holds := func(series, t int) bool {
		results := root.Run(n.Panel, series, t, nil)
		return results[len(results)-1] == 1 && numbers.AllFinite(results)
	}
	if !root.ReadsData() {
		return 0, 0, holds(0, 0)
	}
	for series := range n.Panel.Series() {
		for t := first; t <= min(last, n.Panel.Len(series)-1); t++ {
			if !holds(series, t) {
				return series, t, false
			}
		}
	}
	return 0, 0, true
}
