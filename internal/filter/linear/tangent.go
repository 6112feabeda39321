package linear

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/params"
)

const lanes = kernel.Lanes

// forward is the pass that carries dZ along several directions at once, one in each lane.
type forward struct {
	*Filter
	z, half    *joint
	directions [][]float64 // by lane and row
	rows       [][]float64
	dg         []float64
	work       kernel.Workspace
	// logDensity is the derivative of −½ Σ ln F.
	logDensity [lanes]float64
}

// StepScores visits the derivatives of each step's log-likelihood along at most kernel.Lanes directions. While
// the data hardly pin down the diffuse states, scores are zero, and a later step has their sum.
func (f *Filter) StepScores(tape *Tape, directions []params.Direction, visit func(t int, scores []float64)) {
	size := f.size()
	d := forward{Filter: f, z: f.newJoint(lanes), half: f.newJoint(lanes), rows: zeros(f.n, size), dg: kernel.Floats(size * lanes)}
	for _, direction := range directions {
		d.directions = append(d.directions, direction.Dense(len(f.values)))
	}
	f.loadTransition(f.start, tape.series, 0)
	d.push(f.start)
	d.predict(f.start, tape.states[0])
	d.z.sumStationary(tape.powers, false, f.newJoint(lanes), d.half)
	var before, scores [lanes]float64
	for t, readings := range tape.readings {
		if t > 0 {
			if f.loadTransition(f.transition, tape.series, t); f.transition.values.ReadsData() || t == 1 {
				d.push(f.transition)
			}
			d.predict(f.transition, tape.states[t])
		}
		if f.observation.load(tape.series, t); f.observation.values.ReadsData() || t == 0 {
			d.push(f.observation)
		}
		f.copyObservedRows(d.rows, tape, t)
		for _, r := range readings {
			f.sweep(d.rows, r, +1)
		}
		for _, r := range readings {
			d.measure(r)
		}
		sum := before
		if tape.moments[t] != nil {
			sum = d.logDensity
			for i, row := range tape.moments[t] {
				for j, moment := range row {
					addScaled(sum[:], moment/2, d.z.at(f.n+i, f.n+j))
				}
			}
		}
		for lane := range scores {
			scores[lane] = sum[lane] - before[lane]
		}
		visit(t, scores[:len(directions)])
		before = sum
	}
}

// push sets the tangents of the values of a relation that is loaded.
func (d *forward) push(r *bound) {
	if r.pushCall == nil {
		r.pushCall, r.lanes = r.tangent().At(d.values), make([]float64, r.values.Results*lanes)
	}
	clear(r.lanes)
	moves := make([]float64, len(r.rows))
	for lane, direction := range d.directions {
		for i, row := range r.rows {
			moves[i] = direction[row]
		}
		if isZero(moves) {
			continue
		}
		for at, x := range r.pushCall.Run(d.panel, r.series, r.t, moves) {
			r.lanes[at*lanes+lane] = x
		}
	}
}

// tangentOf returns that of an entry in each lane, and whether any is not zero.
func (b *bound) tangentOf(e entry) (tangent []float64, moves bool) {
	tangent = b.lanes[e.at*lanes:][:lanes]
	return tangent, e.free && !isZero(tangent)
}

// addOuter adds xᵢ times the lanes to entry i of y.
func addOuter(y, x, tangent []float64) {
	for lane, slope := range tangent {
		for i := 0; slope != 0 && i < len(x); i++ {
			y[i*lanes+lane] += slope * x[i]
		}
	}
}

// measure is  dg = dZ·h + Z·dh + (0, dd),  dF = hᵀdg + gᵀdh + dr,  dZ ← dZ + wgᵀ + gwᵀ  for  w = g·dF/2F² − dg/F.
func (d *forward) measure(r reading) {
	see, size := d.observation, d.z.order
	h, variance := see.byRow[slopes][r.equation], [lanes]float64{}
	clear(d.dg)
	for _, e := range h {
		addScaled(d.dg, see.value[e.at], d.z.row(e.column))
		if tangent, moves := see.tangentOf(e); moves {
			addOuter(d.dg, d.rows[e.column], tangent)
			addOuter(variance[:], r.g[e.column:][:1], tangent)
		}
	}
	for _, e := range see.byRow[intercepts][r.equation] {
		addScaled(d.dg[(size-1)*lanes:], 1, see.lanes[e.at*lanes:])
	}
	for _, e := range see.byRow[covariances][r.equation] {
		addScaled(variance[:], 1, see.lanes[e.at*lanes:])
	}
	for _, e := range h {
		for lane := range variance {
			variance[lane] += see.value[e.at] * d.dg[e.column*lanes+lane]
		}
	}
	precision := 1 / r.variance
	for lane := range variance {
		variance[lane] *= precision / 2
		d.logDensity[lane] -= variance[lane]
	}
	for i, x := range r.g {
		w := (*[lanes]float64)(d.dg[i*lanes:])
		for lane := range w {
			w[lane] = (x*variance[lane] - w[lane]) * precision
		}
	}
	d.rankTwo.Run(d.backend, &d.work, size,
		kernel.Bank{Data: d.z.numbers, Stride: size * lanes},
		kernel.Bank{Data: d.dg}, kernel.Bank{Data: r.g}, kernel.Bank{Data: d.dg, Stride: lanes}, kernel.Bank{Data: r.g, Stride: 1})
	d.sweep(d.rows, r, -1)
}

// traceRankTwo adds row i of wgᵀ + gwᵀ to bank 0, from w, g, wᵢ and gᵢ in the next four.
func traceRankTwo(g *graph.Graph, size int) []kernel.Output {
	w, x, row := g.Input(3, 0), g.Broadcast(4, 0), make([]graph.Num, size)
	for j := range row {
		row[j] = w.Mul(g.Broadcast(2, j)).Add(x.Mul(g.Input(1, j)))
	}
	return kernel.Accumulate(0, row)
}

// predict is dZ ← T̃·dZ·T̃ᵀ + dQ + B + Bᵀ, where B = dT·Z·T̃ᵀ and has dc in its last column.
func (d *forward) predict(move *bound, before [][]float64) {
	d.z.setCongruent(move.matrix, false, d.z, d.half)
	b, size := d.half, d.z.order
	clear(b.numbers)
	moved := make([][]float64, d.n)
	for _, e := range move.entries[slopes] {
		tangent, moves := move.tangentOf(e)
		if !moves {
			continue
		}
		if moved[e.column] == nil {
			moved[e.column] = slices.Clone(before[e.column])
			multiply(moved[e.column][:d.n], move.matrix, before[e.column], false)
		}
		addOuter(b.row(e.row), moved[e.column], tangent)
	}
	for _, e := range move.entries[intercepts] {
		addScaled(b.at(e.row, size-1), 1, move.lanes[e.at*lanes:])
	}
	for _, e := range move.entries[covariances] {
		share := 1.0
		if e.row == e.column {
			share = 0.5
		}
		addScaled(b.at(e.row, e.column), share, move.lanes[e.at*lanes:])
	}
	for i := range size {
		for j := range i + 1 {
			upper, lower := (*[lanes]float64)(d.z.at(j, i)), (*[lanes]float64)(d.z.at(i, j))
			x, y := (*[lanes]float64)(b.at(j, i)), (*[lanes]float64)(b.at(i, j))
			for lane := range upper {
				upper[lane] += x[lane] + y[lane]
			}
			*lower = *upper
		}
	}
}
