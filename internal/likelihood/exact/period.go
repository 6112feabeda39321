package exact

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
)

// line stands in for a function of the state: intercept + slopesᵀx + sd·N(0, 1).
type line struct {
	slopes        vector
	intercept, sd graph.Num
}

func (l line) at(x vector) graph.Num { return l.intercept.Add(l.sd.Graph().Dot(l.slopes, x)) }

// site stands in for a measure's log-density in its index η: slope·(η − centre) − ½·precision·(η − centre)².
type site struct{ precision, centre, slope graph.Num }

// measure is an equation with its data.
type measure struct {
	model.Equation
	position int // in the step
	observed graph.Num
	unit     float64 // the size of its data
}

// period traces one kind of step. Its data bank holds the panel's cells, the lane's
// widening, and then the approximation: the lines and sites, in the order in which they are asked for.
type period struct {
	*model.Scope
	model.Step
	formulas           bool // the equations may leave their domain where a measure is missing
	n                  int
	noise              matrix    // its root
	valid              graph.Num // set if that is a covariance
	continuous, others []measure // those with a normal noise that does not read the state, and the rest
	first, slots       int       // of the approximation
	places             map[any]int
}

// The lane's widening, after the cells.
const (
	temperSlot = iota
	spreadSlot
	wideningSlots
)

// exactShare is the noise, as a share of its unit, that each continuous measure gets so that one without any
// has a density. The likelihood moves by its square.
const exactShare = 1e-8

// newPeriod starts a trace that finds the given cells first in the data bank. An equation without data has the unit 0.
func newPeriod(m *model.Model, kind int, units []float64, cells []panel.Cell, keepFixed bool) *period {
	p := &period{Scope: newScope(m, cells, keepFixed), Step: m.MaskedStep(kind, nil), n: len(m.States), formulas: !m.Grid, first: len(cells) + wideningSlots, places: map[any]int{}}
	p.noise, p.valid = p.Noise.Root(p.Scope)
	for j, equation := range p.Equations {
		if units[j] == 0 {
			continue
		}
		if equation.Angle {
			equation.Mean = nearestTurn(equation)
		}
		y := measure{equation, j, equation.Observed(p.Scope), units[j]}
		if equation.Family == family.Gaussian {
			p.continuous = append(p.continuous, y)
		} else {
			p.others = append(p.others, y)
		}
	}
	return p
}

// nearestTurn returns an angle's mean, with the whole turns that bring it closest to the datum.
func nearestTurn(e model.Equation) model.Term {
	return func(s *model.Scope, x vector) graph.Num {
		y := e.Observed(s).Keep(s.Data(e.Column, 0))
		return y.Sub(model.WrapAngle(y.Sub(e.Mean(s, x))))
	}
}

func newScope(m *model.Model, cells []panel.Cell, keepFixed bool) *model.Scope {
	s := model.NewScope(m.Params)
	s.KeepFixed = keepFixed
	for _, cell := range cells {
		s.Data(cell.Column, cell.Lag)
	}
	return s
}

func (p *period) widening(slot int) graph.Num {
	return p.G.Input(model.DataBank, p.first-wideningSlots+slot)
}

// The keys of the parts of an approximation.
type (
	transitionKey struct{ transition, state int }
	indexKey      struct{ measure, part int }
	siteKey       indexKey
)

// stored returns the numbers of one part of the approximation.
func (p *period) stored(key any, size int) vector {
	if _, known := p.places[key]; !known {
		p.places[key], p.slots = p.slots, p.slots+size
	}
	return p.G.Inputs(model.DataBank, p.first+p.places[key], size)
}

// line returns a term itself if it is affine, and otherwise its stored stand-in.
func (p *period) line(key any, term model.Term) (l line, curved bool) {
	if slopes, affine := p.Slopes(term, p.n); affine {
		return line{slopes, term(p.Scope, p.G.Zeros(p.n)), p.G.Const(0)}, false
	}
	x := p.stored(key, p.n+2)
	return line{x[:p.n], x[p.n], x[p.n+1]}, true
}

