package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// member is a factor's shock or a measure's error in one period.
type member struct{ period, index int }

// pair is the correlation of two members of a block, by their positions, with i > j.
type pair struct{ i, j, row int }

// correlated is a block of shocks, or of errors, that correlations link. Each is its standard
// deviation times an entry of Lz, for the lower root L of the correlation matrix R and a standard normal z.
//
// An entry of z that a later period reads is a hidden state. If that were all of an error, its
// measure would have no noise left. So such a block takes the root of R − δI instead, and each
// error keeps a variance δ of its own: half of 1/tr R⁻¹, which is below R's least eigenvalue.
type correlated struct {
	members []member // in order of period
	sds     []int    // by member
	pairs   []pair
	lasting []lasting
}

// lasting is an entry of z that is a state from its member's period to a later one.
type lasting struct{ column, until, state int }

// pivotRounding is how far below zero a pivot of a singular correlation matrix may fall.
const pivotRounding = 1e-12

// lowerRoot overwrites a lower triangle with its Cholesky factor, which is NaN unless the matrix is positive semi-definite.
func lowerRoot(g *graph.Graph, a [][]graph.Num) [][]graph.Num {
	for i, row := range a {
		for j := range i {
			row[j] = row[j].Sub(g.Dot(row[:j], a[j][:j])).Mul(a[j][j].Inv())
		}
		pivot := row[i].Sub(g.Dot(row[:i], row[:i]))
		shortfall := pivot.Neg().Max(g.Const(0)).Detach()
		row[i] = pivot.Add(shortfall.Less(g.Const(pivotRounding)).Select(shortfall, g.Const(math.NaN()))).Plus(model.TinyVariance).Sqrt()
	}
	return a
}

// matrix returns the lower triangle of R − δI.
func (b *correlated) matrix(s *model.Scope, delta graph.Num) [][]graph.Num {
	r := make([][]graph.Num, len(b.members))
	for i := range r {
		r[i] = append(s.G.Zeros(i), delta.Neg().Plus(1))
	}
	for _, p := range b.pairs {
		r[p.i][p.j] = s.Param(p.row)
	}
	return r
}

// ownVariance returns δ, from tr R⁻¹ = ‖L⁻¹‖².
func (b *correlated) ownVariance(s *model.Scope) graph.Num {
	g, trace := s.G, s.G.Const(0)
	l := lowerRoot(g, b.matrix(s, g.Const(0)))
	for j := range l {
		column := g.Zeros(len(l))
		column[j] = l[j][j].Inv()
		for i := j + 1; i < len(l); i++ {
			column[i] = g.Dot(l[i][:i], column[:i]).Neg().Mul(l[i][i].Inv())
		}
		trace = trace.Add(g.Dot(column, column))
	}
	return trace.Inv().Scale(0.5)
}

// roots returns, packed by rows, the weights of z in the members. Where entries of z are states,
// the others and δ are merged into a root of each period's own noise, which follows.
func (b *correlated) roots(s *model.Scope) []graph.Num {
	return s.Once(b, func() []graph.Num {
		g, delta := s.G, s.G.Const(0)
		if b.lasting != nil {
			delta = b.ownVariance(s)
		}
		l := lowerRoot(g, b.matrix(s, delta))
		weights := slices.Concat(l...)
		if b.lasting == nil {
			return weights
		}
		for _, z := range b.lasting {
			for _, row := range l[z.column:] {
				row[z.column] = g.Const(0)
			}
		}
		noise := make([][]graph.Num, len(l))
		for i := range l {
			for j := range i + 1 {
				noise[i] = append(noise[i], g.Dot(l[i][:j+1], l[j]))
			}
			noise[i][i] = noise[i][i].Add(delta)
		}
		return append(weights, slices.Concat(lowerRoot(g, noise)...)...)
	})
}

// scaled returns member i's standard deviation times an entry in row i of the roots.
func (b *correlated) scaled(i, entry int) model.Term {
	return func(s *model.Scope, _ []graph.Num) graph.Num { return s.Param(b.sds[i]).Mul(b.roots(s)[entry]) }
}

// correlateShocks writes the block into the root of a transition's shock.
func (b *correlated) correlateShocks(shock model.Noise) {
	for i, below := range b.members {
		for j, above := range b.members[:i+1] {
			shock.Upper[above.index][below.index] = b.scaled(i, numbers.Packed(i, j))
		}
	}
}

// correlateErrors writes the block into the noise of period t's equations, and adds its states to their means.
func (b *correlated) correlateErrors(t int, step *model.Step) {
	noise := 0
	if b.lasting != nil {
		noise = numbers.Packed(len(b.members), 0)
	}
	for i, below := range b.members {
		if below.period != t {
			continue
		}
		for j, above := range b.members[:i+1] {
			if above.period == t {
				step.Noise.Upper[above.index][below.index] = b.scaled(i, noise+numbers.Packed(i, j))
			}
		}
		index := step.Equations[below.index].Mean
		step.Equations[below.index].Mean = func(s *model.Scope, x []graph.Num) graph.Num {
			y := index(s, x)
			for _, z := range b.lasting {
				if z.column <= i && t <= z.until {
					y = y.Add(b.scaled(i, numbers.Packed(i, z.column))(s, nil).Mul(x[z.state]))
				}
			}
			return y
		}
	}
}

// carry draws the block's states that begin in period t, and keeps those that it still reads.
func (b *correlated) carry(t int, means []model.Term, shock model.Noise) {
	for _, z := range b.lasting {
		if from := b.members[z.column].period; from == t {
			shock.Upper[z.state][z.state] = model.Constant(1)
		} else if from < t && t <= z.until {
			means[z.state] = state(z.state)
		}
	}
}

// findLasting lists the columns of L that reach a later period. The elimination of one column links all the rows that it reaches.
func (b *correlated) findLasting() {
	reaches := make([]int, len(b.members)) // by column: its last row that is not zero
	for _, p := range b.pairs {
		reaches[p.j] = max(reaches[p.j], p.i)
	}
	linked := map[[2]int]bool{}
	for _, p := range b.pairs {
		linked[[2]int{p.i, p.j}] = true
	}
	for j, from := range b.members {
		next := -1
		for i := j + 1; i <= reaches[j]; i++ {
			switch {
			case !linked[[2]int{i, j}]:
			case next < 0:
				next = i
			default:
				linked[[2]int{i, next}], reaches[next] = true, max(reaches[next], i)
			}
		}
		if until := b.members[max(j, reaches[j])].period; until > from.period {
			b.lasting = append(b.lasting, lasting{column: j, until: until})
		}
	}
}

// rowsIn returns the row of each pair for one group.
func (b *correlated) rowsIn(p *params.Table, group int) []int {
	rows := make([]int, len(b.pairs))
	for k, pair := range b.pairs {
		rows[k] = p.InGroup(pair.row, group)
	}
	return rows
}

// rootAt returns L and its least squared pivot, given each pair's correlation.
func (b *correlated) rootAt(correlation func(k int) float64) (root [][]float64, least float64) {
	entries := map[[2]int]float64{}
	for k, p := range b.pairs {
		entries[[2]int{p.i, p.j}] = correlation(k)
	}
	least = 1
	root = numbers.Cholesky(len(b.members), func(i, j int) float64 {
		if i == j {
			return 1
		}
		return entries[[2]int{i, j}]
	}, func(_ int, pivot float64) float64 {
		least = min(least, pivot)
		return max(pivot, pivotRounding)
	})
	return root, least
}
