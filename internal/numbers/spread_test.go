package numbers

import (
	"slices"
	"testing"
)

func TestSpreadKeepsNoStepWithTheItems(t *testing.T) {
	items := make([]int, 4000)
	for i := range items {
		items[i] = i
	}
	picks, odd := Spread(items, 400), 0
	for i, pick := range picks {
		if odd += pick % 2; pick/10 != i {
			t.Fatalf("pick %d is %d", i, pick)
		}
	}
	if odd < 160 || odd > 240 {
		t.Errorf("%d of 400 picks are odd", odd)
	}
	if got := Spread([]int{7, 8}, 4); !slices.Equal(got, []int{7, 7, 8, 8}) {
		t.Errorf("more picks than items are %v", got)
	}
}
