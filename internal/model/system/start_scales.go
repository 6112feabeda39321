package system

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// outline is what the data and the known entries tell of the states. It makes the starts the same in any units.
type outline struct {
	*linearised
	request model.StartRequest
	table   *params.Table
	open    [][]int   // the classes without a value
	neutral []float64 // by row
	samples []sample  // by observation
	unique  []float64 // by observation: the share of its variance that no common factor explains
	states  []stateOutline
	x       []float64 // a typical state
	// standardised has the loadings of the common factors.
	standardised map[*entry]float64
	undecided    bool // some guess has had a parameter of the dynamics or of a formula that no entry decides
}

type stateOutline struct {
	sd, persistence float64
	loadings        []*entry
	varies          bool // by a shock or a prior of its own, unlike a lag
}

func (m form) newOutline(r model.StartRequest) *outline {
	o := &outline{linearised: m.linearise(r.Data), request: r, table: m.Bounded(m.Params), neutral: slices.Clone(r.Known), standardised: map[*entry]float64{}}
	for _, e := range m.Step(1).Equations {
		o.samples, o.unique = append(o.samples, sampleOf(r.Data, e)), append(o.unique, 1)
	}
	m.startShapes(o.neutral, r.Data)
	o.open = slices.DeleteFunc(o.table.Classes(), func(class []int) bool { return !math.IsNaN(o.neutral[class[0]]) })
	params.Conform(o.table, o.neutral)
	o.states, o.x = make([]stateOutline, len(m.States)), slices.Repeat([]float64{1}, len(m.States))
	o.findReaders(o.open, o.neutral, o.x)
	for _, e := range o.entries {
		switch e.matrix {
		case loadings:
			o.states[e.j].loadings = append(o.states[e.j].loadings, e)
		case shockCov, startCov:
			o.states[e.i].varies = true
		}
	}
	o.findTypicalState()
	known := o.at(o.neutral, o.x)
	for _, e := range o.entries {
		if len(e.reads) > 0 || !numbers.IsFinite(known[e.at]) {
			known[e.at] = 0
		}
	}
	o.scaleByObservations(known)
	o.scaleByTransitions(known)
	return o
}

// findTypicalState solves h(x) = ȳ for the states that an equation without open parameters reads, and hands the values on to their lags.
func (o *outline) findTypicalState() {
	if o.IsLinear() {
		clear(o.x)
	}
	found, used := make([]bool, len(o.x)), make([]bool, len(o.samples))
	for i, state := range o.states {
		for _, z := range state.loadings {
			if h := o.find(signalMeans, z.i, z.i); len(h.reads) == 0 && !used[z.i] && !found[i] {
				at := func(x float64) float64 { o.x[i] = x; return o.at(o.neutral, o.x)[h.at] }
				o.x[i], found[i] = solve(at, o.samples[z.i].mean, o.x[i], math.Inf(-1), math.Inf(1))
				used[z.i] = found[i]
			}
		}
	}
	for i := range o.x {
		if f := o.find(nextMeans, i, i); !found[i] && len(f.reads) == 0 && o.find(lags, i, i) == nil {
			if next := o.at(o.neutral, o.x)[f.at]; numbers.IsFinite(next) {
				o.x[i] = next
			}
		}
	}
}

// scaleByObservations finds the common factors, and the size of each state that has a known loading.
func (o *outline) scaleByObservations(known []float64) {
	common := func(s stateOutline) bool {
		return s.varies && len(s.loadings) > 1 && slices.ContainsFunc(s.loadings, func(z *entry) bool { return len(z.reads) > 0 })
	}
	if slices.ContainsFunc(o.states, common) {
		c := correlations(o.samples)
		for _, state := range o.states {
			if !common(state) {
				continue
			}
			var variables []int
			for _, z := range state.loadings {
				variables = append(variables, z.i)
			}
			l := extractFactor(c, variables)
			anchor := max(slices.IndexFunc(state.loadings, func(z *entry) bool { return known[z.at] != 0 }), 0)
			sign := math.Copysign(1, l[anchor]) * math.Copysign(1, known[state.loadings[anchor].at])
			for k, z := range state.loadings {
				o.standardised[z], o.unique[z.i] = sign*l[k], c.At(z.i, z.i)
			}
		}
	}
	readers := make([]float64, len(o.samples))
	for i := range o.states {
		state, total := &o.states[i], 0.0
		for _, z := range state.loadings {
			l, isCommon := o.standardised[z]
			if !isCommon {
				l = math.Sqrt(o.unique[z.i])
			}
			state.persistence, total = state.persistence+l*l*o.samples[z.i].persistence, total+l*l
			if sd := max(math.Abs(l), 0.2) * o.samples[z.i].sd / math.Abs(known[z.at]); known[z.at] != 0 && (state.sd == 0 || sd < state.sd) {
				state.sd = sd
			}
		}
		if state.persistence /= total; total == 0 {
			state.persistence = 0.5
		} else if first := state.loadings[0].i; len(state.loadings) == 1 && state.varies && o.hasOpenLag(i) {
			// Two components of one series that began alike could never part.
			state.persistence *= math.Pow(0.6, readers[first])
			readers[first]++
		}
	}
}

