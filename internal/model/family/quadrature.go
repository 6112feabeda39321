package family

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
)

// logConcave is a likelihood of the index η whose logarithm is concave:
//
//	ln p(y | η) = constant + exponent(η) − ln divisor(η).
//
// The constant does not depend on η. The divisor spares a quadrature node its logarithm.
type logConcave struct {
	constant graph.Num
	kernel   func(index graph.Num) (exponent, divisor graph.Num)
	// slopes returns the logarithm's first derivative, and minus its second.
	slopes func(index graph.Num) (slope, curvature graph.Num)
	// nearMode returns the posterior's mode under the prior N(m, v), less m, to within about 1.
	nearMode func(m, v graph.Num) graph.Num
	// The logarithm bends within kneeWidth of the knee, and is straight or vanishes further out.
	knee, kneeWidth graph.Num
	nodes           int
}

const (
	// The nodes reach to where the posterior's logarithm has fallen so far.
	quadratureDrop      = 25
	modeSteps, endSteps = 4, 2
	// The logistic function is smooth within π of the real line, and exp(−e^η) only within half that.
	logisticWidth, logisticNodes       = math.Pi, 32
	exponentialWidth, exponentialNodes = math.Pi / 2, 44
)

func (l logConcave) logKernel(index graph.Num) graph.Num {
	exponent, divisor := l.kernel(index)
	return exponent.Sub(divisor.Log())
}

func (l logConcave) logDensity(index graph.Num) graph.Num { return l.constant.Add(l.logKernel(index)) }

// exponentialMode returns about the δ that solves y − e^(m+δ) = δ/v. That is v·y − ω,
// where ω + ln ω = m + v·y + ln v, and Winitzki's approximation gives ω within 2%.
func exponentialMode(m, v, y graph.Num) graph.Num {
	g := m.Graph()
	offset := m.Add(v.Log())
	x := offset.Add(v.Mul(y))
	soft := x.Softplus()
	omega := soft.Mul(g.Const(1).Sub(soft.Log1p().Div(soft.Plus(2))))
	return x.Less(g.Const(0)).Select(v.Mul(y).Sub(omega), omega.Log().Sub(offset))
}

// mode returns the posterior's mode less m, by Newton's method, and the likelihood's curvature near it.
func (l logConcave) mode(m, v graph.Num) (shift, curvature graph.Num) {
	g, precision := m.Graph(), v.Inv()
	shift = l.nearMode(m, v)
	for range modeSteps {
		var slope graph.Num
		slope, curvature = l.slopes(m.Add(shift))
		step := slope.Sub(shift.Mul(precision)).Div(curvature.Add(precision))
		shift = shift.Add(step.Min(g.Const(1)).Max(g.Const(-1)))
	}
	return shift, curvature
}

// reach returns the distances, downwards and upwards from the mode, at which the posterior has vanished.
// The fall is convex in the distance, so a Newton step always ends beyond that point.
func (l logConcave) reach(m, v, shift, curvature graph.Num) (down, up graph.Num) {
	g, precision := m.Graph(), v.Inv()
	mode := m.Add(shift)
	peak, prior := l.logKernel(mode), v.Scale(2*quadratureDrop).Sqrt()
	// The first guess is a normal's, unless an exponential of this curvature would fall sooner.
	first := g.Const(2 * quadratureDrop).Div(curvature.Add(precision)).Sqrt().
		Min(g.Const(quadratureDrop).Div(curvature.Plus(leastMass)).Log1p().Plus(1))
	search := func(direction float64) graph.Num {
		distance := first
		for range endSteps {
			t := distance.Scale(direction)
			slope, _ := l.slopes(mode.Add(t))
			fall := peak.Sub(l.logKernel(mode.Add(t))).Add(t.Mul(shift.Add(t.Scale(0.5))).Mul(precision))
			steepness := shift.Add(t).Mul(precision).Sub(slope).Scale(direction).Max(distance.Mul(precision).Scale(0.5))
			distance = distance.Sub(fall.Plus(-quadratureDrop).Div(steepness)).Max(distance.Scale(0.25)).Min(prior)
		}
		return distance
	}
	return search(-1), search(1)
}

