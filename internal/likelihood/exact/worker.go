package exact

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/kernel"
)

// component is one mixture component's pass over a unit.
type component struct {
	links           []link // and the end
	data            []float64
	records, tape   []float64 // the guide's
	start           []float64 // what the start's guide reads
	shared          []float64 // the part of the log weight that all draws have
	reference, sums []float64 // the weights are exp(log weight − reference); their sum, and that of their squares
	adjoints        []float64 // by link, summed over the draws with those weights
}

func (c *component) end() link { return c.links[len(c.links)-1] }

// worker takes units through the programs. Each thread has one.
type worker struct {
	*guided
	tables     [][]float64
	work       kernel.Workspace
	components []component
	batch      batch

	stationary []phaseRecord
	logStart   []float64 // NaN where there is no stationary distribution
	sums       []float64
	scratch    [3][]float64
	_          [128]byte // keeps the next thread's worker off these cache lines
}

// phaseRecord is one run of a phase of the stationary start.
type phaseRecord struct {
	*phasePlan
	next, tape []float64
}

func (w *worker) run(b bindable, n int, banks ...kernel.Bank) {
	b.Run(&w.work, w.tables[b.table], n, banks...)
}

// open sets up each component for a unit, on the data of its approximation.
func (w *worker) open(u *unit, data [][]float64) {
	if w.components == nil {
		w.components = make([]component, len(w.chains))
	}
	for k := range w.components {
		w.components[k].links, w.components[k].data = w.chains[k][:u.steps+2], data[k]
	}
	w.logStart = zeroSlots(w.logStart, 1)
	count := 0
	for _, phase := range w.plan.stationary {
		for range phase.times {
			if count == len(w.stationary) {
				w.stationary = append(w.stationary, phaseRecord{phase, zeroSlots(nil, phase.out), zeroSlots(nil, phase.tape)})
			}
			r := w.stationary[count]
			w.run(phase.forward, 1, fixed(data[0], 0), fixed(w.packedBefore(count), 0), fixed(r.next, 0), fixed(r.tape, 0), fixed(w.logStart, 0))
			count++
		}
	}
}

// packedBefore returns the stationary start's state before one of its runs.
func (w *worker) packedBefore(run int) []float64 {
	if run == 0 {
		return nil
	}
	return w.stationary[run-1].next
}

// later returns the guide's rows about the state that closes link i. After the last they are zero.
func (c *component) later(i int) kernel.Bank {
	return fixed(c.records, c.links[i+1].recordAt+c.links[i+1].coefficients)
}

// clearGuide makes room for the guide, which then knows nothing.
func (w *worker) clearGuide(c *component) {
	end := c.end()
	c.records, c.tape = zeroSlots(c.records, end.recordAt+end.coefficients+w.plan.rows()), grownSlots(c.tape, end.guideTapeAt)
	c.shared = append(c.shared[:0], w.logStart...)
}

// guideState returns what link i's guide reads.
func (w *worker) guideState(c *component, i int) kernel.Bank {
	if i > 0 {
		return c.later(i)
	}
	c.start = append(append(c.start[:0], c.later(0).Data[:w.plan.rows()*lanes]...), w.packedBefore(len(w.stationary))...)
	return fixed(c.start, 0)
}

// guide runs from the last step to the start.
func (w *worker) guide(c *component) {
	w.clearGuide(c)
	for i, l := range slices.Backward(c.links[:len(c.links)-1]) {
		w.run(l.guide.forward, 1, fixed(c.data, l.dataAt), w.guideState(c, i), fixed(c.records, l.recordAt), fixed(c.tape, l.guideTapeAt), fixed(c.shared, 0))
	}
}

// outcome is what one lane's draws give.
type outcome struct {
	logSum, logSquares float64   // of the weights
	score              []float64 // the derivative of logSum, by row
}

