package optimize

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
)

// coordinate is one free parameter, near its current value θ₀.
//
// gonum's optimisers have no bounds, so a step u gives θ = θ₀ + u + u²/4d, where
// d is the signed distance from the nearer bound. That parabola has slope one at
// θ₀ and turns round at the bound, which makes an optimum there an ordinary one.
// A standard deviation needs no parabola: the likelihood is even in it.
type coordinate struct {
	class    int              // its first row
	moves    filter.Direction // its rows, and the weights that keep their sums at one
	distance float64          // d; infinite without a bound
	even     bool
	patched  bool // it belongs to a patch, and its moves hold only at the origin
}

// change returns θ − θ₀ and its derivative.
func (c coordinate) change(u float64) (change, slope float64) {
	switch {
	case c.even && u < -c.distance:
		return -u - 2*c.distance, -1
	case c.even || math.IsInf(c.distance, 0):
		return u, 1
	}
	return u + u*u/(4*c.distance), 1 + u/(2*c.distance)
}

// curvature returns what the turn at the bound adds to the second derivative, given the gradient.
func (c coordinate) curvature(gradient float64) float64 {
	if c.even {
		return math.Abs(gradient / c.distance)
	}
	return math.Abs(gradient / (2 * c.distance))
}

// chart is a set of coordinates around a point.
type chart struct {
	params      *model.Parameters
	origin      []float64
	coordinates []coordinate
	patches     []*patch
}

// nearerBound returns the bound that a value is closer to, which may be infinite.
func nearerBound(row model.Row, value float64) float64 {
	if row.Upper-value < value-row.Lower {
		return row.Upper
	}
	return row.Lower
}

// newChart leaves out the classes that are held. In each sum of weights, the one
// with the most room follows the others.
func newChart(p *model.Parameters, values []float64, held map[int]bool, patches []*patch) *chart {
	c := &chart{params: p, origin: slices.Clone(values), patches: patches}
	distance := func(class int) float64 { return values[class] - nearerBound(p.Rows[class], values[class]) }
	dependents := p.Eliminate(func(class int) float64 {
		if held[class] {
			return -1
		}
		return math.Abs(distance(class))
	})
	classes := p.Classes()
	members := make(map[int][]int, len(classes))
	for _, rows := range classes {
		members[rows[0]] = rows
	}
	followers, follows := map[int]filter.Direction{}, map[int]bool{}
	for _, d := range dependents {
		follows[d.Class] = true
		for class, slope := range d.Slopes {
			followers[class] = append(followers[class], movesOf(members[d.Class], slope)...)
		}
	}
	for _, patch := range patches {
		patch.first, c.coordinates = len(c.coordinates), append(c.coordinates, patch.coordinates()...)
		for _, class := range patch.classes {
			follows[class[0]] = true
		}
	}
	for _, rows := range classes {
		if class := rows[0]; !held[class] && !follows[class] {
			row := p.Rows[class]
			c.coordinates = append(c.coordinates, coordinate{
				class: class, moves: append(movesOf(rows, 1), followers[class]...),
				distance: distance(class), even: row.Deviation && nearerBound(row, values[class]) == 0,
			})
		}
	}
	return c
}

func movesOf(rows []int, slope float64) filter.Direction {
	moves := make(filter.Direction, len(rows))
	for i, row := range rows {
		moves[i] = filter.Move{Row: row, Slope: slope}
	}
	return moves
}

// at writes the values at u, and reports whether they are within all bounds.
func (c *chart) at(u, values []float64) bool {
	copy(values, c.origin)
	for j, x := range c.coordinates {
		if change, _ := x.change(u[j]); change != 0 && !x.patched {
			for _, move := range x.moves {
				values[move.Row] += move.Slope * change
			}
		}
	}
	for _, p := range c.patches {
		if shape := p.shapeAt(c, u); !slices.Equal(shape, p.shape) {
			p.write(shape, values)
		}
	}
	for i := range values {
		row := &c.params.Rows[i]
		within := max(row.Lower, min(row.Upper, values[i]))
		if math.Abs(within-values[i]) > 1e-15*math.Abs(c.origin[i]) || !model.IsFinite(within) {
			return false
		}
		values[i] = within
	}
	return true
}

// pull returns the gradient in the coordinates at u, or at the origin if u is nil, from that in the rows.
func (c *chart) pull(u, byRow []float64) []float64 {
	gradient := make([]float64, len(c.coordinates))
	for j, x := range c.coordinates {
		for _, move := range x.moves {
			gradient[j] += move.Slope * byRow[move.Row]
		}
	}
	if u == nil {
		return gradient
	}
	for _, p := range c.patches {
		byClass := make([]float64, len(p.classes))
		for k, class := range p.classes {
			for _, row := range class {
				byClass[k] += byRow[row]
			}
		}
		copy(gradient[p.first:], p.form.pull(p.shapeAt(c, u), byClass))
	}
	for j, x := range c.coordinates {
		_, slope := x.change(u[j])
		gradient[j] *= slope
	}
	return gradient
}

// blend is a combination of coordinates.
type blend []part

type part struct {
	coordinate int
	weight     float64
}

// axes returns each coordinate as a blend of its own.
func (c *chart) axes() []blend {
	axes := make([]blend, len(c.coordinates))
	for j := range axes {
		axes[j] = blend{{j, 1}}
	}
	return axes
}

// directions returns how the rows move with each blend.
func (c *chart) directions(blends []blend) []filter.Direction {
	directions := make([]filter.Direction, len(blends))
	for k, b := range blends {
		for _, p := range b {
			for _, move := range c.coordinates[p.coordinate].moves {
				directions[k] = append(directions[k], filter.Move{Row: move.Row, Slope: move.Slope * p.weight})
			}
		}
	}
	return directions
}
