package exact

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/kernel"
)

// batch holds the paths of a few draws, so that memory does not grow with their number.
type batch struct {
	size, count                   int // draws: the most, and those now in it
	paths, tape                   []float64
	counters, logWeights, weights []float64
	rules                         []float64 // three slots for each dimension
	adjoints                      [2][]float64
}

// Log weights that mark a place without a draw, and a draw that has overflowed or left a formula's domain.
const spare, lost = -1e25, -1e30

// A batch has between so many antithetic pairs.
const fewestPairs, mostPairs = 8, 32

// path returns the opening states of a link, each followed by its normals.
func (w *worker) path(l link) kernel.Bank {
	return strided(w.batch.paths, l.pathAt*w.batch.size, w.plan.n+l.dimensions)
}

func (w *worker) drawTape(l link) kernel.Bank {
	return strided(w.batch.tape, l.drawTapeAt*w.batch.size, l.draw.tape)
}

// eachBatch draws a component's paths, a batch at a time.
func (w *worker) eachBatch(c *component, u *unit, r run, visit func()) {
	const cacheSlots = 4096
	b, end := &w.batch, c.end()
	slots := end.pathAt + w.plan.n + end.dimensions
	pairs := (r.pairs() + u.parts - 1) / u.parts
	b.size = 2 * min(pairs, mostPairs, max(fewestPairs, cacheSlots/(slots+end.drawTapeAt)))
	b.paths, b.tape = grownSlots(b.paths, b.size*slots), grownSlots(b.tape, b.size*end.drawTapeAt)
	b.counters, b.logWeights, b.weights = grownSlots(b.counters, b.size/2), grownSlots(b.logWeights, b.size), grownSlots(b.weights, b.size)
	b.rules = grownSlots(b.rules, 3*end.dimensionAt)
	for lane, series := range u.series {
		key := keyOf(w.data.ID(int(series)))
		for d := range end.dimensionAt {
			rule := b.rules[3*d*lanes+lane:]
			rule[0], rule[lanes], rule[2*lanes] = r.rule(key, d)
		}
	}
	for first := 0; first < pairs; first += b.size / 2 {
		b.count = min(b.size, 2*(pairs-first))
		b.number(u, first, r.draws)
		w.drawPaths(c, r)
		visit()
	}
}

// number gives each lane its pairs of draws from the first on, and starts their log weights.
func (b *batch) number(u *unit, first, draws int) {
	share := -math.Log(float64(draws))
	for j := range b.count / 2 {
		for lane, part := range u.part {
			k := (first+j)*u.parts + int(part)
			b.counters[j*lanes+lane] = float64(k)
			for side := range 2 {
				if b.logWeights[(2*j+side)*lanes+lane] = share; 2*k+side >= draws {
					b.logWeights[(2*j+side)*lanes+lane] = spare
				}
			}
		}
	}
}

func (w *worker) drawPaths(c *component, r run) {
	b, points := &w.batch, w.points(r.quadrature)
	for i, l := range c.links[:len(c.links)-1] {
		path := w.path(l)
		for d := range l.dimensions {
			normals := path.Data[(w.plan.n+d)*lanes:]
			points.Run(&w.work, points.table, b.count/2, fixed(b.rules, 3*(l.dimensionAt+d)), strided(b.counters, 0, 1),
				kernel.Bank{Data: normals, Stride: 2 * path.Stride}, kernel.Bank{Data: normals[path.Stride:], Stride: 2 * path.Stride}, strided(b.logWeights, 0, 2))
		}
		w.run(l.draw.forward, b.count, fixed(c.data, l.dataAt), path, fixed(c.records, l.recordAt), w.drawTape(l), strided(b.logWeights, 0, 1), w.path(c.links[i+1]))
	}
}

// sample adds up a component's weights, and if asked for, their derivatives.
func (w *worker) sample(c *component, u *unit, r run, derivatives bool) {
	b := &w.batch
	c.reference, c.sums, c.adjoints = append(c.reference[:0], slices.Repeat([]float64{lost}, lanes)...), zeroSlots(c.sums, 2), zeroSlots(c.adjoints, c.end().sumsAt)
	w.eachBatch(c, u, r, func() {
		w.rebase(c)
		w.weights.Run(&w.work, w.weights.table, b.count, strided(b.logWeights, 0, 1), fixed(c.reference, 0), strided(b.weights, 0, 1), fixed(c.sums, 0))
		if derivatives {
			w.pullPaths(c)
		}
	})
}

// rebase raises a lane's reference where the batch's weights would overflow, and takes out the lost draws.
func (w *worker) rebase(c *component) {
	const headroom = 200
	b := &w.batch
	var largest [lanes]float64
	copy(largest[:], c.reference)
	for i, x := range b.logWeights[:b.count*lanes] {
		if x > largest[i%lanes] {
			largest[i%lanes] = x
		} else if !(x > lost) {
			w.replace(c, i/lanes, i%lanes)
		}
	}
	for lane, x := range largest {
		if x < c.reference[lane]+headroom {
			continue
		}
		if factor := math.Exp(c.reference[lane] - x); c.sums[lane] != 0 {
			c.sums[lane], c.sums[lanes+lane] = c.sums[lane]*factor, c.sums[lanes+lane]*factor*factor
			for i := lane; i < len(c.adjoints); i += lanes {
				c.adjoints[i] *= factor
			}
		}
		c.reference[lane] = x
	}
}

// replace gives a lost draw no weight, and another's path: zero times its own derivatives would not be zero.
func (w *worker) replace(c *component, draw, lane int) {
	b := &w.batch
	b.logWeights[draw*lanes+lane] = math.Inf(-1)
	for other := range b.count {
		if !(b.logWeights[other*lanes+lane] > lost) {
			continue
		}
		for _, l := range c.links[:len(c.links)-1] {
			for _, bank := range []kernel.Bank{w.path(l), w.drawTape(l)} {
				for at := lane; at < bank.Stride; at += lanes {
					bank.Data[draw*bank.Stride+at] = bank.Data[other*bank.Stride+at]
				}
			}
		}
		return
	}
}

// pullPaths takes the batch's weights back along its paths.
func (w *worker) pullPaths(c *component) {
	b, n := &w.batch, w.plan.n
	b.adjoints[0], b.adjoints[1] = zeroSlots(b.adjoints[0], b.count*n), zeroSlots(b.adjoints[1], b.count*n)
	for _, l := range slices.Backward(c.links[:len(c.links)-1]) {
		w.run(l.draw.backward, b.count, fixed(c.data, l.dataAt), w.path(l), fixed(c.records, l.recordAt), w.drawTape(l),
			strided(b.weights, 0, 1), strided(b.adjoints[0], 0, n), strided(b.adjoints[1], 0, n), fixed(c.adjoints, l.sumsAt))
		b.adjoints[0], b.adjoints[1] = b.adjoints[1], b.adjoints[0]
	}
}
