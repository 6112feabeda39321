package system

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kfest/kfest/internal/numbers"
)

// guess gives each open parameter the value at which an entry that it moves is what the outline suggests.
type guess struct {
	*outline
	values  []float64
	settled []bool // by open class
	// With a spread above zero, every suggestion is perturbed at random.
	spread  float64
	random  *rand.Rand
	damping float64 // multiplies the lags
	shares  map[*entry]float64
}

func (o *outline) newGuess(damping, spread float64, random *rand.Rand) *guess {
	g := &guess{outline: o, values: slices.Clone(o.neutral), settled: make([]bool, len(o.open)), damping: damping, spread: spread, random: random, shares: map[*entry]float64{}}
	g.settle(g.loadingTarget, g.where(func(e *entry) bool { return e.matrix == loadings }, func(e *entry) int { return e.j }))
	g.settle(g.lagTarget, g.where(func(e *entry) bool { return e.matrix == lags }, func(e *entry) int { return min(1, (e.i-e.j)*(e.i-e.j)) }))
	return g
}

func (g *guess) noise(sd float64) float64 {
	if g.spread == 0 {
		return 0
	}
	return sd * g.spread * g.random.NormFloat64()
}

// where returns the entries with open parameters that pass a test, by rank.
func (g *guess) where(passes func(*entry) bool, rank func(*entry) int) []*entry {
	entries := slices.DeleteFunc(slices.Clone(g.entries), func(e *entry) bool { return len(e.reads) == 0 || !passes(e) })
	slices.SortStableFunc(entries, func(a, b *entry) int { return rank(a) - rank(b) })
	return entries
}

func (g *guess) unsettled(e *entry) []int {
	return slices.DeleteFunc(slices.Clone(e.reads), func(k int) bool { return g.settled[k] })
}

// settle gives values to all that the entries read. It takes the first entry with one parameter
// left. If there is none, the parameter that its bounds say most about keeps a neutral value.
func (g *guess) settle(target func(*entry) float64, entries []*entry) {
	for {
		for len(entries) > 0 && len(g.unsettled(entries[0])) == 0 {
			entries = entries[1:]
		}
		if len(entries) == 0 {
			return
		}
		at := slices.IndexFunc(entries, func(e *entry) bool { return len(g.unsettled(e)) == 1 })
		if at < 0 {
			k := slices.MinFunc(g.unsettled(entries[0]), func(a, b int) int { return g.vagueness(a) - g.vagueness(b) })
			g.leaveNeutral(k)
			g.undecided = true
			continue
		}
		e := entries[at]
		k := g.unsettled(e)[0]
		row := g.table.Rows[g.open[k][0]]
		value := func(x float64) float64 { setClass(g.values, g.open[k], x); return g.at(g.values, g.x)[e.at] }
		if _, g.settled[k] = solve(value, target(e), g.values[g.open[k][0]], row.Lower, row.Upper); !g.settled[k] {
			g.leaveNeutral(k)
		}
	}
}

// vagueness is least for a parameter between two bounds, and most for one that is probably a scale.
func (g *guess) vagueness(k int) int {
	switch row := g.table.Rows[g.open[k][0]]; {
	case numbers.IsFinite(row.Upper - row.Lower):
		return 0
	case numbers.IsFinite(row.Lower):
		return 2
	}
	return 1
}

// leaveNeutral settles a parameter that no entry decides. At random it takes any
// value within two bounds, and otherwise a size of one, or of the data or their inverse.
func (g *guess) leaveNeutral(k int) {
	if g.settled[k] = true; g.spread == 0 {
		return
	}
	row, u := g.table.Rows[g.open[k][0]], g.random.Float64()
	size := math.Exp(1.2 * g.random.NormFloat64())
	switch sample := g.samples[g.random.IntN(len(g.samples))]; g.random.IntN(5) {
	case 0, 1:
		size *= math.Abs(sample.mean) + sample.sd
	case 2:
		if column := g.typical.Value(g.random.IntN(len(g.Columns)), 0, typicalStep); column > 0 {
			size *= math.Pow(column, float64(2*g.random.IntN(2)-1))
		}
	}
	value := math.Copysign(size, u-0.25)
	switch {
	case numbers.IsFinite(row.Upper - row.Lower):
		value = row.Lower + (row.Upper-row.Lower)*(0.002+0.98*math.Pow(u, float64(1+g.random.IntN(2))))
	case numbers.IsFinite(row.Lower):
		value = row.Lower + size
	case numbers.IsFinite(row.Upper):
		value = row.Upper - size
	}
	setClass(g.values, g.open[k], value)
}

func (g *guess) loadingTarget(z *entry) float64 {
	l, common := g.standardised[z]
	if !common && (g.states[z.j].varies || g.find(lags, z.j, z.j) != nil) {
		l = 0.7 * math.Sqrt(g.unique[z.i])
	}
	return (l + g.noise(0.6)) * g.samples[z.i].sd / g.states[z.j].sd
}

