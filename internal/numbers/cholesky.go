package numbers

import "math"

// Cholesky returns the rows of the lower triangular L with LLᵀ = A, from A's entries (i, j ≤ i).
// settle turns each pivot's square into the one to use; below a pivot of zero the column is zero.
func Cholesky(n int, entry func(i, j int) float64, settle func(i int, square float64) float64) [][]float64 {
	l := make([][]float64, n)
	for i := range l {
		l[i] = make([]float64, i+1)
		for j := range l[i] {
			rest := entry(i, j)
			for k := range j {
				rest -= l[i][k] * l[j][k]
			}
			if i == j {
				l[i][j] = math.Sqrt(settle(i, rest))
			} else if l[j][j] != 0 {
				l[i][j] = rest / l[j][j]
			}
		}
	}
	return l
}
