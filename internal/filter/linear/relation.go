package linear

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// The parts of a relation y = slopes·x + intercepts + N(0, covariances).
const (
	slopes = iota
	intercepts
	covariances // the upper triangle
	parts
)

// entry is a coefficient that is not always zero.
type entry struct {
	row, column int
	at          int  // among the relation's values
	free        bool // it depends on parameters
}

// relation is the start, the transition or the observations, as sparse matrices.
type relation struct {
	entries [parts][]entry
	byRow   [parts][][]entry
	values  *model.Routine // ends with 1 if the covariance is known to be valid, −1 if not, and 0 if its root must tell
	rows    []int          // of the parameter table
	// freeColumns are the states whose slopes depend on parameters.
	freeColumns    []int
	slopesReadData bool
	// pullback takes adjoints of the values to those of rows, and tangent a direction of rows to the values.
	pullback, tangent func() *model.Routine
}

// coefficients collects a relation while it is traced.
type coefficients struct {
	entries [parts][]entry
	values  []graph.Num
	verdict graph.Num
}

func (c *coefficients) add(part, row, column int, value graph.Num) {
	if !value.IsZero() {
		c.entries[part], c.values = append(c.entries[part], entry{row: row, column: column, at: len(c.values)}), append(c.values, value)
	}
}

func (c *coefficients) addMeans(s *model.Scope, means []model.Term, states int) {
	for i, mean := range means {
		row, _ := s.Slopes(mean, states)
		for j, slope := range row {
			c.add(slopes, i, j, slope)
		}
		c.add(intercepts, i, 0, mean(s, s.G.Zeros(states)))
	}
}

func (c *coefficients) addCovariance(s *model.Scope, i, j int, term model.Term) {
	if term != nil {
		c.add(covariances, i, j, term(s, nil))
	}
}

func (c *coefficients) addNoise(s *model.Scope, noise model.Noise) {
	for i, row := range noise.Covariance(s) {
		for j := i; j < len(row); j++ {
			c.add(covariances, i, j, row[j])
		}
	}
	if noise.Loading != nil {
		_, valid := model.Noise{Upper: noise.Upper}.SDs(s)
		c.verdict = valid.Select(s.G.Const(1), s.G.Const(-1))
	}
}

func newRelation(m *model.Model, o Options, size int, describe func(*model.Scope, *coefficients)) *relation {
	trace := func(s *model.Scope) *coefficients {
		s.KeepFixed = o.KeepFixed
		c := &coefficients{verdict: s.G.Const(0)}
		describe(s, c)
		return c
	}
	r := &relation{}
	r.values = m.Compile(o.Backend, 0, func(s *model.Scope, _ []graph.Num) []graph.Num {
		c := trace(s)
		r.entries, r.rows = c.entries, s.Rows
		moves := s.G.Tangent(c.values, s.Params(), s.G.Symbols(len(s.Rows)))
		for part, entries := range r.entries {
			r.byRow[part] = make([][]entry, size)
			for k := range entries {
				e := &entries[k]
				e.free = !moves[e.at].IsZero()
				r.byRow[part][e.row] = append(r.byRow[part][e.row], *e)
				if part == slopes && e.free && !slices.Contains(r.freeColumns, e.column) {
					r.freeColumns = append(r.freeColumns, e.column)
				}
				r.slopesReadData = r.slopesReadData || part == slopes && c.values[e.at].Varies()
			}
		}
		return append(c.values, c.verdict)
	})
	r.pullback = sync.OnceValue(func() *model.Routine {
		return m.Compile(o.Backend, r.values.Results, func(s *model.Scope, adjoints []graph.Num) []graph.Num {
			values := trace(s).values
			return s.G.Gradient(values, adjoints, s.Params())
		})
	})
	r.tangent = sync.OnceValue(func() *model.Routine {
		return m.Compile(o.Backend, len(r.rows), func(s *model.Scope, direction []graph.Num) []graph.Num {
			values := trace(s).values
			return s.G.Tangent(values, s.Params(), direction)
		})
	})
	return r
}

