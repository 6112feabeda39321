package optimize

import (
	"slices"

	"github.com/kfest/kfest/internal/model/params"
)

// block is a reparametrization's place among a parametrization's coordinates.
type block struct {
	*params.Reparametrization
	first int // its first coordinate
}

// coordinates returns the block's, each under the name of one of its classes.
func (p *block) coordinates() []coordinate {
	coordinates := make([]coordinate, len(p.Classes))
	for k, class := range p.Classes {
		x := &coordinates[k]
		x.class, x.inBlock = class[0], true
		x.distance, x.even = p.Bound(p.At, k)
		unit := make([]float64, len(p.Classes))
		unit[k] = 1
		for j, slope := range p.Pull(p.At, unit) {
			if slope != 0 {
				coordinates[j].moves = append(coordinates[j].moves, params.Along(class, slope)...)
			}
		}
	}
	return coordinates
}

// at returns its own coordinates at a parametrization's coordinates u.
func (p *block) at(c *parametrization, u []float64) []float64 {
	at := slices.Clone(p.At)
	for k := range at {
		change, _ := c.coordinates[p.first+k].change(u[p.first+k])
		at[k] += change
	}
	return at
}
