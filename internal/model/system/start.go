package system

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// Starts gives the parameters without a start the plain one: loadings from the principal axes, a state's own
// lag from the data's autocorrelation, other lags and covariances of zero, and variances that share out the data's.
// Where that leaves some undecided, such as a cycle's frequency, random starts compete with it.
func (m form) Starts(r model.StartRequest) [][]float64 {
	if numbers.AllFinite(r.Known) {
		return [][]float64{slices.Clone(r.Known)}
	}
	o := m.newOutline(r)
	start := o.plain()
	if o.undecided || !numbers.IsFinite(start.loglik) {
		start = higher(start, o.bestDrawn(manyDraws, rand.New(rand.NewPCG(1, 1)), start.factor))
	}
	return [][]float64{start.values}
}

// Numbers of random starts to choose from, without and with parameters that no entry decides.
const fewDraws, manyDraws = 6, 24

func (o *outline) bestDrawn(draws int, random *rand.Rand, factor float64) candidate {
	best := o.drawn(random, factor)
	for range draws - 1 {
		best = higher(best, o.drawn(random, factor))
	}
	return best
}

func higher(a, b candidate) candidate {
	if b.loglik > a.loglik {
		return b
	}
	return a
}

// Dispersed begins with the plain start, if the model declares others. Every other random one is the best of several.
func (m form) Dispersed(r model.StartRequest) func(k int, random *rand.Rand) []float64 {
	outline := sync.OnceValue(func() *outline { return m.newOutline(r) })
	plain := sync.OnceValue(func() candidate { return outline().plain() })
	declares := slices.ContainsFunc(m.Params.Rows, func(row params.Row) bool { return !row.Fixed && !math.IsNaN(row.Value) })
	return func(k int, random *rand.Rand) []float64 {
		if k == 1 && declares {
			return plain().values
		}
		factor, draws := plain().factor, 1
		if k%2 == 0 {
			if draws = fewDraws; outline().undecided {
				draws = manyDraws
			}
		}
		return outline().bestDrawn(draws, random, factor).values
	}
}

// candidate is a start, with the factor on its variances. Its log-likelihood is −∞ if the model is not defined there.
type candidate struct {
	values         []float64
	loglik, factor float64
}

// plain falls back on weaker lags and larger variances, which fixed entries may ask for.
func (o *outline) plain() (start candidate) {
	for _, damping := range []float64{1, 0.3, 0} {
		g := o.newGuess(damping, 0, nil)
		for factor := 1.0; factor < 1e9; factor *= 10 {
			c := g.complete(factor)
			if numbers.IsFinite(c.loglik) {
				return g.scaled(c)
			} else if start.values == nil {
				start = c
			}
		}
	}
	return start
}

// drawn returns a random start, drawing closer to the plain one for as long as the model is not defined.
func (o *outline) drawn(random *rand.Rand, factor float64) (start candidate) {
	const attempts = 25
	spread := 0.3 + 0.9*random.Float64()
	for range attempts {
		g := o.newGuess(1, spread, random)
		if start = g.complete(factor); numbers.IsFinite(start.loglik) {
			return g.scaled(start)
		}
		spread *= 0.88
	}
	return start
}

// complete adds the covariances and the means to a guess.
func (g *guess) complete(factor float64) candidate {
	g = g.withCovariances(factor)
	unplaced := g.settleMeans()
	params.Conform(g.table, g.values)
	s := newScan(g.request.Loglik, g.table, g.values)
	for _, class := range unplaced {
		s.locate(class)
	}
	return candidate{g.values, s.best, factor}
}

// scaled multiplies all variances together for as long as that gains. The means stay as they are.
func (g *guess) scaled(start candidate) candidate {
	const most = 40
	for _, step := range []float64{3, 1.0 / 3} {
		first := start.factor
		for range most {
			c := g.withCovariances(start.factor * step)
			values := slices.Clone(start.values)
			for k, class := range g.open {
				if c.settled[k] && !g.settled[k] {
					setClass(values, class, c.values[class[0]])
				}
			}
			loglik := g.request.Loglik(values)
			if !numbers.IsFinite(loglik) || loglik < start.loglik+1 {
				break
			}
			start = candidate{values, loglik, start.factor * step}
		}
		if start.factor != first {
			break
		}
	}
	return start
}

// Bounded keeps a parameter that is a variance from going below zero.
func (m form) Bounded(p *params.Table) *params.Table {
	bounded := *p
	bounded.Rows = slices.Clone(p.Rows)
	for _, noise := range m.noises() {
		upper, rowOf := m.bareEntries(noise)
		for i := range upper {
			row, bare := rowOf[upper[i][i]]
			if !bare || noise.IsRoot || p.Rows[row].Lower >= 0 || p.Rows[row].Upper <= 0 {
				continue
			}
			for _, member := range p.ClassOf(row) {
				bounded.Rows[member].Lower = 0
			}
		}
	}
	return &bounded
}

func (m form) noises() []model.Noise {
	return []model.Noise{m.Step(1).Transitions[0].Shock, m.Step(1).Noise, m.Components[0].Spread}
}

// bareEntries returns a noise's entries, and the row of each that is a parameter alone.
func (m form) bareEntries(noise model.Noise) (upper [][]graph.Num, rowOf map[graph.Num]int) {
	s := model.NewScope(m.Params)
	upper, rowOf = noise.Entries(s), map[graph.Num]int{}
	for k, param := range s.Params() {
		rowOf[param] = s.Rows[k]
	}
	return upper, rowOf
}
