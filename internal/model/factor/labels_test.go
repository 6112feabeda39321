package factor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
)

func TestCheapestAssignmentBeatsEveryPermutation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 6; n++ {
		costs := make([][]float64, n)
		for k := range n * n {
			costs[k/n] = append(costs[k/n], random.Float64())
		}
		total := func(order []int) (sum float64) {
			for k, from := range order {
				sum += costs[k][from]
			}
			return sum
		}
		want := slices.MinFunc(combin.Permutations(n, n), func(a, b []int) int { return int(math.Copysign(1, total(a)-total(b))) })
		if got := cheapestAssignment(costs); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
