package numbers

import (
	"math"
	"slices"
)

// Sample is numbers in rising order, without NaNs.
type Sample []float64

// Sorted returns the numbers that are not NaN, as a Sample.
func Sorted(x []float64) Sample {
	s := slices.DeleteFunc(slices.Clone(x), math.IsNaN)
	slices.Sort(s)
	return s
}

// Position gives the place of a quantile among n order statistics, counting from 0.
type Position func(q float64, n int) float64

// Interpolated is R's and NumPy's default, Hyndman and Fan's definition 7.
func Interpolated(q float64, n int) float64 { return q * float64(n-1) }

// Nearest is the order statistic nearest to Interpolated.
func Nearest(q float64, n int) float64 { return math.Round(Interpolated(q, n)) }

// Covering is the smallest value with at least the share q at or below it, definition 1.
func Covering(q float64, n int) float64 { return max(math.Ceil(q*float64(n))-1, 0) }

// Quantile returns NaN for an empty sample.
func (s Sample) Quantile(q float64, position Position) float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	whole, fraction := math.Modf(position(q, len(s)))
	i := int(whole)
	if fraction == 0 {
		return s[i]
	}
	return s[i] + float64(fraction*(s[i+1]-s[i]))
}

// Below returns the share of the sample that is less than x.
func (s Sample) Below(x float64) float64 {
	n, _ := slices.BinarySearch(s, x)
	return float64(n) / float64(len(s))
}
