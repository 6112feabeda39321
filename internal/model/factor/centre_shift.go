package factor

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// inGroup returns the rows with the definitions filled in, and one group's in place of the form's.
func (f *Form) inGroup(g *graph.Graph, theta []graph.Num, group int) []graph.Num {
	p, own := f.model.Params, slices.Clone(theta)
	for _, row := range p.Defined() {
		own[row] = p.Rows[row].Definition.Evaluate(g, func(read int) graph.Num { return own[read] })
	}
	for row := range own {
		own[row] = own[p.InGroup(row, group)]
	}
	return own
}

// shiftTable returns the rows that go with adding the centres to the columns. Those that the groups share follow the first.
func (f *Form) shiftTable(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num {
	p := f.model.Params
	shifted, _ := f.shift(g, f.inGroup(g, theta, 0), centres)
	for group := 1; group < f.groups(); group++ {
		own, _ := f.shift(g, f.inGroup(g, theta, group), centres)
		for row := range own {
			if variants := p.Variants(row); variants != nil {
				shifted[variants[group]] = own[row]
			}
		}
	}
	return shifted
}

// shift returns one group's parameters that go with adding the centres to the columns,
// and by how much each factor then moves in each period.
func (f *Form) shift(g *graph.Graph, theta []graph.Num, centres []float64) (shifted []graph.Num, moves [][]graph.Num) {
	shifted, moves, seen := f.shiftMeasures(g, theta, centres)
	for k, factor := range f.Initial {
		move := moves[0][factor]
		for c, row := range f.InitialSlopes[k] {
			move = move.Sub(theta[row].Scale(centres[f.InitialControls[c]]))
		}
		for _, component := range f.Mixture {
			shifted[component.Means[k]] = theta[component.Means[k]].Add(move)
		}
	}
	f.eachLaw(func(t, factor int, law *Transition) {
		d := make([]graph.Num, len(law.Function.Inputs))
		for k, i := range law.Function.Inputs {
			d[k] = seen(f.readAt(t, factor, i), i)
		}
		law.shift(theta, shifted, d, seen(t+f.lead(factor), factor))
	})
	return shifted, moves
}

// shiftMeasures is shift for the intercepts alone. seen gives the move of an input in period t, as transitions see it.
func (f *Form) shiftMeasures(g *graph.Graph, theta []graph.Num, centres []float64) (shifted []graph.Num, moves [][]graph.Num, seen func(t, i int) graph.Num) {
	n := len(f.model.States)
	shifted = slices.Clone(theta)
	excesses := map[int]graph.Num{} // by intercept
	move := g.Zeros(n)
	for _, measures := range f.Measures {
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
		moves = append(moves, move)
		for _, measure := range measures {
			excesses[measure.Intercept] = excess(measure, move)
			shifted[measure.Intercept] = theta[measure.Intercept].Add(excesses[measure.Intercept])
		}
	}
	return shifted, moves, func(t, i int) graph.Num {
		if i >= n {
			return g.Const(centres[f.Observed[i-n]])
		}
		anchor := f.Anchor(t, i)
		if anchor == nil {
			return moves[t][i]
		}
		move := theta[anchor.Loading(i)].Mul(moves[t][i])
		if f.AnchorsIntercept {
			move = move.Add(excesses[anchor.Intercept])
		}
		return move
	}
}

// shift rewrites f(x) as f(x − d) + next, for the families that can.
func (transition Transition) shift(theta, shifted, d []graph.Num, next graph.Num) {
	f, constant := transition.Function, transition.Constant()
	if constant < 0 {
		return
	}
	shifted[constant] = theta[constant].Add(next)
	if f.Family == CES {
		transition.shiftCES(theta, shifted, d)
	}
	for k, monomial := range f.Monomials {
		switch i, j, b := monomial[0], monomial[1], theta[transition.Rows[k]]; {
		case j != One:
			di, dj := d[i], d[j]
			shifted[transition.Rows[i]] = shifted[transition.Rows[i]].Sub(b.Mul(dj))
			shifted[transition.Rows[j]] = shifted[transition.Rows[j]].Sub(b.Mul(di))
			shifted[constant] = shifted[constant].Add(b.Mul(di).Mul(dj))
		case i != One:
			shifted[constant] = shifted[constant].Sub(b.Mul(d[i]))
		}
	}
}
