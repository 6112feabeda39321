package linear

import (
	"math"
	"slices"
)

// Report receives what the filter finds for each step.
type Report struct {
	Steps  int
	Smooth bool
	Loglik func(t int, part float64)
	// States is called with the filtered states, or up to the last measurement with the smoothed ones.
	States func(t int, x Normal)
	// Observation, unless it is nil, receives each equation's prediction from the steps before.
	Observation func(t, equation int, y Normal)
}

// link is a step's filtered state, and its coordinates ξ′ as they tell those that the step opened with:
// ξ = shiftᵀ(δ, 1) + gainᵀξ′ + restᵀη.
type link struct {
	means, root, shift, gain, rest [][]float64
}

// Track filters a series, which may go on past its data.
func (f *Filter) Track(series int, r Report) {
	n, width, last := f.n, f.n, int(f.panel.Last[series])
	if r.Smooth {
		width = 2 * n
	}
	f.begin(series, width, f.unitRows(), f.diffuseScales(series))
	var links []link
	p, before := solve(f.information), 0.0
	for t := range r.Steps {
		if r.Smooth {
			f.carryCoordinates()
		}
		if t > 0 {
			f.predict(series, t)
		}
		if r.Observation != nil {
			f.observation.load(series, t)
			for j := range f.model.Steps[1].Equations {
				r.Observation(t, j, f.observe(p, j))
			}
		}
		if t <= last {
			f.update(series, t)
			p = solve(f.information)
			r.Loglik(t, f.logDensity+p.logIntegral-before)
			before = f.logDensity + p.logIntegral
		}
		if r.Smooth && t <= last {
			links = append(links, link{
				block(f.means, 0, n), block(f.root[:n], 0, n), block(f.means, n, width), block(f.root[:n], n, width), block(f.root[n:], n, width),
			})
		} else {
			r.States(t, f.states(p, f.means, f.root))
		}
	}
	f.smooth(p, links, r.States)
}

// observe returns the distribution of one equation: Ah + (0, d), with the variance |Uh|² + r.
func (f *Filter) observe(p *posterior, j int) Normal {
	see, k := f.observation, len(f.diffuse)
	h, means, variance := see.byRow[slopes][j], zeros(k+1, 1), see.only(covariances, j)
	for c, row := range f.means[:k] {
		means[c][0] = see.cleanDot(h, row)
	}
	means[k][0] = see.dot(h, f.means[k]) + see.only(intercepts, j)
	for _, row := range f.root[:f.n] {
		x := see.dot(h, row)
		variance += x * x
	}
	return p.marginal(means, [][]float64{{math.Sqrt(variance)}}, 1)
}

// carryCoordinates sets the further columns to the ξ of the present state Aᵀ(δ, 1) + Uᵀξ.
func (f *Filter) carryCoordinates() {
	for _, row := range slices.Concat(f.means, f.root) {
		clear(row[f.n:])
	}
	for i := range f.n {
		f.root[i][f.n+i] = 1
	}
}

// smooth is the Rauch-Tung-Striebel recursion in a form that inverts nothing. Given δ and all the data,
// ξ = Mᵀ(δ, 1) + Cᵀη, with M = 0 and C = I at the last measurement. The state then has A + MU and CU, and
//
//	M ← shift + M·gain,   C ← qr(rest; C·gain).
func (f *Filter) smooth(p *posterior, links []link, report func(t int, x Normal)) {
	means, root := zeros(len(f.diffuse)+1, f.n), identity(f.n)
	for t, l := range slices.Backward(links) {
		report(t, f.states(p, addProduct(l.means, means, l.root), addProduct(zeros(f.n, f.n), root, l.root)))
		for _, row := range addProduct(zeros(f.n, f.n), root, l.gain) {
			insert(l.rest, row)
		}
		means, root = addProduct(l.shift, means, l.gain), l.rest
	}
}
