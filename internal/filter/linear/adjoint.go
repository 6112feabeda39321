package linear

import (
	"github.com/kfest/kfest/internal/numbers"
)

// backward is the reverse pass over a tape. Its z is the adjoint Z̄, with d loglik = Σ Z̄ᵢⱼ·dZᵢⱼ.
type backward struct {
	*Filter
	z, half  *joint
	rows     [][]float64
	adjoint  []float64 // of g
	weight   float64
	gradient []float64
}

// AddGradient returns the log-likelihood of a series, and adds weight times its derivative by each row to the gradient.
func (f *Filter) AddGradient(series int, weight float64, gradient []float64) float64 {
	tape := f.record(series, false)
	if !numbers.IsFinite(tape.Loglik) {
		return tape.Loglik
	}
	size := f.size()
	b := backward{Filter: f, z: f.newJoint(1), half: f.newJoint(1), rows: zeros(f.n, size), adjoint: make([]float64, size), weight: weight, gradient: gradient}
	for _, r := range []*bound{f.start, f.transition, f.observation} {
		if r.pullCall == nil {
			r.pullCall, r.adjoint = r.pullback().At(f.values), make([]float64, r.values.Results)
		}
	}
	for i := f.n; i < size; i++ {
		b.z.row(i)[i] = 0.5
	}
	for t := len(tape.readings) - 1; t >= 0; t-- {
		f.observation.load(series, t)
		f.copyObservedRows(b.rows, tape, t)
		for i := len(tape.readings[t]) - 1; i >= 0; i-- {
			b.measure(tape.readings[t][i])
		}
		if f.observation.values.ReadsData() || t == 0 {
			b.pullBack(f.observation)
		}
		if t > 0 {
			f.loadTransition(f.transition, series, t)
			if b.predict(f.transition, tape.states[t]); f.transition.values.ReadsData() || t == 1 {
				b.pullBack(f.transition)
			}
		}
	}
	// The first state is a fixed point of its relation, so its adjoint is summed as the state was.
	for i := f.n; i < size; i++ {
		clear(b.z.row(i)[f.n:])
	}
	b.z.sumStationary(tape.powers, true, f.newJoint(1), b.half)
	b.predict(f.start, tape.states[0])
	b.pullBack(f.start)
	return tape.Loglik
}

// pullBack moves the adjoints of a relation's values to the gradient.
func (b *backward) pullBack(r *bound) {
	for i, x := range r.pullCall.Run(b.panel, r.series, r.t, r.adjoint) {
		b.gradient[r.rows[i]] += b.weight * x
	}
	clear(r.adjoint)
}

// measure takes the adjoint back over a reading:
//
//	F̄ = gᵀZ̄g/F² − 1/2F,   ḡ = −2Z̄g/F + F̄h,   r̄ = F̄,   d̄ = ḡ's last entry,   h̄ = F̄g + Zḡ,   Z̄ ← Z̄ + (ḡhᵀ + hḡᵀ)/2.
func (b *backward) measure(r reading) {
	see, size, g := b.observation, b.z.order, b.adjoint
	for i := range g {
		g[i] = -2 * dot(r.g, b.z.row(i)) / r.variance
	}
	variance := -(dot(g, r.g) + 1) / (2 * r.variance)
	h := see.byRow[slopes][r.equation]
	for _, e := range h {
		g[e.column] += variance * see.value[e.at]
	}
	for _, e := range see.byRow[covariances][r.equation] {
		see.adjoint[e.at] += variance
	}
	for _, e := range see.byRow[intercepts][r.equation] {
		see.adjoint[e.at] += g[size-1]
	}
	b.sweep(b.rows, r, +1)
	for _, e := range h {
		if e.free {
			see.adjoint[e.at] += variance*r.g[e.column] + dot(g, b.rows[e.column])
		}
		half := see.value[e.at] / 2
		addScaled(b.z.row(e.column), half, g)
		for i, x := range g {
			b.z.numbers[i*size+e.column] += half * x
		}
	}
}

// predict takes the adjoint back over a transition from the state with these rows of Z:
//
//	Q̄ = Z̄,   c̄ = 2·Z̄'s last column,   T̄ = 2Z̄T̃Z,   Z̄ ← T̃ᵀZ̄T̃.
func (b *backward) predict(move *bound, before [][]float64) {
	for _, e := range move.entries[covariances] {
		if move.adjoint[e.at] += b.z.row(e.row)[e.column]; e.row != e.column {
			move.adjoint[e.at] += b.z.row(e.column)[e.row]
		}
	}
	for _, e := range move.entries[intercepts] {
		move.adjoint[e.at] += 2 * b.z.row(e.row)[b.z.order-1]
	}
	b.z.setCongruent(move.matrix, true, b.z, b.half)
	b.z.symmetrize()
	for _, e := range move.entries[slopes] {
		if e.free {
			move.adjoint[e.at] += 2 * dot(before[e.column], b.half.row(e.row))
		}
	}
}

// symmetrize copies the upper triangle of a single lane to the lower. No measurement damps what rounding leaves of their difference.
func (z *joint) symmetrize() {
	for i := range z.order {
		for j := range i {
			z.numbers[i*z.order+j] = z.numbers[j*z.order+i]
		}
	}
}