// grid holds the nodes of a trapezoidal rule as offsets from a centre, and their weights.
// They have no derivatives: those of the rule are the rule for the derivatives.
type grid struct{ offsets, weights []graph.Num }

// newGrid spaces n nodes from centre − down to centre + up, evenly in u for η = knee + width·sinh u.
// So they are close at the knee, and far apart where only a wide prior shapes the posterior.
func newGrid(n int, down, up, kneeOffset, width graph.Num) grid {
	g := down.Graph()
	// growth returns eᵘ at an offset.
	growth := func(offset graph.Num) graph.Num {
		negative, size := offset.Sub(kneeOffset).Div(width).Fold()
		e := size.Add(size.Square().Plus(1).Sqrt())
		return negative.Select(e.Inv(), e)
	}
	const leastStep = 1e-30
	first := growth(down.Neg())
	h := growth(up).Div(first).Log().Scale(1 / float64(n-1)).Max(g.Const(leastStep))
	rising, falling := first.Mul(width).Scale(0.5).Detach(), width.Div(first).Scale(0.5).Detach()
	rise, fall, offset := h.Expm1().Detach(), h.Neg().Expm1().Detach(), down.Neg().Detach()
	h = h.Detach()
	var nodes grid
	for range n {
		nodes.offsets, nodes.weights = append(nodes.offsets, offset), append(nodes.weights, rising.Add(falling).Mul(h))
		forward, backward := rising.Mul(rise), falling.Mul(fall)
		offset, rising, falling = offset.Add(forward.Sub(backward)), rising.Add(forward), falling.Add(backward)
	}
	return nodes
}

// match integrates over the index by the trapezoidal rule, which converges geometrically for such smooth integrands.
func (l logConcave) match(mean, variance graph.Num) Posterior {
	g := mean.Graph()
	slope, curvature := l.slopes(mean)
	if variance.IsZero() {
		return Posterior{l.logDensity(mean), slope, curvature, g.Const(1)}
	}
	// The moments under a prior far narrower than the likelihood would differ from the prior's by rounding alone.
	const narrowest, smallest = 1e-6, 1e-20
	v := variance.Max(g.Const(narrowest).Div(slope.Square().Add(curvature).Plus(1)).Plus(smallest).Detach())
	shift, curvature := l.mode(mean, v)
	down, up := l.reach(mean, v, shift, curvature)
	centre := mean.Add(shift).Detach()
	nodes := newGrid(l.nodes, down, up, l.knee.Sub(centre), l.kneeWidth)
	shift = shift.Detach().Sub(mean.Sub(mean.Detach()))

	peak, precision := l.logKernel(centre).Detach(), v.Inv()
	mass, first, second := g.Const(0), g.Const(0), g.Const(0)
	for i, t := range nodes.offsets {
		exponent, divisor := l.kernel(centre.Add(t))
		w := exponent.Sub(peak).Sub(t.Mul(shift.Add(t.Scale(0.5))).Mul(precision)).BoundedExp().Mul(nodes.weights[i]).Div(divisor)
		mass, first, second = mass.Add(w), first.Add(w.Mul(t)), second.Add(w.Mul(t).Mul(t))
	}
	first = first.Div(mass)
	remaining := second.Div(mass).Sub(first.Square()).Mul(precision).Max(g.Const(leastMass)).Min(g.Const(1))
	score, curvature := shift.Add(first).Mul(precision), g.Const(1).Sub(remaining).Mul(precision)
	logDensity := mass.Mul(precision.Scale(0.5 / math.Pi).Sqrt()).Log().Sub(shift.Square().Mul(precision).Scale(0.5))

	// Take back what was added to the variance, by ∂ ln Z/∂v = (score² − curvature)/2.
	added := v.Sub(variance)
	logDensity = logDensity.Sub(added.Mul(score.Square().Sub(curvature)).Scale(0.5))
	return Posterior{logDensity.Add(peak).Add(l.constant), score, curvature, remaining.Add(added.Mul(curvature))}
}
