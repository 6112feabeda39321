// Package adaptive learns the impulse response h of a system y[n] = hᵀu[n] + noise
// from one row after another, in constant memory.
package adaptive

import "errors"

// MaxWeights limits inputs times taps. Recursive least squares keeps its square.
const MaxWeights = 4096

// ErrOverflow says that the data are too large for their squares to be summed.
var ErrOverflow = errors.New("the numbers are too large: their squares overflow")

// Filter is an estimate of h, which starts at zero.
type Filter interface {
	// Update takes in a row of finite numbers. After an error the filter is of no more use.
	Update(u []float64, y float64) error
	// Weights returns h, which the next Update overwrites.
	Weights() []float64
}

// DelayLine holds the latest values of each input, which are zero before the first row.
type DelayLine struct {
	taps   int
	values []float64
}

// NewDelayLine returns a line with the lags 0 to taps−1 of each input.
func NewDelayLine(inputs, taps int) *DelayLine {
	return &DelayLine{taps, make([]float64, inputs*taps)}
}

// Push adds a row and returns u: the first input's lags, then the next one's. The next Push overwrites it.
func (d *DelayLine) Push(inputs []float64) []float64 {
	copy(d.values[1:], d.values)
	for i, x := range inputs {
		d.values[i*d.taps] = x
	}
	return d.values
}
