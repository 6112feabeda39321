package exact

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// The guide ψₜ(x) = exp(−½|Rx − z|²) is roughly the density of the data from t on, given the state.
// One pass from the last step to the first finds it, in the model with lines for its curved
// parts and sites for its discrete measures. That pass is differentiated with the rest, so
// whatever is linear and normal in a model adds no simulation noise.

// pivotFloor keeps R of full rank. Any guide is valid, and this much changes none visibly.
const pivotFloor = 1e-12

// proposal is how one transition x = m + Sᵀu is drawn: u = offset − gain·m + spread·ε, for a standard normal ε.
type proposal struct {
	root         matrix // S
	offset       vector
	gain, spread matrix
	diffuse      int // so many of the last entries of u have a flat prior
}

// coefficients are all that the guide hands to the draws of one step.
type coefficients struct {
	start     vector // the first state's mean, if this is the start
	proposals []proposal
	rows      matrix   // the continuous measures, if they are all affine
	whitener  whitener // and otherwise their noise
}

// each visits the numbers in a fixed order.
func (c *coefficients) each(visit func(x *graph.Num)) {
	all := slices.Concat(matrix{c.start}, c.rows, matrix(c.whitener))
	for _, p := range c.proposals {
		all = slices.Concat(all, p.root, matrix{p.offset}, p.gain, p.spread)
	}
	for _, row := range all {
		for j := range row {
			visit(&row[j])
		}
	}
}

// varying returns the numbers that are not constants.
func (c *coefficients) varying() (list vector) {
	c.each(func(x *graph.Num) {
		if _, known := x.Constant(); !known {
			list = append(list, *x)
		}
	})
	return list
}

// moveTo turns the coefficients into inputs of another graph, in the order of varying.
func (c *coefficients) moveTo(g *graph.Graph, bank int) (inputs vector) {
	c.each(func(x *graph.Num) {
		if value, known := x.Constant(); known {
			*x = g.Const(value)
		} else {
			*x = g.Input(bank, len(inputs))
			inputs = append(inputs, *x)
		}
	})
	return inputs
}

func (c *coefficients) dimensions() (count int) {
	for _, p := range c.proposals {
		count += len(p.root)
	}
	return count
}

// integrate takes a noise Sᵀu out of the rows (R, z) about x = m + Sᵀu:
//
//	qr ⎡ I    0  0 ⎤ = ⎡ L  G   g  ⎤
//	   ⎣ RSᵀ  R  z ⎦   ⎣ 0  R′  z′ ⎦
//
// Given m, u is then L⁻¹(g − Gm + ε), and (R′, z′) are the rows about m. A diffuse entry of u has no row in I.
func integrate(g *graph.Graph, rows, root matrix, diffuse, n int) (conditional, rest matrix) {
	k := len(root)
	stacked := zeros(g, k-diffuse, k+n+1)
	for i := range stacked {
		stacked[i][i] = g.Const(1)
	}
	for _, row := range rows {
		stacked = append(stacked, slices.Concat(normal{root: root}.along(g, row[:n]), row))
	}
	return eliminate(g, stacked, k, k+n+1, 0)
}

// propose solves the conditional rows (L, G, g) for u. It also returns ln det of the spread.
func propose(g *graph.Graph, conditional, root matrix, widen graph.Num) (proposal, graph.Num) {
	k, p, logDeterminant := len(root), proposal{root: root}, g.Const(0)
	solved := make(matrix, k) // (L⁻¹, L⁻¹G, L⁻¹g)
	for i, row := range slices.Backward(conditional) {
		solved[i] = append(g.Zeros(k), row[k:]...)
		solved[i][i] = g.Const(1)
		for j := i + 1; j < k; j++ {
			solved[i] = plus(solved[i], row[j].Neg(), solved[j])
		}
		solved[i] = scaled(row[i].Inv(), solved[i])
	}
	for i, row := range solved {
		last := len(row) - 1
		p.spread, p.gain, p.offset = append(p.spread, scaled(widen, row[:k])), append(p.gain, row[k:last]), append(p.offset, row[last])
		logDeterminant = logDeterminant.Add(p.spread[i][i].Log())
	}
	return p, logDeterminant
}

// guide takes the rows about a step's closing state back to its opening one. It returns
// them, the coefficients, and the part of the log weight that all draws share.
func (p *period) guide(later matrix) (earlier matrix, c coefficients, shared graph.Num) {
	g, n := p.G, p.n
	rows, shared := p.measured(&c)
	rows = slices.Concat(rows, later)
	for _, x := range p.indices() {
		// The site is widened about its centre, where it keeps its slope.
		l, _ := p.line(x.key, x.term)
		s := p.site(x.key)
		precision := s.precision.Mul(p.widening(temperSlot)).Plus(model.TinyVariance)
		row := append(slices.Clone(l.slopes), s.centre.Add(s.slope.Div(precision)).Sub(l.intercept))
		for j, weighted := range scaled(precision.Inv().Add(l.sd.Square()).Rsqrt(), row) {
			row[j] = x.observed.Keep(weighted)
		}
		rows = append(rows, row)
	}
	c.proposals = make([]proposal, len(p.Transitions))
	for k, transition := range slices.Backward(p.Transitions) {
		root, valid := shockRoot(p.Scope, transition.Shock)
		conditional, rest := integrate(g, rows, root, 0, n)
		var logDeterminant graph.Num
		c.proposals[k], logDeterminant = propose(g, conditional, root, p.widening(spreadSlot))
		shared, rows = shared.Add(logDeterminant).Add(unless(valid)), p.substitute(rest, k)
	}
	earlier, _ = eliminate(g, rows, n, n+1, pivotFloor)
	return earlier, c, shared
}