func (o *outline) hasOpenLag(state int) bool {
	a := o.find(lags, state, state)
	return a != nil && len(a.reads) > 0
}

// scaleByTransitions sizes the other states by their known variances, or else by the states that they feed or follow.
func (o *outline) scaleByTransitions(known []float64) {
	for _, e := range o.entries {
		if (e.matrix == shockCov || e.matrix == startCov) && e.i == e.j && known[e.at] > 0 && o.states[e.i].sd == 0 {
			if o.states[e.i].sd = math.Sqrt(known[e.at]); e.matrix == shockCov {
				o.states[e.i].sd /= math.Sqrt(innovationShare(min(o.states[e.i].persistence, mostPersistent)))
			}
		}
	}
	for _, guessing := range []bool{false, true} {
		for changed := true; changed; {
			changed = false
			for _, a := range o.entries {
				if a.matrix != lags || known[a.at] == 0 && !guessing {
					continue
				}
				to, from, slope := &o.states[a.i], &o.states[a.j], math.Abs(known[a.at])
				if slope == 0 {
					slope = 1
				}
				if to.sd == 0 && from.sd > 0 {
					to.sd, to.persistence, changed = from.sd*slope, from.persistence, true
				} else if from.sd == 0 && to.sd > 0 {
					from.sd, from.persistence, changed = to.sd/slope, to.persistence, true
				}
			}
		}
	}
	for i := range o.states {
		if o.states[i].sd == 0 {
			o.states[i].sd = 1
		}
	}
}

// mostPersistent keeps a start clear of a unit root.
const mostPersistent = 0.95

// innovationShare is that of the variance of an AR(1).
func innovationShare(persistence float64) float64 { return max(1-persistence*persistence, 1e-8) }

// solve returns where f takes the target within the bounds, or else the guess. It leaves f evaluated at what it returns.
func solve(f func(x float64) float64, target, guess, lower, upper float64) (x float64, found bool) {
	atGuess := f(guess)
	hits := func(x float64) bool {
		return x > lower && x < upper && math.Abs(f(x)-target) <= 1e-6*math.Abs(target)
	}
	// Most entries are proportional to their parameter, or at least affine in it.
	atZero := f(0)
	if x = guess * (target - atZero) / (atGuess - atZero); hits(x) {
		return x, true
	}
	for _, grid := range grids(lower, upper) {
		for k, below := 1, f(grid[0])-target; k < len(grid); k++ {
			above := f(grid[k]) - target
			if below*above <= 0 && below != above {
				a, b := grid[k-1], grid[k]
				for range 40 {
					if x = (a + b) / 2; (f(x)-target)*below > 0 {
						a = x
					} else {
						b = x
					}
				}
				if math.Abs(f(x)-target) <= 1e-4*min(max(math.Abs(below), math.Abs(above)), math.MaxFloat64) { // and no pole
					return x, true
				}
			}
			below = above
		}
	}
	f(guess)
	return guess, false
}

// grids returns runs of points that cover the bounds: evenly, or by orders of magnitude, the ordinary ones first.
func grids(lower, upper float64) (all [][]float64) {
	const points = 20
	run := func(at func(k float64) float64) {
		grid := make([]float64, points+1)
		for k := range grid {
			grid[k] = at(float64(k))
		}
		all = append(all, grid)
	}
	outwards := func(from, sign float64) {
		run(func(k float64) float64 { return from + sign*math.Pow(10, -k) })
		run(func(k float64) float64 { return from + sign*math.Pow(10, k) })
	}
	switch {
	case numbers.IsFinite(upper - lower):
		run(func(k float64) float64 { return lower + (upper-lower)*(k+0.02)/(points+0.04) })
		run(func(k float64) float64 { return lower + (upper-lower)*math.Pow(10, -k-1) })
	case numbers.IsFinite(lower):
		outwards(lower, 1)
	case numbers.IsFinite(upper):
		outwards(upper, -1)
	default:
		all = append(all, []float64{-1, 1})
		outwards(0, 1)
		outwards(0, -1)
	}
	return all
}
