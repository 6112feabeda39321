package exact

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// approximate returns each component's data for a unit: its cells, and the lines and sites at the worker's values.
func (w *worker) approximate(u *unit) [][]float64 {
	data := make([][]float64, len(w.chains))
	for k, chain := range w.chains {
		data[k] = zeroSlots(nil, chain[u.steps+1].dataAt)
		for _, l := range chain[:u.steps+1] {
			for j, cell := range l.cells {
				for lane, series := range u.series {
					data[k][(l.dataAt+j)*lanes+lane] = w.data.Read(cell, int(series), l.step)
				}
			}
		}
	}
	w.open(u, data)
	for k := range w.components {
		c := &w.components[k]
		c.fill(temperSlot, func(link, int) float64 { return 1 })
		c.fill(spreadSlot, func(link, int) float64 { return 1 })
		for pass := range w.plan.passes {
			if pass == 0 {
				w.clearGuide(c)
			} else {
				w.guide(c)
			}
			w.renew(c)
		}
		if !w.quadrature {
			w.widen(c, u)
		}
	}
	return data
}

// renew is one pass of the approximating filter.
func (w *worker) renew(c *component) {
	belief, next, renewed := &w.scratch[0], &w.scratch[1], &w.scratch[2]
	*belief = append((*belief)[:0], w.packedBefore(len(w.stationary))...)
	for i, l := range c.links[:len(c.links)-1] {
		*next, *renewed = grownSlots(*next, normalSize(w.plan.n)), grownSlots(*renewed, l.approximation)
		w.run(l.renew, 1, fixed(c.data, l.dataAt), fixed(*belief, 0), fixed(*next, 0), c.later(i), fixed(*renewed, 0))
		copy(c.data[(l.dataAt+l.data()-l.approximation)*lanes:], (*renewed)[:l.approximation*lanes])
		belief, next = next, belief
	}
}

// fill sets one of the widening's slots in every link and lane.
func (c *component) fill(slot int, value func(l link, lane int) float64) {
	for _, l := range c.links[:len(c.links)-1] {
		for lane := range lanes {
			c.data[(l.dataAt+len(l.cells)+slot)*lanes+lane] = value(l, lane)
		}
	}
}

// widen flattens the sites and spreads the draws out. A guide that is too narrow gives weights with
// heavy tails, but each widened dimension adds a variance that only many draws integrate away. So a
// series is widened by how far a few trial draws show it to be from normal, and less in many dimensions.
func (w *worker) widen(c *component, u *unit) {
	const trials, fewDimensions, flattening, stretch, roughest = 16, 8, 0.15, 0.35, 0.5
	end := c.end()
	share := min(1, math.Sqrt(fewDimensions/float64(end.dimensionAt)))
	c.fill(temperSlot, func(link, int) float64 { return 1 - share*flattening })
	if w.draws <= 2*trials {
		return
	}
	trial := *u
	trial.part, trial.parts = [lanes]int32{}, 1
	var logWeights [lanes][]float64
	w.guide(c)
	w.eachBatch(c, &trial, run{draws: trials}, func() {
		for i, x := range w.batch.logWeights[:w.batch.count*lanes] {
			logWeights[i%lanes] = append(logWeights[i%lanes], x)
		}
	})
	var spreads [lanes]float64
	for lane, x := range logWeights {
		roughness := stat.StdDev(x, nil)
		if !(roughness < roughest) {
			roughness = roughest
		}
		spreads[lane] = 1 + stretch*share*roughness*min(math.Log2(float64(w.draws)/trials)/4, 2)
	}
	c.fill(spreadSlot, func(l link, lane int) float64 {
		if w.plan.passes == 1 && l.step == end.step-1 && l.dataAt > 0 {
			return 1 // the last draw of continuous measures is from its posterior
		}
		return spreads[lane]
	})
}