// evaluate samples an opened unit, and writes each lane's outcome.
func (w *worker) evaluate(u *unit, r run, derivatives bool, outcomes []outcome) {
	for k := range w.components {
		w.sample(&w.components[k], u, r, derivatives)
	}
	shares := make([][lanes]float64, len(w.components))
	for lane := range outcomes {
		o := &outcomes[lane]
		o.logSum, o.logSquares = math.Inf(-1), math.Inf(-1)
		for k, c := range w.components {
			scale := c.shared[lane] + c.reference[lane]
			shares[k][lane] = scale + math.Log(c.sums[lane])
			o.logSum, o.logSquares = logAdd(o.logSum, shares[k][lane]), logAdd(o.logSquares, 2*scale+math.Log(c.sums[lanes+lane]))
		}
		for k := range shares {
			shares[k][lane] = math.Exp(shares[k][lane] - o.logSum)
		}
	}
	if !derivatives {
		return
	}
	w.sums = zeroSlots(w.sums, w.plan.sums)
	for k := range w.components {
		w.pullGuide(&w.components[k], &shares[k])
	}
	w.pullParameters(outcomes)
}

// logAdd returns ln(eᵃ + eᵇ).
func logAdd(a, b float64) float64 {
	if math.IsInf(a, -1) {
		return b
	}
	return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b)))
}

// pullGuide takes the draws' adjoints back through the guide, from the start to the last step.
// The component has the given share of each lane's likelihood.
func (w *worker) pullGuide(c *component, shares *[lanes]float64) {
	var perWeight [lanes]float64
	for lane, share := range shares {
		if share > 0 {
			perWeight[lane] = share / c.sums[lane]
		}
	}
	rows, packed := w.plan.rows(), len(w.packedBefore(len(w.stationary)))/lanes
	seeds, result := &w.scratch[0], &w.scratch[1]
	*result = zeroSlots(*result, rows+packed)
	for i, l := range c.links[:len(c.links)-1] {
		own := c.adjoints[l.sumsAt*lanes:][:(l.coefficients+l.draw.shared)*lanes]
		*seeds = zeroSlots(*seeds, l.coefficients+rows)
		addScaled(*seeds, own[:l.coefficients*lanes], &perWeight)
		addScaled(w.sums[l.draw.sums*lanes:], own[l.coefficients*lanes:], &perWeight)
		copy((*seeds)[l.coefficients*lanes:], *result)
		w.run(l.guide.backward, 1, fixed(c.data, l.dataAt), w.guideState(c, i), kernel.Bank{}, fixed(c.tape, l.guideTapeAt),
			fixed(shares[:], 0), fixed(*seeds, 0), fixed(*result, 0), fixed(w.sums, l.guide.sums))
		if i == 0 {
			w.pullStationary(c, (*result)[rows*lanes:], shares)
		}
	}
}

func (w *worker) pullStationary(c *component, seeds []float64, shares *[lanes]float64) {
	for i, r := range slices.Backward(w.stationary) {
		result := zeroSlots(nil, r.in)
		w.run(r.backward, 1, fixed(c.data, 0), fixed(w.packedBefore(i), 0), kernel.Bank{}, fixed(r.tape, 0),
			fixed(shares[:], 0), fixed(seeds, 0), fixed(result, 0), fixed(w.sums, r.sums))
		seeds = result
	}
}

// pullParameters takes the adjoints of the shared values to each lane's score.
func (w *worker) pullParameters(outcomes []outcome) {
	for lane := range outcomes {
		outcomes[lane].score = append(outcomes[lane].score[:0], make([]float64, len(w.model.Params.Rows))...)
	}
	for _, d := range w.plan.derivatives {
		rows := d.pullback.reads.Rows
		w.scratch[0] = grownSlots(w.scratch[0], len(rows))
		w.run(d.pullback, 1, fixed(w.sums, d.sums), fixed(w.scratch[0], 0))
		for lane, o := range outcomes {
			for k, row := range rows {
				o.score[row] += w.scratch[0][k*lanes+lane]
			}
		}
	}
}
