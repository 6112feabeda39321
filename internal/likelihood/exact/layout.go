package exact

import (
	"cmp"
	"slices"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

const lanes = kernel.Lanes

// link is the start or a step of a series, with where its numbers begin in a worker's arrays, in slots.
type link struct {
	*stepPlan
	step                          int
	dataAt, recordAt, guideTapeAt int
	pathAt, drawTapeAt, sumsAt    int // the first two for each draw of a batch
	dimensionAt                   int
}

// chain returns a component's start and so many steps, and then a link that only marks their end.
func (p *plan) chain(m *model.Model, component, steps int) []link {
	links := []link{{stepPlan: p.starts[component]}}
	for t := range steps + 1 {
		l := links[t]
		l.dataAt += l.data()
		l.recordAt += l.coefficients + p.rows()
		l.guideTapeAt += l.guide.tape
		l.pathAt += p.n + l.dimensions
		l.drawTapeAt += l.draw.tape
		l.sumsAt += l.coefficients + l.draw.shared
		l.dimensionAt += l.dimensions
		l.stepPlan, l.step = p.steps[m.Kind(t)], t
		links = append(links, l)
	}
	return links
}

// rows returns the number of slots in the guide's rows.
func (p *plan) rows() int { return triangleSize(p.n, p.n+1) }

// unit is what one vector holds: series of the same length, or parts of one series' draws.
type unit struct {
	series, part [lanes]int32 // spare lanes repeat the last
	used, parts  int
	steps        int
}

// formUnits lists the series that count by length, the longest first. Where few have the same, each fills vectors of its own.
func formUnits(data *panel.Panel, counts func(series int) bool) (units []unit) {
	const few, partsOfOne = 4, 4 * lanes
	var order []int32
	count := map[int32]int{}
	for series, last := range data.Last {
		if counts(series) {
			order = append(order, int32(series))
			count[last]++
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(data.Last[b], data.Last[a]) })
	for _, series := range order {
		steps, parts := int(data.Last[series])+1, 1
		if len(order) < few {
			parts = partsOfOne
		} else if count[data.Last[series]] < few {
			parts = lanes
		}
		units = appendSeries(units, series, steps, parts)
	}
	return units
}

func appendSeries(units []unit, series int32, steps, parts int) []unit {
	for part := range parts {
		if last := len(units) - 1; last < 0 || units[last].used == lanes || units[last].steps != steps {
			units = append(units, unit{parts: parts, steps: steps})
		}
		u := &units[len(units)-1]
		for lane := u.used; lane < lanes; lane++ {
			u.series[lane], u.part[lane] = series, int32(part)
		}
		u.used++
	}
	return units
}

// fixed returns a bank whose slots, from the given one on, are the same for every vector of a run.
func fixed(x []float64, slot int) kernel.Bank { return kernel.Bank{Data: x[slot*lanes:]} }

// strided returns a bank with so many slots for each vector of a run.
func strided(x []float64, slot, slots int) kernel.Bank {
	return kernel.Bank{Data: x[slot*lanes:], Stride: slots * lanes}
}

// zeroSlots returns so many slots of zeros, in x if it has room.
func zeroSlots(x []float64, slots int) []float64 { return adjoint.Zeroed(x, slots*lanes) }

// grownSlots returns x with room for so many slots.
func grownSlots(x []float64, slots int) []float64 { return adjoint.Grown(x, slots*lanes) }

// addScaled adds x, each lane times its factor, to y.
func addScaled(y, x []float64, factors *[lanes]float64) {
	for i, v := range x {
		y[i] += float64(v * factors[i%lanes])
	}
}