// unless is NaN where the mask is not set, and otherwise zero.
func unless(valid graph.Num) graph.Num {
	return valid.Select(valid.Graph().Const(0), valid.Graph().Const(math.NaN()))
}

var logRootTwoPi = 0.5 * math.Log(2*math.Pi)

// measured returns the continuous measures' rows, and the part of their log-density that does not involve the state.
func (p *period) measured(c *coefficients) (rows matrix, shared graph.Num) {
	lines, anyCurved := make([]line, len(p.continuous)), false
	for i, y := range p.continuous {
		var curved bool
		lines[i], curved = p.line(indexKey{y.position, 0}, y.Mean)
		anyCurved = anyCurved || curved
	}
	rows, l := p.rows(lines)
	rows, scatter := pool(p.G, rows, p.n)
	if shared = unless(p.valid); anyCurved {
		l = p.whitener(p.G.Zeros(len(lines)))
		c.whitener = l
	} else {
		c.rows, shared = rows, shared.Sub(scatter.Scale(0.5))
	}
	for i, y := range p.continuous {
		shared = shared.Add(y.observed.Keep(l[i][i].Log().Plus(-logRootTwoPi)))
	}
	return rows, shared
}

// transitionLines returns a transition's lines, and the root of what they leave out.
func (p *period) transitionLines(k int) (lines []line, curvature matrix) {
	for i, term := range p.Transitions[k].Means {
		l, curved := p.line(transitionKey{k, i}, term)
		if lines = append(lines, l); curved {
			row := p.G.Zeros(p.n)
			row[i] = l.sd
			curvature = append(curvature, row)
		}
	}
	return lines, curvature
}

// substitute turns rows about a transition's mean m = Ax + c into rows about x.
func (p *period) substitute(rows matrix, k int) (earlier matrix) {
	lines, curvature := p.transitionLines(k)
	_, rows = integrate(p.G, rows, curvature, 0, p.n)
	for _, row := range rows {
		moved := append(p.G.Zeros(p.n), row[p.n])
		for i, l := range lines {
			moved = plus(moved, row[i], append(slices.Clone(l.slopes), l.intercept.Neg()))
		}
		earlier = append(earlier, moved)
	}
	return earlier
}

// firstState returns a component's first distribution without the diffuse states, and
// the log of its weight. A stationary one is read from the filter's packed state.
func firstState(s *model.Scope, m *model.Model, component int, packed vector) (b normal, logWeight graph.Num) {
	if m.Stationary {
		b = unpackNormal(s.G, packed, len(m.States))
		for i, diffuse := range m.Diffuse {
			for j := 0; diffuse && j < len(b.root); j++ {
				b.root[j][i] = s.G.Const(0)
			}
		}
		return b, s.G.Const(0)
	}
	c := m.Components[component]
	root, valid := shockRoot(s, c.Spread)
	// The small number gives a weight of zero a finite derivative.
	return normal{s.Evaluate(c.Mean, nil), root}, c.Weight(s, nil).Plus(1e-300).Log().Add(unless(valid))
}

// diffuseRoot has a row of the given length for each diffuse state.
func diffuseRoot(g *graph.Graph, m *model.Model, length float64) (root matrix) {
	for i, diffuse := range m.Diffuse {
		if diffuse {
			root = append(root, g.Zeros(len(m.States)))
			root[len(root)-1][i] = g.Const(length)
		}
	}
	return root
}

// guideStart is guide for the first state. A diffuse one has the density 1/√(2π), as in the filter's likelihood.
func guideStart(g *graph.Graph, m *model.Model, first normal, later matrix, widen graph.Num) (coefficients, graph.Num) {
	diffuse := diffuseRoot(g, m, 1)
	root := slices.Concat(first.root, diffuse)
	conditional, _ := integrate(g, later, root, len(diffuse), len(m.States))
	p, logDeterminant := propose(g, conditional, root, widen)
	p.diffuse = len(diffuse)
	for i := len(first.root); i < len(root); i++ {
		// A pivot that is only the floor belongs to a state that the data never pin down.
		whole := graph.Column(conditional[:i+1], i)
		logDeterminant = logDeterminant.Add(unless(g.Dot(whole, whole).Scale(1e4 * pivotFloor * pivotFloor).Plus(1e-100).Less(whole[i].Square())))
	}
	for i, row := range p.gain {
		p.offset[i], p.gain[i] = p.offset[i].Sub(g.Dot(first.mean, row)), nil
	}
	return coefficients{start: first.mean, proposals: []proposal{p}}, logDeterminant
}
