package inference

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
)

// involved is the share of a null direction, in standard errors, above which a parameter is part of it.
const involved = 1e-7

// nullSpace holds the null directions, by row, each row in units of its own information.
type nullSpace struct {
	*model.Model
	directions [][]float64
	units      []float64
}

func (s judge) nullSpace() nullSpace {
	space := nullSpace{Model: s.Likelihood.Model(), units: s.Units}
	for _, direction := range s.Null {
		dense := direction.Dense(len(s.Units))
		floats.Mul(dense, s.Units)
		floats.Scale(1/floats.Norm(dense, math.Inf(1)), dense)
		space.directions = append(space.directions, dense)
	}
	return space
}

// moves reports whether some null direction changes a row.
func (f nullSpace) moves(row int) bool {
	return slices.ContainsFunc(f.directions, func(d []float64) bool { return math.Abs(d[row]) > involved })
}

// explain describes each null direction. Gauss-Jordan elimination gives each its
// own row, the one to fix, which no other direction moves.
func (f nullSpace) explain(unused func(row int) bool) []string {
	var advice []string
	directions := make([][]float64, len(f.directions))
	for i := range directions {
		directions[i] = slices.Clone(f.directions[i])
	}
	eliminate := func(row int, text string) {
		done, best := len(advice), len(advice)
		for i := done; i < len(directions); i++ {
			if math.Abs(directions[i][row]) > math.Abs(directions[best][row]) {
				best = i
			}
		}
		if best == len(directions) || math.Abs(directions[best][row]) <= involved {
			return
		}
		directions[done], directions[best] = directions[best], directions[done]
		for i, d := range directions {
			if i != done {
				floats.AddScaled(d, -d[row]/directions[done][row], directions[done])
				floats.Scale(1/floats.Norm(d, math.Inf(1)), d)
			}
		}
		advice = append(advice, text)
	}
	if form, latent := f.Form.(model.Latent); latent {
		for _, proposal := range form.Normalizations(f.moves, unused) {
			eliminate(proposal.Row, proposal.Advice)
		}
	}
	for i := len(advice); i < len(directions); i++ {
		row := max(floats.MaxIdx(directions[i]), 0)
		if lowest := floats.MinIdx(directions[i]); -directions[i][lowest] > directions[i][row] {
			row = lowest
		}
		eliminate(row, fmt.Sprintf("%s is not identified: fix it or one that moves with it, or add measurements", f.Params.Rows[row].Key))
	}
	for i := range advice {
		var rows []int
		for row, x := range directions[i] {
			if math.Abs(x) > involved && f.Params.Rows[row].Class == row {
				rows = append(rows, row)
			}
		}
		advice[i] += " (these move together: " + params.ListRows(f.Params, rows) + ")"
	}
	return advice
}

// unidentified reports for each row, as the user has it, whether a null direction
// changes it. Far from the origin, the parts of such a change may cancel.
func (s judge) unidentified(space nullSpace) []bool {
	unidentified := make([]bool, len(s.Centred))
	for _, direction := range space.directions {
		var parts []params.Direction
		for row, x := range direction {
			if math.Abs(x) > involved {
				parts = append(parts, params.Direction{{Row: row, Slope: x / space.units[row]}})
			}
		}
		sums, sizes := make([]float64, len(unidentified)), make([]float64, len(unidentified))
		for _, move := range slices.Concat(s.restored(parts)...) {
			sums[move.Row], sizes[move.Row] = sums[move.Row]+move.Slope, sizes[move.Row]+math.Abs(move.Slope)
		}
		for row := range unidentified {
			unidentified[row] = unidentified[row] || math.Abs(sums[row]) > involved*sizes[row]
		}
	}
	return unidentified
}
