package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
)

// farOut is how many times its own range a column must lie from zero to be worth moving.
const farOut = 30

// Origin moves the columns of a factor model that lie far from zero, such as
// years, next to it. Slopes and intercepts are then no longer nearly collinear,
// and squares keep their digits. The parameters move as the algebra says, so the
// likelihood is the same. A nil Origin moves nothing.
type Origin struct {
	Panel         *Panel // the moved data
	params        *Parameters
	back, forward *Routine // values and a direction → the same, on the other side
}

// FarOrigin returns the move of those far columns that the model's constraints and functions can follow.
func (m *Model) FarOrigin(p *Panel) *Origin {
	if m.Factor == nil {
		return nil
	}
	centres, far := make([]float64, len(m.Columns)), []int(nil)
	for c, values := range p.columns {
		if centres[c] = farCentre(values); centres[c] != 0 {
			far = append(far, c)
		}
	}
	if len(far) == 0 {
		return nil
	}
	if !m.follows(centres) {
		candidates := centres
		centres = make([]float64, len(centres))
		for _, c := range far {
			if centres[c] = candidates[c]; !m.follows(centres) {
				centres[c] = 0
			}
		}
	}
	moved, opposite := *p, make([]float64, len(centres))
	moved.columns = slices.Clone(p.columns)
	for c, centre := range centres {
		if opposite[c] = -centre; centre != 0 {
			moved.columns[c] = slices.Clone(p.columns[c])
			for row := range moved.columns[c] {
				moved.columns[c][row] -= centre
			}
		}
	}
	if slices.Equal(centres, opposite) {
		return nil
	}
	return &Origin{&moved, m.Params, m.compileShift(centres), m.compileShift(opposite)}
}

// farCentre returns the middle of a column that is far from zero, and otherwise zero.
func farCentre(values []float64) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range values {
		if math.IsNaN(x) {
			continue
		}
		if low, high = min(low, x), max(high, x); math.Abs(low+high) < 2*farOut*(high-low) {
			return 0
		}
	}
	if low >= high {
		return 0
	}
	return (low + high) / 2
}

// Restore returns values for the moved data as values for the data as they were.
func (o *Origin) Restore(values []float64) []float64 {
	if o == nil {
		return slices.Clone(values)
	}
	return o.apply(o.back, values)
}

// Centre is the inverse of Restore. A value that depends on a NaN becomes NaN.
func (o *Origin) Centre(values []float64) []float64 {
	if o == nil || values == nil {
		return values
	}
	return o.apply(o.forward, values)
}

func (o *Origin) apply(shift *Routine, values []float64) []float64 {
	moved := shift.At(nil).Run(nil, 0, 0, slices.Concat(values, values))[:len(values)]
	for i, row := range o.params.Rows {
		if moved[i] = moved[row.Class]; row.Fixed { // exactly, not just to rounding
			moved[i] = row.Value
		}
	}
	return moved
}

// Slopes returns the derivative of Restore at the values, as a function of the direction.
// Its next call overwrites its result.
func (o *Origin) Slopes(values []float64) func(direction []float64) []float64 {
	call := o.back.At(nil)
	return func(direction []float64) []float64 {
		return call.Run(nil, 0, 0, slices.Concat(values, direction))[len(values):]
	}
}

func (m *Model) compileShift(centres []float64) *Routine {
	rows := len(m.Params.Rows)
	return m.Compile(kernel.Portable, 2*rows, func(s *Scope, x []graph.Num) []graph.Num {
		shifted, _ := m.shift(s.G, x[:rows], centres)
		return append(shifted, s.G.Tangent(shifted, x[:rows], x[rows:])...)
	})
}

