package adaptive

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// runaway is how many times the largest target an error must be to count as divergence.
const runaway = 1e4

// Divergence says that the step size is too large for the input.
type Divergence struct {
	Step float64
	// SafeStep is 1/max‖u‖² over the rows so far. Up to it, no update overshoots.
	SafeStep float64
}

func (d *Divergence) Error() string {
	return fmt.Sprintf("the weights diverge with the step %v", d.Step)
}

// LMS is the least-mean-squares filter, one step of gradient descent for each row:
//
//	h ← h + μ(y − hᵀu)u.
type LMS struct {
	mu                    float64
	h                     []float64
	peakPower, peakTarget float64
}

// NewLMS returns a filter of n weights with the step size μ > 0.
func NewLMS(n int, step float64) *LMS { return &LMS{mu: step, h: make([]float64, n)} }

// Weights returns h.
func (f *LMS) Weights() []float64 { return f.h }

// Update takes one step, which multiplies the row's error by 1 − μ‖u‖². It returns a
// *Divergence if that enlarges an error to far beyond every target so far.
func (f *LMS) Update(u []float64, y float64) error {
	power, e := floats.Dot(u, u), y-floats.Dot(f.h, u)
	if math.IsInf(power+y*y, 0) {
		return ErrOverflow
	}
	f.peakPower, f.peakTarget = max(f.peakPower, power), max(f.peakTarget, math.Abs(y))
	if growth := f.mu*power - 1; growth > 1 && !(growth*math.Abs(e) <= runaway*f.peakTarget) {
		return &Divergence{f.mu, 1 / f.peakPower}
	}
	floats.AddScaled(f.h, f.mu*e, u)
	if !(floats.Norm(f.h, 1) <= math.MaxFloat64) {
		return ErrOverflow
	}
	return nil
}
