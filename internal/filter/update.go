package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

var logRootTwoPi = 0.5 * math.Log(2*math.Pi)

// reading is an equation and its data in one step.
type reading struct {
	model.Equation
	index    int       // in the step
	y        graph.Num // NaN where it is missing
	observed graph.Num // mask
	slopes   vector    // h; nil unless the mean is affine
	sd       graph.Num // of its noise, if that is independent of the others'
	// resolution is the variance below which an exact reading tells nothing new; zero for a noisy one.
	resolution graph.Num
}

// jitter is a variance the size of rounding, which an exact reading gets as noise where
// there are derivatives. Without it, a column of the root could cancel further than they do.
func (t *Tracer) jitter(r reading) graph.Num {
	if !t.Differentiated {
		return t.G.Const(0)
	}
	return r.resolution.Scale(1e-5)
}

// residual is δ of equation 4, and zero where the reading is missing.
func (t *Tracer) residual(b belief, r reading) graph.Num {
	return r.minus(r.Mean(t.Scope, b.mean[:t.states]))
}

// update takes in a step's measurements, and adds their density to the likelihood.
func (t *Tracer) update(b belief, kind int) belief {
	step := t.maskedStep(kind)
	noise := t.root(step.Noise)
	var gaussian, others []reading
	// An anchoring outcome is explained by the state after all measures, so it waits for those of other families.
	mixed := slices.ContainsFunc(step.Equations, func(e model.Equation) bool { return e.Family != family.Gaussian && !e.Passive })
	for _, r := range t.read(b, kind, step, noise) {
		if r.Family == family.Gaussian && (!r.Passive || !mixed) {
			gaussian = append(gaussian, r)
		} else {
			others = append(others, r)
		}
	}
	b = t.updateGaussian(b, gaussian, noise)
	for _, r := range others {
		b = t.updateByMoments(b, r)
	}
	return b
}

// updateGaussian takes in the continuous measurements, in the quickest way that serves them.
func (t *Tracer) updateGaussian(b belief, readings []reading, noise matrix) belief {
	// A measure goes alone if its mean is affine and its noise shares no row of the root with another.
	shared, curved := make([]bool, len(noise)), false
	for _, row := range noise {
		for j, several := 0, nonzeros(row) > 1; several && j < len(row); j++ {
			shared[j] = shared[j] || !row[j].IsZero()
		}
	}
	for _, r := range readings {
		curved = curved || r.slopes == nil
	}
	var joint, alone []reading
	for _, r := range readings {
		// Sigma points are drawn from the prediction, so a curved mean takes all the others with it.
		if shared[r.index] || curved && !r.Passive {
			joint = append(joint, r)
		} else {
			alone = append(alone, r)
		}
	}
	b = t.updateJointly(b, joint, noise)
	if len(b.diffuse) > 0 {
		for _, r := range alone {
			b = t.updateJointly(b, []reading{r}, noise[r.index:r.index+1])
		}
		joint, alone = readings, nil
	}
	if len(joint) > 0 {
		b.root = qr(t.G, b.root, t.states, len(b.mean))
	}
	t.updateInTurn(b, alone)
	return b
}

// maskedStep returns a kind of step without the formulas of the measures that are missing.
func (t *Tracer) maskedStep(kind int) model.Step {
	return t.model.MaskedStep(kind, func(equation int) bool { return t.Presence(kind, equation) != Always })
}

func (t *Tracer) read(b belief, kind int, step model.Step, noise matrix) []reading {
	g := t.G
	var readings []reading
	for j, equation := range step.Equations {
		if t.Presence(kind, j) == Never {
			continue
		}
		r := reading{Equation: equation, index: j, y: t.Data(equation.Column, 0), observed: g.True(), sd: noise[j][j], resolution: g.Const(0)}
		if t.Presence(kind, j) == Sometimes {
			r.observed = equation.Observed(t.Scope)
		}
		if r.slopes, _ = t.Slopes(r.Mean, t.states); r.slopes == nil {
			r.Mean = model.Gated(r.Mean, r.observed)
			r.Mean = t.continuousMean(b, r.Equation)
		}
		if t.Exact || r.sd.IsZero() || r.sd.Varies() {
			r.resolution = t.resolution(b, r, graph.Column(noise, j))
		}
		readings = append(readings, r)
	}
	return readings
}

// resolution returns the variance that rounding alone can leave in a reading.
func (t *Tracer) resolution(b belief, r reading, noise vector) graph.Num {
	const rounding, floor = 1e-26, 1e-100
	size := r.observed.Keep(r.y).Square().Add(t.G.Dot(noise, noise))
	for k, h := range r.slopes {
		if !h.IsZero() {
			u := append(graph.Column(b.root, k), b.mean[k])
			size = size.Add(h.Square().Mul(t.G.Dot(u, u)))
		}
	}
	return size.Scale(rounding).Plus(floor).Detach()
}

