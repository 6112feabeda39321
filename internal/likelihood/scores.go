package likelihood

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model/params"
)

// partsAtOnce is how many rows of scores make a batch.
const partsAtOnce = 1024

// SeriesScores differentiates each series' log-likelihood, by the backward pass.
func (l *filtered) SeriesScores(r ScoreRequest) {
	if l.engineFor(r.Values) == filter.Looped {
		l.seriesScoresLooped(r)
		return
	}
	const blocksAtOnce = 16
	l.bind(r.Values, true)
	columns, scales := len(r.Directions), l.inOrder(r.Scale)
	byRow := make([][]float64, len(l.sweeps))
	var scores []float64
	for blocks := range slices.Chunk(l.blocks, blocksAtOnce) {
		first, last := blocks[0].first, blocks[len(blocks)-1]
		series := l.order[first : last.first+len(last.series)]
		scores = adjoint.Grown(scores, len(series)*columns)
		l.machine.Each(len(blocks), func(worker, i int) {
			s, b := &l.sweeps[worker], &blocks[i]
			stride := s.plan.sums * l.width
			s.sums = adjoint.Zeroed(s.sums, b.vectors*stride)
			s.forward(b, true)
			s.mix(b, scales, l.each)
			s.backward(b, stride)
			for v := range b.vectors {
				byRow[worker] = adjoint.Zeroed(byRow[worker], len(r.Values)*kernel.Lanes)
				rows := byRow[worker]
				s.pullBack(s.sums[v*stride:], func(row int, lanes []float64) {
					floats.Add(rows[row*kernel.Lanes:][:len(lanes)], lanes)
				})
				lanes := min(l.width, len(b.series)-v*l.width)
				project(scores[(b.first-first+v*l.width)*columns:][:lanes*columns], rows, r.Directions)
			}
		})
		r.Visit(series, scores[:len(series)*columns])
	}
}

// project turns a vector of derivatives for each row into a row of scores for each lane.
func project(scores, byRow []float64, directions []params.Direction) {
	for c, direction := range directions {
		var sum [kernel.Lanes]float64
		for _, move := range direction {
			x, a := (*[kernel.Lanes]float64)(byRow[move.Row*kernel.Lanes:]), move.Slope
			sum[0], sum[1], sum[2], sum[3] = sum[0]+a*x[0], sum[1]+a*x[1], sum[2]+a*x[2], sum[3]+a*x[3]
			sum[4], sum[5], sum[6], sum[7] = sum[4]+a*x[4], sum[5]+a*x[5], sum[6]+a*x[6], sum[7]+a*x[7]
		}
		for lane, at := 0, c; at < len(scores); lane, at = lane+1, at+len(directions) {
			scores[at] = sum[lane%kernel.Lanes]
		}
	}
}

// StepScores differentiates each step's log-likelihood, in a model of one
// component. A step depends on the parameters through all earlier ones, so this
// takes a forward pass for each direction.
func (l *filtered) StepScores(r ScoreRequest) {
	if l.engineFor(r.Values) == filter.Looped {
		l.stepScoresLooped(r)
		return
	}
	p, columns := l.planFor(r.Values), len(r.Directions)
	tables := make([][][]float64, columns)
	for c, direction := range r.Directions {
		slopes := direction.Dense(len(r.Values))
		for _, u := range p.instances {
			tables[c] = append(tables[c], u.Tangent().Prepare(append(u.Gather(r.Values, nil), u.Gather(slopes, nil)...), nil))
		}
	}
	derivatives := make([][]float64, columns) // by direction, step and lane
	var scores []float64
	var series []int32
	for i := range l.blocks {
		b := &l.blocks[i]
		lanes := b.vectors * l.width
		l.machine.Each(columns, func(worker, c int) {
			derivatives[c] = adjoint.Zeroed(derivatives[c], b.steps*lanes)
			l.sweeps[worker].tangent(p, b, tables[c], derivatives[c])
		})
		for lane, id := range b.series {
			scale := r.Scale(int(id))
			for t := range b.steps {
				for c := range columns {
					scores = append(scores, scale*derivatives[c][t*lanes+lane])
				}
				if series = append(series, id); len(series) == partsAtOnce {
					r.Visit(series, scores)
					series, scores = series[:0], scores[:0]
				}
			}
		}
	}
	r.Visit(series, scores)
}

// tangent adds the derivative of each step's log-likelihood, lane by lane, to derivatives.
func (s *sweep) tangent(p *plan, b *block, tables [][]float64, derivatives []float64) {
	size := max(longestRun+1, 2*b.vectors) * p.largestState * s.width
	s.states, s.tape = adjoint.Grown(s.states, size), adjoint.Grown(s.tape, size)
	states, slopes := s.states, s.tape
	stride, lanes := 0, b.vectors*s.width
	s.route(p, b, 0, true, func(l call) {
		opening, next := stride, b.vectors*stride
		stride = l.Out * s.width
		l.Tangent().Run(&s.work, tables[l.index], l.n, l.data,
			kernel.Bank{Data: states, Stride: opening}, kernel.Bank{Data: states[next:], Stride: stride}, kernel.Bank{},
			kernel.Bank{Data: derivatives[l.step*lanes:], Stride: s.width},
			kernel.Bank{Data: slopes, Stride: opening}, kernel.Bank{Data: slopes[next:], Stride: stride})
		closing := next + (l.n-b.vectors)*stride
		copy(states, states[closing:][:b.vectors*stride])
		copy(slopes, slopes[closing:][:b.vectors*stride])
	}, func() bool { return filter.HasDiffuseRows(states[:b.vectors*stride], stride, p.proper*s.width) })
}
