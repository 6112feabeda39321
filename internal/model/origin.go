package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Origin moves the columns of a factor model that lie far from zero, such as
// years, next to it. Slopes and intercepts are then no longer nearly collinear,
// and squares keep their digits. The parameters move as the algebra says, so the
// likelihood is the same. A nil Origin moves nothing.
type Origin struct {
	Panel         *panel.Panel  // the moved data
	params        *params.Table // with the bounds within which the move loses nothing
	back, forward *Routine      // values and a direction → the same, on the other side
}

// NewOrigin moves the columns by their centres. shift returns the parameters that go with adding some centres to the columns.
func (m *Model) NewOrigin(data *panel.Panel, p *params.Table, centres []float64, shift func(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num) *Origin {
	rows := len(p.Rows)
	compile := func(centres []float64) *Routine {
		return m.Compile(kernel.Portable, 2*rows, func(s *Scope, x []graph.Num) []graph.Num {
			shifted := shift(s.G, x[:rows], centres)
			return append(shifted, s.G.Tangent(shifted, x[:rows], x[rows:])...)
		})
	}
	opposite := floats.ScaleTo(make([]float64, len(centres)), -1, centres)
	return &Origin{data.Shifted(centres), p, compile(centres), compile(opposite)}
}

// Narrow returns the table for a search on the moved data, which may have tighter bounds than p.
func (o *Origin) Narrow(p *params.Table) *params.Table {
	if o == nil {
		return p
	}
	return o.params
}

// Restore returns values for the moved data as values for the data as they were.
func (o *Origin) Restore(values []float64) []float64 {
	if o == nil {
		return slices.Clone(values)
	}
	return o.apply(o.back, values)
}

// Centre is the inverse of Restore. A value that depends on a NaN becomes NaN.
func (o *Origin) Centre(values []float64) []float64 {
	if o == nil || values == nil {
		return values
	}
	return o.apply(o.forward, values)
}

func (o *Origin) apply(shift *Routine, values []float64) []float64 {
	moved := shift.At(nil).Run(nil, 0, 0, slices.Concat(values, values))[:len(values)]
	for i, row := range o.params.Rows {
		if moved[i] = moved[row.Class]; row.Fixed { // exactly, not just to rounding
			moved[i] = row.Value
		}
	}
	return moved
}

// Slopes returns the derivative of Restore at the values, as a function of the direction.
// Its next call overwrites its result.
func (o *Origin) Slopes(values []float64) func(direction []float64) []float64 {
	call := o.back.At(nil)
	return func(direction []float64) []float64 {
		return call.Run(nil, 0, 0, slices.Concat(values, direction))[len(values):]
	}
}
