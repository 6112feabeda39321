package factor

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// farOut is how many times its own range a column must lie from zero to be worth moving.
const farOut = 30

// Centre returns the move of those far columns that the model's constraints and functions can follow.
func (f *Form) Centre(data *panel.Panel, p *params.Table) *model.Origin {
	centres, far := make([]float64, len(f.model.Columns)), []int(nil)
	for c, movable := range f.movableColumns() {
		if movable {
			centres[c] = farCentre(data.Column(c))
		}
		if centres[c] != 0 {
			far = append(far, c)
		}
	}
	if len(far) > 0 && !f.follows(p, centres) {
		candidates := centres
		centres = make([]float64, len(centres))
		for _, c := range far {
			if centres[c] = candidates[c]; !f.follows(p, centres) {
				centres[c] = 0
			}
		}
	}
	if floats.Norm(centres, 1) == 0 {
		return nil
	}
	return f.model.NewOrigin(data, p, centres, func(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num {
		shifted, _ := f.shift(g, theta, centres)
		return shifted
	})
}

// movableColumns marks the covariates and the continuous measures. Codes, counts and bounds mean what they say.
func (f *Form) movableColumns() []bool {
	movable := make([]bool, len(f.model.Columns))
	for _, column := range slices.Concat(f.Controls, f.Observed) {
		movable[column] = true
	}
	for _, measure := range slices.Concat(f.Measures...) {
		movable[measure.Column] = measure.Family == family.Gaussian
	}
	return movable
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

// shift returns the parameters that go with adding the centres to the columns,
// and by how much each factor then moves in each period.
func (f *Form) shift(g *graph.Graph, theta []graph.Num, centres []float64) (shifted []graph.Num, moves [][]graph.Num) {
	n := len(f.model.States)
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
			if f.model.Params.Rows[measure.Intercept].Fixed && len(measure.Factors) == 1 {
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
	for t, transitions := range f.Transitions {
		for factor, transition := range transitions {
			transition.shift(theta, shifted, seen[t], seen[t+1][factor])
		}
	}
	return shifted, moves
}

// shift rewrites f(x) as f(x − d) + next, for the families that can.
func (transition Transition) shift(theta, shifted, d []graph.Num, next graph.Num) {
	f, constant := transition.Function, transition.Constant()
	if constant < 0 {
		return
	}
	shifted[constant] = theta[constant].Add(next)
	if f.Family == CES { // only if all its inputs move alike
		shifted[constant] = shifted[constant].Sub(d[f.Inputs[0]])
	}
	for k, monomial := range f.Monomials {
		switch i, j, b := monomial[0], monomial[1], theta[transition.Rows[k]]; {
		case j != One:
			di, dj := d[f.Inputs[i]], d[f.Inputs[j]]
			shifted[transition.Rows[i]] = shifted[transition.Rows[i]].Sub(b.Mul(dj))
			shifted[transition.Rows[j]] = shifted[transition.Rows[j]].Sub(b.Mul(di))
			shifted[constant] = shifted[constant].Add(b.Mul(di).Mul(dj))
		case i != One:
			shifted[constant] = shifted[constant].Sub(b.Mul(d[f.Inputs[i]]))
		}
	}
}

// follows tries a small move of the same columns at arbitrary values, and
// reports whether the constraints still hold and the transitions still agree.
func (f *Form) follows(p *params.Table, centres []float64) bool {
	random, rows, n := rand.New(rand.NewPCG(1, 1)), p.Rows, len(f.model.States)
	small, values := make([]float64, len(centres)), p.Defaults()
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
	results := f.model.Compile(kernel.Portable, len(rows), func(s *model.Scope, theta []graph.Num) []graph.Num {
		shifted, moves := f.shift(s.G, theta, small)
		return append(shifted, slices.Concat(moves...)...)
	}).At(nil).Run(nil, 0, 0, values)
	shifted, moves := results[:len(rows)], results[len(rows):]
	same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)) }
	for i, row := range rows {
		if (row.Fixed || numbers.IsFinite(row.Lower) || numbers.IsFinite(row.Upper)) && !same(shifted[i], values[i]) || !same(shifted[i], shifted[row.Class]) {
			return false
		}
	}
	for t := range f.Transitions {
		before, after := make([]float64, len(f.InputNames())), slices.Clone(moves[t*n:(t+1)*n])
		for _, column := range f.Observed {
			after = append(after, small[column])
		}
		for i := range before {
			before[i] = 0.5 + random.Float64()
			after[i] += before[i]
		}
		advance := f.CompileTransitions(t)
		want := advance.At(values).Run(nil, 0, 0, before)
		for i, got := range advance.At(shifted).Run(nil, 0, 0, after) {
			if !same(got, want[i]+moves[(t+1)*n+i]) {
				return false
			}
		}
	}
	return true
}