func (p *period) site(key indexKey) site {
	x := p.stored(siteKey(key), 3)
	return site{x[0], x[1], x[2]}
}

// shockRoot returns the rows of a noise's root that are not zero, and the mask that is set if it is valid.
func shockRoot(s *model.Scope, noise model.Noise) (matrix, graph.Num) {
	root, valid := noise.Root(s)
	return slices.DeleteFunc(root, func(row vector) bool { return support(row) == nil }), valid
}

// whitener is a lower triangular L, with the reciprocals on its diagonal.
type whitener matrix

// whitener factors the covariance of the continuous measures' noises, with further standard
// deviations added. A missing measure is independent of the others, and has variance 1.
func (p *period) whitener(extra vector) whitener {
	g, l := p.G, make(whitener, len(p.continuous))
	columns := make(matrix, len(l))
	for i, y := range p.continuous {
		columns[i], l[i] = graph.Column(p.noise, y.position), g.Zeros(i+1)
		rows := support(columns[i])
		for j, other := range p.continuous[:i+1] {
			covariance := g.Const(0)
			for _, k := range rows {
				covariance = covariance.Add(columns[i][k].Mul(columns[j][k]))
			}
			if j < i {
				if covariance = covariance.Sub(g.Dot(l[j][:j], l[i])); !covariance.IsZero() {
					l[i][j] = y.observed.And(other.observed).Keep(covariance).Mul(l[j][j])
				}
				continue
			}
			rest := g.Const(0).Max(covariance.Sub(g.Dot(l[i][:i], l[i])))
			l[i][i] = y.observed.Select(rest.Add(extra[i].Square()).Plus(exactShare*exactShare*y.unit*y.unit).Rsqrt(), g.Const(1))
		}
	}
	return l
}

// solve returns L⁻¹·rows.
func (l whitener) solve(rows matrix) matrix {
	white := make(matrix, len(rows))
	for i, row := range rows {
		for _, j := range support(l[i][:i]) {
			row = plus(row, l[i][j].Neg(), white[j])
		}
		white[i] = scaled(l[i][i], row)
	}
	return white
}

// rows returns the continuous measures as rows (h, z) with z = hᵀx + N(0, 1), given the lines of their means.
func (p *period) rows(lines []line) (matrix, whitener) {
	rows, extra := make(matrix, len(lines)), make(vector, len(lines))
	for i, y := range p.continuous {
		extra[i] = lines[i].sd
		for _, x := range append(slices.Clone(lines[i].slopes), p.Data(y.Column, 0).Sub(lines[i].intercept)) {
			rows[i] = append(rows[i], y.observed.Keep(x))
		}
	}
	l := p.whitener(extra)
	return l.solve(rows), l
}

// pool replaces the rows zⱼ = aⱼ·xₖ + N(0, 1) of each single state by one, in their least-squares
// value d = Σaⱼzⱼ/Σaⱼ². It returns the sum of squares about those, which does not involve the state.
func pool(g *graph.Graph, rows matrix, n int) (pooled matrix, scatter graph.Num) {
	byState, scatter := make([]matrix, n), g.Const(0)
	for _, row := range rows {
		if at := support(row[:n]); len(at) == 1 {
			byState[at[0]] = append(byState[at[0]], row)
		} else {
			pooled = append(pooled, row)
		}
	}
	for k, own := range byState {
		if len(own) < 2 {
			pooled = append(pooled, own...)
			continue
		}
		a, z := graph.Column(own, k), graph.Column(own, n)
		weight := g.Dot(a, a).Plus(model.TinyVariance)
		d, row := g.Dot(a, z).Div(weight), g.Zeros(n+1)
		row[k], row[n] = weight.Sqrt(), weight.Sqrt().Mul(d)
		z = plus(z, d.Neg(), a)
		pooled, scatter = append(pooled, row), scatter.Add(g.Dot(z, z))
	}
	return pooled, scatter
}
