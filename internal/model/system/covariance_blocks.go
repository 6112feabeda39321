package system

import "slices"

// covarianceBlock is a part of a covariance matrix that is uncorrelated with the
// rest, and in which every entry is a parameter alone.
type covarianceBlock struct {
	Name string  // of the matrix
	Rows [][]int // its lower triangle
}

// covarianceBlocks returns the system form's blocks of two or more variables.
func (m form) covarianceBlocks() (blocks []covarianceBlock) {
	for _, noise := range m.noises() {
		upper, rowOf := m.bareEntries(noise)
		neighbours := func(i int) (linked []int) {
			for j := range upper {
				if !upper[min(i, j)][max(i, j)].IsZero() {
					linked = append(linked, j)
				}
			}
			return linked
		}
		for first := range upper {
			members := neighbours(first)
			block, whole := covarianceBlock{Name: noise.Name}, len(members) > 1 && members[0] == first
			for k := 0; whole && k < len(members); k++ {
				whole = slices.Equal(neighbours(members[k]), members)
				block.Rows = append(block.Rows, nil)
				for _, j := range members[:k+1] {
					row, bare := rowOf[upper[j][members[k]]]
					block.Rows[k], whole = append(block.Rows[k], row), whole && bare
				}
			}
			if whole {
				blocks = append(blocks, block)
			}
		}
	}
	return blocks
}