// bound is a relation at given parameter values and, after load, in one step.
type bound struct {
	*relation
	panel      *panel.Panel
	parameters []float64
	call       *model.Call
	value      []float64
	matrix     []slope // the slopes, for the start and the transition
	series, t  int
	// root is that of the covariances in factored, and valid says whether there is one.
	root     [][]float64
	factored []float64
	valid    bool
	// Derivatives: the sum of the values' adjoints, and the values' tangents in each lane.
	pullCall, pushCall *model.Call
	adjoint, lanes     []float64
}

func (r *relation) bind(data *panel.Panel, values []float64) *bound {
	return &bound{relation: r, panel: data, parameters: values, call: r.values.At(values)}
}

func (b *bound) load(series, t int) {
	if b.series, b.t = series, t; b.value == nil || b.values.ReadsData() {
		b.value = b.call.Run(b.panel, series, t, nil)
	}
}

func (b *bound) dot(row []entry, x []float64) (sum float64) {
	for _, e := range row {
		sum += b.value[e.at] * x[e.column]
	}
	return sum
}

// cleanDot is dot for the slopes on δ, which need true zeros: any trace of one would pin δ down.
func (b *bound) cleanDot(row []entry, x []float64) float64 {
	sum, size := 0.0, 0.0
	for _, e := range row {
		term := b.value[e.at] * x[e.column]
		sum, size = sum+term, size+math.Abs(term)
	}
	return clean(sum, size)
}

// only returns the one intercept or variance of a row.
func (b *bound) only(part, row int) float64 {
	if entries := b.byRow[part][row]; len(entries) > 0 && (part == intercepts || entries[0].column == row) {
		return b.value[entries[0].at]
	}
	return 0
}

// dropRounding zeroes the slopes of a rotation that are only the rounding of sin(π) or cos(π/2).
// The test, on the pair's two products, is the same in any units.
func (b *bound) dropRounding() {
	const rounding = 1e-28
	find := func(i, j int) *float64 {
		if k, found := slices.BinarySearchFunc(b.byRow[slopes][i], j, func(e entry, j int) int { return cmp.Compare(e.column, j) }); found {
			return &b.value[b.byRow[slopes][i][k].at]
		}
		return new(float64)
	}
	for _, e := range b.entries[slopes] {
		if e.row >= e.column {
			continue
		}
		up, down, first, second := &b.value[e.at], find(e.column, e.row), find(e.row, e.row), find(e.column, e.column)
		switch across, along := math.Abs(*up**down), math.Abs(*first**second); {
		case across > 0 && across < rounding*along:
			*up, *down = 0, 0
		case along > 0 && along < rounding*across:
			*first, *second = 0, 0
		}
	}
}

// factor sets the upper root of the covariance, unless that is as it last was. A pivot within rounding of zero is zero.
func (b *bound) factor() {
	entries, n := b.entries[covariances], len(b.byRow[covariances])
	if b.root != nil && slices.EqualFunc(entries, b.factored, func(e entry, x float64) bool { return b.value[e.at] == x }) {
		return
	}
	const rounding, slack = 1e-14, 1e-10
	a := zeros(n, n)
	b.factored, b.valid = b.factored[:0], true
	for _, e := range entries {
		a[e.column][e.row], b.factored = b.value[e.at], append(b.factored, b.value[e.at])
	}
	lower := numbers.Cholesky(n, func(i, j int) float64 { return a[i][j] }, func(i int, square float64) float64 {
		if square <= rounding*a[i][i] {
			return 0
		}
		return square
	})
	b.root = zeros(n, n)
	for i, row := range lower {
		for j, x := range row {
			if b.root[j][i] = x; lower[j][j] == 0 { // what such a pivot leaves out must be rounding too
				rest := a[i][j] - dot(lower[j], row)
				b.valid = b.valid && a[j][j] >= 0 && (rest*rest <= slack*a[i][i]*a[j][j] && i > j || math.Abs(rest) <= slack*a[j][j] && i == j)
			}
		}
	}
	if verdict := b.value[len(b.value)-1]; verdict != 0 {
		b.valid = verdict > 0
	}
}
