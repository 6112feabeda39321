// Package numbers holds the few facts about ordinary numbers that every layer needs.
package numbers

import (
	"math"
	"slices"
)

// IsFinite reports whether x is neither NaN nor infinite.
func IsFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// AllFinite reports whether no number is NaN or infinite.
func AllFinite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return !IsFinite(v) })
}

// Missing returns n NaNs.
func Missing(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// Nullable is how JSON holds a number that may be missing: nil unless x is finite.
func Nullable(x float64) *float64 {
	if !IsFinite(x) {
		return nil
	}
	return &x
}

// Packed returns the position of entry (i, j ≤ i) in a lower triangle stored by rows.
func Packed(i, j int) int { return i*(i+1)/2 + j }

// Differ allows for the rounding of a file, and is false if either number is NaN.
func Differ(a, b float64) bool { return math.Abs(a-b) > 1e-6*max(math.Abs(a), math.Abs(b)) }
