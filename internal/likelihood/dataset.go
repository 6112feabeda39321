package likelihood

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/linear"
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// Work is cut by the data alone, and summed in order, so that threads change no digit.
const (
	blockVectors   = 16
	blocksPerChunk = 2   // of vectors, and more if there would be
	mostChunks     = 256 // more chunks than about this
)

// block is series whose last measurement is at the same step, side by side in
// vectors. No lane is ever idle, and so none can overflow: spare lanes repeat
// the last series, with a weight of zero.
type block struct {
	series         []int32
	first          int // its place in the dataset's order
	vectors, steps int
	data           []float64 // the start's cells and then each step's, vector by vector
}

// dataset is a panel laid out for the compiled filter. Likelihoods share it.
type dataset struct {
	*programs
	choice
	backend    func() kernel.Backend // that the programs really run on
	model      *model.Model
	panel      *panel.Panel
	keepFixed  bool
	census     [][]panel.Tally
	startCells []panel.Cell
	stepCells  [][]panel.Cell // by kind
	width      int
	order      []int32 // the series that count, as the blocks take them
	blocks     []block
	chunks     [][]block
	noises     []*model.Routine // by kind: each equation's own noise, or +Inf if it is guarded anyway
	plans      [2]func() *plan  // without and with exact readings
}

func newDataset(m *model.Model, panel *panel.Panel, machine kernel.Machine, keepFixed bool, shared *programs) *dataset {
	d := &dataset{model: m, panel: panel, keepFixed: keepFixed, census: panel.Census(), programs: shared}
	d.backend = sync.OnceValue(func() kernel.Backend { return kernel.InUse(machine.Backend) })
	d.samples = sync.OnceValue(d.findSamples)
	d.formBlocks()
	if d.large = linear.IsLarge(m, len(d.order)) && d.serves(); d.large {
		return d
	}
	d.findCells()
	d.formChunks()
	machine.Each(len(d.blocks), func(_, i int) { d.pack(&d.blocks[i]) })
	for i := range d.plans {
		d.plans[i] = sync.OnceValue(func() *plan { return d.compile(i == 1, machine) })
	}
	for _, step := range m.Steps {
		d.noises = append(d.noises, m.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) (sds []graph.Num) {
			s.KeepFixed = keepFixed
			sds, _ = step.Noise.SDs(s)
			for j, sd := range sds {
				if sd.IsZero() || sd.Varies() {
					sds[j] = s.G.Const(math.Inf(1))
				}
			}
			return sds
		}))
	}
	return d
}

func (d *dataset) presence(kind, equation int) filter.Presence {
	switch tally := d.census[kind][equation]; tally.Observed {
	case 0:
		return filter.Never
	case tally.Reached:
		return filter.Always
	}
	return filter.Sometimes
}

// needsExact reports whether some noise is too small beside its data for the
// quicker updates, whose derivatives lose digits in dividing by it.
func (d *dataset) needsExact(values []float64) bool {
	const ofRange, ofSize = 1e-5, 1e-9
	for kind, routine := range d.noises {
		for j, sd := range routine.At(values).Run(d.panel, 0, 0, nil) {
			tally := d.census[kind][j]
			if tally.Observed > 0 && math.Abs(sd) <= max(ofRange*(tally.Max-tally.Min), ofSize*math.Abs(tally.Max), 1e-50) {
				return true
			}
		}
	}
	return false
}

// newTracer starts a trace that finds the given cells in the data bank.
func (d *dataset) newTracer(cells []panel.Cell) *filter.Tracer {
	t := filter.NewTracer(d.model, model.NewScope(d.model.Params))
	t.KeepFixed, t.Presence = d.keepFixed, d.presence
	for _, cell := range cells {
		t.Data(cell.Column, cell.Lag)
	}
	return t
}

// findCells lists the data that the start and each kind of step read.
func (d *dataset) findCells() {
	t := d.newTracer(nil)
	for k := range d.model.Components {
		filter.StartPhases(d.model, k)[0].Trace(t, nil)
	}
	d.startCells = t.Cells
	for kind := range d.model.Steps {
		t := d.newTracer(nil)
		t.Touch(kind)
		d.stepCells = append(d.stepCells, t.Cells)
	}
}

// formBlocks uses vectors unless so few series have the same length that most lanes would be spare.
func (d *dataset) formBlocks() {
	var order []int32
	count := map[int32]int{}
	for series, last := range d.panel.Last {
		if d.panel.Counts(series) {
			order = append(order, int32(series))
			count[last]++
		}
	}
	const vectorCost = 2 // beside one lane, allowing for the narrower back ends
	scalarSteps, vectorSteps := 0, 0
	for last, n := range count {
		scalarSteps += n * int(last+1)
		vectorSteps += (n + kernel.Lanes - 1) / kernel.Lanes * int(last+1)
	}
	size := blockVectors * kernel.Lanes
	if d.width = kernel.Lanes; !d.model.Grid && scalarSteps <= vectorCost*vectorSteps {
		d.width, size = 1, 1
	}
	// The longest come first, which leaves threads the short ones to even out with.
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(d.panel.Last[b], d.panel.Last[a]) })
	d.order = order
	first := 0
	for len(order) > 0 {
		last := d.panel.Last[order[0]]
		for series := range slices.Chunk(order[:count[last]], size) {
			d.blocks = append(d.blocks, block{series: series, first: first, vectors: (len(series) + d.width - 1) / d.width, steps: int(last) + 1})
			first += len(series)
		}
		order = order[count[last]:]
	}
}

// formChunks makes the last ones small, so that threads end together.
func (d *dataset) formChunks() {
	largest := len(d.blocks) / mostChunks
	if d.width > 1 {
		largest = max(largest, blocksPerChunk)
	}
	for rest := d.blocks; len(rest) > 0; {
		size := max(1, min(largest, len(rest)/4))
		d.chunks, rest = append(d.chunks, rest[:size]), rest[size:]
	}
}

// inOrder returns a number for each series that counts, in the order of the blocks.
func (d *dataset) inOrder(of func(series int) float64) []float64 {
	numbers := make([]float64, len(d.order))
	for i, series := range d.order {
		numbers[i] = of(int(series))
	}
	return numbers
}

func (d *dataset) pack(b *block) {
	cells := len(d.startCells)
	for t := range b.steps {
		cells += len(d.stepCells[d.model.Kind(t)])
	}
	b.data = kernel.Floats(cells * b.vectors * d.width)
	at := 0
	put := func(cells []panel.Cell, t int) {
		for v := range b.vectors {
			for _, cell := range cells {
				for lane := v * d.width; lane < (v+1)*d.width; lane++ {
					b.data[at] = d.panel.Read(cell, int(b.series[min(lane, len(b.series)-1)]), t)
					at++
				}
			}
		}
	}
	put(d.startCells, 0)
	for t := range b.steps {
		put(d.stepCells[d.model.Kind(t)], t)
	}
}
