package filter

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// The compiled filter has Durbin and Koopman's exact diffuse start: P + κP∞ as κ → ∞, with the diffuse rows
// as a root of P∞. It decides row by row whether F∞ = hᵀP∞h is zero, so it runs only where
// linear.Conditioning finds that plain. Package linear has the start that needs no such decision.

// cancellation is the share of its terms below which a sum is only their
// rounding. Diffuse rows need true zeros, because any size of them is infinite.
const cancellation = 1e-11

// cleanDot is a dot product that is exactly zero where its terms cancel.
func cleanDot(g *graph.Graph, a, b vector) graph.Num {
	sum, size, terms := g.Const(0), g.Const(0), 0
	for i := range a {
		if term := a[i].Mul(b[i]); !term.IsZero() {
			sum, size, terms = sum.Add(term), size.Add(term.Abs()), terms+1
		}
	}
	if terms < 2 {
		return sum
	}
	return sum.Abs().Less(size.Scale(cancellation)).Select(g.Const(0), sum)
}

// dropRounding zeroes the entries of a diffuse row that are only rounding beside
// its states' part times the unit, which a run of partial cancellations can leave.
func dropRounding(g *graph.Graph, entries, states vector, unit graph.Num) {
	const rounding = 1e-13
	floor := g.Dot(states, states).Mul(unit.Square()).Scale(rounding * rounding)
	for k, x := range entries {
		entries[k] = x.Square().Less(floor).Select(g.Const(0), x)
	}
}

// cleanPredicted drops the rounding of a diffuse row after a transition. A model that is not Gaussian has no other filter for
// extreme units, so there a state that stays as it was, such as a coefficient, is neither cleaned nor a measure for the others.
func (t *Tracer) cleanPredicted(row, before vector) {
	moved, anyUnits := slices.Clone(row), !t.model.IsGaussian()
	stays := func(j int) bool { return anyUnits && row[j] == before[j] }
	for j := range row {
		if stays(j) {
			moved[j] = t.G.Const(0)
		}
	}
	dropRounding(t.G, moved, moved, t.G.Const(1))
	for j := range row {
		if !stays(j) {
			row[j] = moved[j]
		}
	}
}

// leastSlope returns the size of the smallest slope that is not zero, or 1 if that is less.
func leastSlope(g *graph.Graph, slopes vector) graph.Num {
	least := g.Const(1)
	for _, h := range slopes {
		least = h.Equal(g.Const(0)).Select(least, h.Abs().Min(least))
	}
	return least
}

// dropDirection is the exact diffuse update in square-root form. It rotates the
// diffuse rows until only one direction shows in column j, and takes that one out:
// the reading pins it down. It returns F∞, which is zero if the reading is
// missing or sees no diffuse direction, and the gain P∞h/F∞.
func dropDirection(g *graph.Graph, diffuse matrix, j int, observed graph.Num, width int) (variance graph.Num, gain vector) {
	zero := g.Const(0)
	variance, gain = zero, g.Zeros(width)
	length, inverse := zero, zero
	for _, row := range diffuse {
		entry := observed.Keep(row[j])
		variance = variance.Add(entry.Square())
		var isZero graph.Num
		inverse, isZero = inverseRoot(variance, g.Const(negligible))
		c, s := isZero.Select(g.Const(1), length.Mul(inverse)), entry.Mul(inverse)
		length = variance.Mul(inverse)
		for k := j + 1; k < width; k++ {
			pair := vector{gain[k], row[k]}
			gain[k], row[k] = cleanDot(g, vector{c, s}, pair), cleanDot(g, vector{s.Neg(), c}, pair)
		}
	}
	return length.Square(), scaled(inverse, gain)
}

// NeverPinned is the warning about a state that stays diffuse.
const NeverPinned = "the data never pin down the diffuse state %s: it is not identified"
