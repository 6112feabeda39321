package params

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// FitDefinitions moves the declared parameters that definitions read, where movable allows it, until the
// defined rows come closest to the values that they have. If that leaves one out of bounds, it moves the other rows read, too.
func (p *Table) FitDefinitions(values []float64, movable func(row int) bool) {
	if len(p.defined) == 0 {
		return
	}
	read := map[int]bool{}
	for _, row := range p.defined {
		for _, other := range p.Rows[row].Definition.Reads {
			read[p.Rows[other].Class] = true
		}
	}
	targets := slices.Clone(values)
	Conform(p.Undefined(), targets)
	classes := slices.DeleteFunc(p.Classes(), func(class []int) bool { return !read[class[0]] || !movable(class[0]) })
	declared := slices.DeleteFunc(slices.Clone(classes), func(class []int) bool { return p.Rows[class[0]].Category != Declared })
	Conform(p, values)
	p.approach(values, targets, declared)
	if row, _ := p.BrokenDefinition(p.Resolve(values)); row >= 0 {
		p.approach(values, targets, classes)
	}
}

// approach is Levenberg and Marquardt's least squares of the defined rows on the targets, over some classes.
func (p *Table) approach(values, targets []float64, classes [][]int) {
	const iterations, step = 50, 1e-6
	if len(classes) == 0 {
		return
	}
	moved := func(change func(k int) float64) []float64 {
		next := slices.Clone(values)
		for k, class := range classes {
			for _, row := range class {
				next[row] = inside(p.Rows[row], values[row]+change(k))
			}
		}
		return next
	}
	gaps := func(values []float64) []float64 {
		gaps := p.definitions()(values)
		for k, row := range p.defined {
			gaps[k] -= targets[row]
		}
		return gaps
	}
	gap, damping := gaps(values), 1e-3
	for range iterations {
		// The damping is a row under each column of the Jacobian, in that column's units.
		jacobian := mat.NewDense(len(gap)+len(classes), len(classes), nil)
		for k, class := range classes {
			h, next := step*(1+math.Abs(values[class[0]])), slices.Clone(values)
			for _, row := range class {
				next[row] += h
			}
			slopes := floats.SubTo(make([]float64, len(gap)), gaps(next), gap)
			floats.Scale(1/h, slopes)
			jacobian.SetCol(k, append(slopes, make([]float64, len(classes))...))
			jacobian.Set(len(gap)+k, k, math.Sqrt(damping)*(floats.Norm(slopes, 2)+1e-12))
		}
		var change mat.VecDense
		// Poor conditioning only makes a poor step, which is turned down below.
		_ = change.SolveVec(jacobian, mat.NewVecDense(len(gap)+len(classes), append(slices.Clone(gap), make([]float64, len(classes))...)))
		next := moved(func(k int) float64 { return -change.AtVec(k) })
		before, after := floats.Norm(gap, 2), floats.Norm(gaps(next), 2)
		if !(after <= before) {
			damping *= 10
			continue
		}
		if copy(values, next); after >= (1-1e-6)*before {
			return
		}
		gap, damping = gaps(values), damping/10
	}
}
