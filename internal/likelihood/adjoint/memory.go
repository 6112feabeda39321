package adjoint

import "github.com/kfest/kfest/internal/kernel"

// Grown returns x with its contents, and room for n numbers.
func Grown(x []float64, n int) []float64 {
	if n <= len(x) {
		return x
	}
	larger := kernel.Floats(max(n, 2*len(x)))
	copy(larger, x)
	return larger
}

// Zeroed returns n zeros, in x if it has room.
func Zeroed(x []float64, n int) []float64 {
	if cap(x) < n {
		return kernel.Floats(n)
	}
	clear(x[:n])
	return x[:n]
}