// informative narrows a mask to where an exact reading is not already known. If
// it is known and yet differs, the data are impossible.
func (t *Tracer) informative(r reading, mask, variance, residual graph.Num) graph.Num {
	if r.resolution.IsZero() {
		return mask
	}
	const slack = 1e12
	zero := t.G.Const(0)
	known := variance.LessEq(r.resolution)
	t.require(mask.And(known).Select(residual.Square().LessEq(r.resolution.Scale(slack)), t.G.True()))
	return known.Select(zero, mask)
}

// updateInTurn serves readings with affine means and independent noises. Those
// of one and the same state pool into a single update.
func (t *Tracer) updateInTurn(b belief, readings []reading) {
	pools := make([][]reading, t.states)
	var alone, passive []reading
	for _, r := range readings {
		switch {
		case r.Passive:
			passive = append(passive, r)
		case nonzeros(r.slopes) == 1 && r.resolution.IsZero():
			k := slices.IndexFunc(r.slopes, func(h graph.Num) bool { return !h.IsZero() })
			pools[k] = append(pools[k], r)
		default:
			alone = append(alone, r)
		}
	}
	for k, pool := range pools {
		if len(pool) > 0 {
			t.updatePooled(b, k, pool)
		}
	}
	for _, r := range append(alone, passive...) {
		t.updateContinuous(b, r)
	}
}

// rotate is the update of equations 17 and 18, for the root U of P and f = Uh. Givens rotations take
//
//	M = ⎡ √noise      0 ⎤   to   ⎡ √σ   √weight·(Ph)ᵀ/√σ ⎤
//	    ⎣ √weight·f   U ⎦        ⎣ 0    U′               ⎦
//
// and keep MᵀM, so σ = noise + weight·fᵀf and U′ᵀU′ = P − weight·Ph(Ph)ᵀ/σ. Going from the last row up keeps
// U′ triangular, and skips the zeros of f. U′ replaces the root; the results are σ, 1/σ and Ph.
func rotate(root matrix, f vector, noise, weight graph.Num) (variance, precision graph.Num, covariance vector) {
	variance, covariance = noise, noise.Graph().Zeros(len(root[0]))
	inverse := variance.Rsqrt()
	for i, row := range slices.Backward(root) {
		if f[i].IsZero() {
			continue
		}
		weighted := weight.Mul(f[i])
		grown := variance.Add(weighted.Mul(f[i]))
		both := inverse.Mul(grown.Rsqrt())
		c, s := variance.Mul(both), weighted.Mul(both)
		for k, u := range row {
			row[k], covariance[k] = c.Mul(u).Sub(s.Mul(covariance[k])), covariance[k].Add(f[i].Mul(u))
		}
		variance, inverse = grown, grown.Rsqrt()
	}
	return variance, inverse.Square(), covariance
}

// updateContinuous is the square-root update for one measurement with the residual δ (equations 16 to 18, then 7 and 8):
//
//	σ = hᵀPh + noise,   mean ← mean + Ph·δ/σ,   loglik ← loglik − ½(ln 2πσ + δ²/σ).
func (t *Tracer) updateContinuous(b belief, r reading) {
	g, one := t.G, t.G.Const(1)
	f, delta := times(g, b.root, r.slopes), t.residual(b, r)
	noise := r.sd.Square().Plus(model.TinyVariance).Add(t.jitter(r))
	used := t.informative(r, r.observed, noise.Add(g.Dot(f, f)), delta)
	root := b.root
	if r.Passive {
		root = beside(g, root, nil, 0, 0) // a copy
	}
	variance, precision, covariance := rotate(root, f, used.Select(noise, one), used.Keep(one))
	gain := used.Keep(delta).Mul(precision)
	if !r.Passive {
		addScaled(b.mean, gain, covariance)
	}
	t.addDensity(used.Keep(g.Const(logRootTwoPi)), variance, gain.Mul(delta))
}

// updatePooled replaces readings zⱼ = aⱼ·xₖ + N(0, 1) by their least-squares value
// d = Σaⱼzⱼ/W, of precision W = Σaⱼ². The scatter about d does not involve the state.
func (t *Tracer) updatePooled(b belief, k int, pool []reading) {
	g, zero := t.G, t.G.Const(0)
	z, a := make(vector, len(pool)), make(vector, len(pool))
	constant, weight, score := zero, zero, zero
	for j, r := range pool {
		inverse := r.sd.Inv()
		loading := r.slopes[k].Mul(inverse)
		z[j], a[j] = t.residual(b, r).Mul(inverse), r.observed.Keep(loading)
		constant = constant.Add(r.observed.Keep(r.sd.Abs().Log().Plus(logRootTwoPi)))
		weight, score = weight.Add(r.observed.Keep(loading.Square())), score.Add(loading.Mul(z[j]))
	}
	variance, precision, covariance := rotate(b.root, graph.Column(b.root, k), g.Const(1), weight)
	gain := score.Mul(precision)
	addScaled(b.mean, gain, covariance)
	if len(pool) == 1 {
		t.addDensity(constant, variance, z[0].Square().Mul(precision))
		return
	}
	d := score.Mul(weight.Plus(model.TinyVariance).Inv())
	addScaled(z, d.Neg(), a)
	t.addDensity(constant, variance, g.Dot(z, z).Add(gain.Mul(d)))
}