func (g *guess) lagTarget(a *entry) float64 {
	to, from := g.states[a.i], g.states[a.j]
	switch slope := 0.0; {
	case a.i == a.j:
		slope = min(max(math.Abs(to.persistence), 0.1), mostPersistent)
		return g.damping * (math.Copysign(slope, to.persistence) + g.noise(1))
	case len(from.loadings) == 0 && from.varies && g.find(lags, a.j, a.j) != nil:
		slope = 0.1 // at zero, nothing would show the state at all
		fallthrough
	default:
		return g.damping * (slope + g.noise(0.6)) * to.sd / from.sd
	}
}

// withCovariances returns a copy that has them too, with the variances multiplied by a factor.
func (g *guess) withCovariances(factor float64) *guess {
	c := *g
	c.values, c.settled = slices.Clone(g.values), slices.Clone(g.settled)
	// A variance that is one parameter comes first, so that those of the moving averages are left to the covariances.
	rank := func(e *entry) int {
		switch {
		case e.i != e.j:
			return 1
		case len(g.unsettled(e)) == 1:
			return 0
		}
		return 2
	}
	c.settle(func(e *entry) float64 { return c.covarianceTarget(e, factor) }, c.where(func(e *entry) bool { return e.isCovariance() }, rank))
	return &c
}

// share returns the entry's random factor, which is the same whenever it is asked for.
func (g *guess) share(e *entry, draw func() float64) float64 {
	if _, drawn := g.shares[e]; !drawn {
		g.shares[e] = draw()
	}
	return g.shares[e]
}

func (g *guess) covarianceTarget(e *entry, factor float64) float64 {
	if e.i != e.j {
		return g.correlationTarget(e)
	}
	factor *= g.share(e, func() float64 { return math.Exp(-math.Abs(g.noise(4))) }) / 2
	if e.matrix == noiseCov {
		sample := g.samples[e.i]
		return factor * g.unique[e.i] * sample.sd * sample.sd * innovationShare(sample.persistence)
	}
	state := g.states[e.i]
	if e.matrix == shockCov {
		if factor *= innovationShare(state.persistence); len(state.loadings) == 0 && g.find(lags, e.i, e.i) != nil {
			factor /= 20 // as of a slope, which adds up
		}
	}
	if len(state.loadings) > 1 {
		factor *= 2 // its size is that of the common part already
	}
	return factor * state.sd * state.sd
}

// correlationTarget is zero, or at random a share of the variances. One that is not yet known is in proportion to the other.
func (g *guess) correlationTarget(e *entry) float64 {
	first, second := g.find(e.matrix, e.j, e.j), g.find(e.matrix, e.i, e.i)
	if g.spread == 0 || first == nil || second == nil {
		return 0
	}
	now, r := g.at(g.values, g.x), g.share(e, func() float64 { return g.noise(0.7) })
	switch {
	case e.matrix != noiseCov && len(g.unsettled(second)) > 0:
		return r * now[first.at] * g.states[e.i].sd / g.states[e.j].sd
	case e.matrix != noiseCov && len(g.unsettled(first)) > 0:
		return r * now[second.at] * g.states[e.j].sd / g.states[e.i].sd
	}
	return 0.5 * math.Tanh(r) * math.Sqrt(now[first.at]*now[second.at])
}

// settleMeans settles what only moves the means, and returns those classes that the likelihood must place.
func (g *guess) settleMeans() (unplaced [][]int) {
	alone := func(e *entry) bool { return e.matrix >= signalMeans && !e.readsData && len(g.unsettled(e)) == 1 }
	g.settle(func(e *entry) float64 {
		if e.matrix == signalMeans {
			return g.samples[e.i].mean
		}
		return g.x[e.i]
	}, g.where(alone, func(e *entry) int { return int(e.matrix) }))
	for _, e := range g.where(func(e *entry) bool { return e.matrix >= signalMeans }, func(*entry) int { return 0 }) {
		for _, k := range e.reads {
			class := g.open[k]
			if g.settled[k] {
				continue
			}
			g.leaveNeutral(k)
			coefficient := g.isCoefficient(e, class)
			if g.undecided = g.undecided || !coefficient; g.vagueness(k) != 1 {
				continue
			}
			if unplaced = append(unplaced, class); coefficient {
				setClass(g.values, class, 0)
			}
		}
	}
	return unplaced
}

// isCoefficient reports whether the entry is affine in the class.
func (g *guess) isCoefficient(e *entry, class []int) bool {
	values := slices.Clone(g.values)
	at := func(x float64) float64 { setClass(values, class, x); return g.at(values, g.x)[e.at] }
	low, middle, high := at(-1), at(0), at(1)
	return math.Abs(low+high-2*middle) <= 1e-9*(math.Abs(low)+math.Abs(high))
}
