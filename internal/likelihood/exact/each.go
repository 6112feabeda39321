package exact

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// each samples every series in each of the runs, and visits them in a fixed order with an outcome for each run.
func (l *Likelihood) each(values []float64, runs []run, derivatives bool, visit func(series int, outcomes []outcome)) {
	const numbersAtOnce, fewestUnits = 1 << 19, 8
	tables := l.plan.bind(values)
	l.once.Do(func() { l.at = tables })
	perUnit := len(runs) * lanes
	atOnce := min(len(l.units), max(fewestUnits, numbersAtOnce/(perUnit*max(len(values), 64))))
	l.outcomes = append(l.outcomes, make([]outcome, max(0, atOnce*perUnit-len(l.outcomes)))...)
	whole := make([]outcome, len(runs))
	for first := 0; first < len(l.units); first += atOnce {
		units := l.units[first:min(first+atOnce, len(l.units))]
		l.machine.Each(len(units), func(thread, i int) {
			w, u := &l.workers[thread], &units[i]
			data := w.dataOf(first + i)
			w.tables = tables
			w.open(u, data)
			for k := range w.components {
				w.guide(&w.components[k])
			}
			for r := range runs {
				w.evaluate(u, runs[r], derivatives, l.outcomes[i*perUnit+r*lanes:][:lanes])
			}
		})
		for i, u := range units {
			for lane := range u.used {
				for r := range whole {
					own := &l.outcomes[i*perUnit+r*lanes+lane]
					if u.part[lane] == 0 {
						whole[r], *own = *own, whole[r]
					} else {
						whole[r].join(*own, derivatives)
					}
				}
				if int(u.part[lane]) == u.parts-1 {
					visit(int(u.series[lane]), whole)
				}
			}
		}
	}
}

// join adds another part of a series' draws.
func (o *outcome) join(part outcome, derivatives bool) {
	total := logAdd(o.logSum, part.logSum)
	if share := math.Exp(part.logSum - total); derivatives && share == 1 {
		o.score = append(o.score[:0], part.score...)
	} else if derivatives && share != 0 {
		floats.Scale(1-share, o.score)
		floats.AddScaled(o.score, share, part.score)
	}
	o.logSum, o.logSquares = total, logAdd(o.logSquares, part.logSquares)
}

// dataOf returns a unit's data and approximation. A likelihood that is evaluated only once keeps none.
func (w *worker) dataOf(unit int) [][]float64 {
	a := &w.approximations[unit]
	a.Lock()
	defer a.Unlock()
	data := a.data
	if data == nil {
		w.tables = w.at
		data = w.approximate(&w.units[unit])
	}
	if a.uses++; a.uses > 1 {
		a.data = data
	}
	return data
}
