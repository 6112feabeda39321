package numbers

import "math/rand/v2"

// Spread returns n of the items, in their order and always the same: one from each of n equal runs.
// It picks at random within a run, since an even stride would keep step with data that repeat or alternate.
func Spread(items []int, n int) []int {
	random, picks := rand.New(rand.NewPCG(1, 2)), make([]int, n)
	for i := range picks {
		from, to := i*len(items)/n, (i+1)*len(items)/n
		picks[i] = items[from+random.IntN(max(1, to-from))]
	}
	return picks
}