// shift returns the parameters that go with adding the centres to the columns,
// and by how much each factor then moves in each period.
func (m *Model) shift(g *graph.Graph, theta []graph.Num, centres []float64) (shifted []graph.Num, moves [][]graph.Num) {
	f, n := m.Factor, len(m.States)
	shifted = slices.Clone(theta)
	var seen [][]graph.Num // the moves of the inputs, as transitions see them
	move := g.Zeros(n)
	for t, measures := range f.Measures {
		// excess is what a measure's intercept must take up.
		excess := func(measure Measure, move []graph.Num) graph.Num {
			sum := g.Const(centres[measure.Column])
			for c, row := range measure.Slopes {
				sum = sum.Sub(theta[row].Scale(centres[f.Controls[c]]))
			}
			for k, row := range measure.Loadings {
				sum = sum.Sub(theta[row].Mul(move[measure.Factors[k]]))
			}
			return sum
		}
		// A factor moves with a measure whose intercept cannot, and else as it did before.
		move = slices.Clone(move)
		for _, measure := range slices.Backward(measures) {
			if m.Params.Rows[measure.Intercept].Fixed && len(measure.Factors) == 1 {
				move[measure.Factors[0]] = excess(measure, g.Zeros(n)).Div(theta[measure.Loadings[0]])
			}
		}
		moves, seen = append(moves, move), append(seen, slices.Clone(move))
		for _, measure := range measures {
			shifted[measure.Intercept] = theta[measure.Intercept].Add(excess(measure, move))
			if i := measure.Factors[0]; measure.Anchor {
				if seen[t][i] = theta[measure.Loadings[0]].Mul(move[i]); f.AnchorsIntercept {
					seen[t][i] = seen[t][i].Add(excess(measure, move))
				}
			}
		}
		for _, column := range f.Observed {
			seen[t] = append(seen[t], g.Const(centres[column]))
		}
	}
	for _, component := range f.Mixture {
		for i, row := range component.Means {
			shifted[row] = theta[row].Add(moves[0][i])
		}
	}
	for t, growths := range f.Growth {
		for factor, growth := range growths {
			growth.shift(theta, shifted, seen[t], seen[t+1][factor])
		}
	}
	return shifted, moves
}

// shift rewrites f(x) as f(x − d) + next, for the families that can.
func (growth Growth) shift(theta, shifted, d []graph.Num, next graph.Num) {
	f, constant := growth.Function, growth.Constant()
	if constant < 0 {
		return
	}
	shifted[constant] = theta[constant].Add(next)
	if f.Family == CES { // only if all its inputs move alike
		shifted[constant] = shifted[constant].Sub(d[f.Inputs[0]])
	}
	for k, monomial := range f.Monomials {
		switch i, j, b := monomial[0], monomial[1], theta[growth.Rows[k]]; {
		case j != One:
			di, dj := d[f.Inputs[i]], d[f.Inputs[j]]
			shifted[growth.Rows[i]] = shifted[growth.Rows[i]].Sub(b.Mul(dj))
			shifted[growth.Rows[j]] = shifted[growth.Rows[j]].Sub(b.Mul(di))
			shifted[constant] = shifted[constant].Add(b.Mul(di).Mul(dj))
		case i != One:
			shifted[constant] = shifted[constant].Sub(b.Mul(d[f.Inputs[i]]))
		}
	}
}

// follows tries a small move of the same columns at arbitrary values, and
// reports whether the constraints still hold and the transitions still agree.
func (m *Model) follows(centres []float64) bool {
	random, rows, n := rand.New(rand.NewPCG(1, 1)), m.Params.Rows, len(m.States)
	small, values := make([]float64, len(centres)), m.Params.Defaults()
	for c, centre := range centres {
		if centre != 0 {
			small[c] = 1 + random.Float64()
		}
	}
	for i, row := range rows {
		if !row.Fixed {
			values[i] = 0.5 + random.Float64()
			values[i] = values[row.Class]
		}
	}
	results := m.Compile(kernel.Portable, len(rows), func(s *Scope, theta []graph.Num) []graph.Num {
		shifted, moves := m.shift(s.G, theta, small)
		return append(shifted, slices.Concat(moves...)...)
	}).At(nil).Run(nil, 0, 0, values)
	shifted, moves := results[:len(rows)], results[len(rows):]
	same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)) }
	for i, row := range rows {
		if (row.Fixed || IsFinite(row.Lower) || IsFinite(row.Upper)) && !same(shifted[i], values[i]) || !same(shifted[i], shifted[row.Class]) {
			return false
		}
	}
	for t := range m.Factor.Growth {
		before, after := make([]float64, len(m.InputNames())), slices.Clone(moves[t*n:(t+1)*n])
		for _, column := range m.Factor.Observed {
			after = append(after, small[column])
		}
		for i := range before {
			before[i] = 0.5 + random.Float64()
			after[i] += before[i]
		}
		advance := m.CompileGrowth(t)
		want := advance.At(values).Run(nil, 0, 0, before)
		for i, got := range advance.At(shifted).Run(nil, 0, 0, after) {
			if !same(got, want[i]+moves[(t+1)*n+i]) {
				return false
			}
		}
	}
	return true
}
