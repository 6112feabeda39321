package factor

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// eachCentredCES visits each CES with a constant, with the row of its φ.
func (f *Form) eachCentredCES(visit func(t, factor int, law *Transition, phi int)) {
	f.eachLaw(func(t, factor int, law *Transition) {
		if law.Function.Family == CES && law.Constant() >= 0 {
			visit(t, factor, law, law.Rows[len(law.Function.Inputs)])
		}
	})
}

// cesColumns returns those that locate the inputs of each CES with a constant: observed factors, and measures with a fixed intercept.
func (f *Form) cesColumns() (columns []int) {
	f.eachCentredCES(func(t, _ int, law *Transition, _ int) {
		for _, i := range law.Function.Inputs {
			if i >= len(f.model.States) {
				columns = append(columns, f.Observed[i-len(f.model.States)])
			}
			for _, measure := range f.Measures[t] {
				if slices.Contains(measure.Factors, i) && f.model.Params.Rows[measure.Intercept].Fixed {
					columns = append(columns, measure.Column)
				}
			}
		}
	})
	slices.Sort(columns)
	return slices.Compact(columns)
}

// shiftCES uses that Σ γᵢe^{φ(xᵢ−dᵢ)} = e^{φL}·Σ γᵢe^{−φ(dᵢ+L)}e^{φxᵢ}, whose weights sum to one if L is the CES of −d.
func (transition Transition) shiftCES(theta, shifted, d []graph.Num) {
	const largestExponent = 700 // keeps a weight of zero at zero
	g, phi := d[0].Graph(), theta[transition.Rows[len(d)]]
	weights, opposite := make([]graph.Num, len(d)), make([]graph.Num, len(d))
	for k := range d {
		weights[k], opposite[k] = theta[transition.Rows[k]], d[k].Neg()
	}
	level := logCES(g, weights, phi, opposite)
	for k, row := range transition.Rows[:len(d)] {
		shifted[row] = weights[k].Mul(g.Const(largestExponent).Min(phi.Mul(opposite[k].Sub(level))).Exp())
	}
	shifted[transition.Constant()] = shifted[transition.Constant()].Add(level)
}

// boundCurvatures returns the table with each φ kept to where e^(φ·d) is a number, for the distance d
// between the moves of its inputs. Beyond that the weights could not be written in the data's units.
// It returns nil if the model's own constraints put a φ there.
func (f *Form) boundCurvatures(data *panel.Panel, p *params.Table, centres []float64) *params.Table {
	const largestExponent = 400
	var phis, counts []int
	distances := f.model.Compile(kernel.Portable, len(p.Rows), func(s *model.Scope, theta []graph.Num) (moves []graph.Num) {
		for group := range f.groups() {
			_, _, seen := f.shiftMeasures(s.G, f.inGroup(s.G, theta, group), centres)
			f.eachCentredCES(func(t, _ int, law *Transition, phi int) {
				phis, counts = append(phis, p.InGroup(phi, group)), append(counts, len(law.Function.Inputs))
				for _, i := range law.Function.Inputs {
					moves = append(moves, seen(t, i))
				}
			})
		}
		return moves
	}).At(nil)
	if phis == nil {
		return p
	}
	moves := distances.Run(nil, 0, 0, p.Defaults())
	if slices.ContainsFunc(moves, math.IsNaN) { // a free loading sets a factor's units
		start := f.Starts(model.StartRequest{Data: data, Known: p.Defaults(), Machine: kernel.Machine{Backend: kernel.Best(), Threads: 1}})[0]
		params.Conform(p, start)
		moves = distances.Run(nil, 0, 0, start)
	}
	narrow := *p
	narrow.Rows = slices.Clone(p.Rows)
	for k, phi := range phis {
		limit := largestExponent / (slices.Max(moves[:counts[k]]) - slices.Min(moves[:counts[k]]))
		moves = moves[counts[k]:]
		for _, row := range p.ClassOf(phi) {
			r := &narrow.Rows[row]
			if r.Lower, r.Upper = max(r.Lower, -limit), min(r.Upper, limit); !(r.Lower <= r.Upper) || r.Definition != nil || r.Fixed && math.Abs(r.Value) > limit {
				return nil
			}
		}
	}
	return &narrow
}

// judgeCurvatures names each φ that boundCurvatures has stopped.
func (f *Form) judgeCurvatures(values []float64, held map[int]bool) (warnings []string) {
	p := f.model.Params
	f.eachCentredCES(func(_, _ int, law *Transition, phi int) {
		for group := range max(1, len(p.Variants(phi))) {
			row := p.InGroup(phi, group)
			alone := slices.ContainsFunc(law.Rows[:len(law.Function.Inputs)], func(weight int) bool { return values[p.InGroup(weight, group)] == 1 })
			if r := p.Rows[row]; held[row] && !alone && !same(values[row], r.Lower) && !same(values[row], r.Upper) {
				warnings = append(warnings, fmt.Sprintf("%s heads for infinity, where the CES is its least or its greatest input, and is held at %.3g, "+
					"beyond which the weights cannot be written in the data's units; bound it, or use another function", r.Key, values[row]))
			}
		}
	})
	return warnings
}
