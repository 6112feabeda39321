package optimize

import (
	"maps"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// coordinate is one free parameter, near its current value θ₀.
//
// gonum's optimisers have no bounds, so a step u gives θ = θ₀ + u + u²/4d, where
// d is the signed distance from the nearer bound. That parabola has slope one at
// θ₀ and turns round at the bound, which makes an optimum there an ordinary one.
// A standard deviation needs no parabola: the likelihood is even in it.
type coordinate struct {
	class    int              // its first row
	moves    params.Direction // its rows, and the weights that keep their sums at one
	distance float64          // d; infinite without a bound
	even     bool
	inBlock  bool // it belongs to a block, and its moves hold only at the origin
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

// parametrization is a set of coordinates around a point.
type parametrization struct {
	params      *params.Table
	origin      []float64
	held        map[int]bool
	coordinates []coordinate
	blocks      []*block
}

// newParametrization leaves out the classes that are held. In each sum of weights, the one
// with the most room follows the others.
func newParametrization(p *params.Table, values []float64, held map[int]bool, reparametrizations []*params.Reparametrization) *parametrization {
	c := &parametrization{params: p, origin: slices.Clone(values), held: maps.Clone(held)}
	distance := func(class int) float64 { return values[class] - params.NearerBound(p.Rows[class], values[class]) }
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
	followers, follows := map[int]params.Direction{}, map[int]bool{}
	for _, d := range dependents {
		follows[d.Class] = true
		for class, slope := range d.Slopes {
			followers[class] = append(followers[class], params.Along(members[d.Class], slope)...)
		}
	}
	for _, r := range reparametrizations {
		p := &block{Reparametrization: r}
		c.blocks = append(c.blocks, p)
		p.first, c.coordinates = len(c.coordinates), append(c.coordinates, p.coordinates()...)
		for _, class := range p.Classes {
			follows[class[0]] = true
		}
	}
	for _, rows := range classes {
		if class := rows[0]; !held[class] && !follows[class] {
			row := p.Rows[class]
			c.coordinates = append(c.coordinates, coordinate{
				class: class, moves: append(params.Along(rows, 1), followers[class]...),
				distance: distance(class), even: row.Deviation && params.NearerBound(row, values[class]) == 0,
			})
		}
	}
	return c
}

// at writes the values at u, and reports whether they are within all bounds.
func (c *parametrization) at(u, values []float64) bool {
	copy(values, c.origin)
	for j, x := range c.coordinates {
		if change, _ := x.change(u[j]); change != 0 && !x.inBlock {
			for _, move := range x.moves {
				values[move.Row] += move.Slope * change
			}
		}
	}
	for _, p := range c.blocks {
		if at := p.at(c, u); !slices.Equal(at, p.At) {
			p.Write(at, values)
		}
	}
	for i := range values {
		row := &c.params.Rows[i]
		within := max(row.Lower, min(row.Upper, values[i]))
		if math.Abs(within-values[i]) > 1e-15*math.Abs(c.origin[i]) || !numbers.IsFinite(within) {
			return false
		}
		values[i] = within
	}
	return true
}

// pull returns the gradient in the coordinates at u, or at the origin if u is nil, from that in the rows.
func (c *parametrization) pull(u, byRow []float64) []float64 {
	gradient := make([]float64, len(c.coordinates))
	for j, x := range c.coordinates {
		for _, move := range x.moves {
			gradient[j] += move.Slope * byRow[move.Row]
		}
	}
	if u == nil {
		return gradient
	}
	for _, p := range c.blocks {
		byClass := make([]float64, len(p.Classes))
		for k, class := range p.Classes {
			for _, row := range class {
				byClass[k] += byRow[row]
			}
		}
		copy(gradient[p.first:], p.Pull(p.at(c, u), byClass))
	}
	for j, x := range c.coordinates {
		_, slope := x.change(u[j])
		gradient[j] *= slope
	}
	return gradient
}

// combination is a linear combination of coordinates.
type combination []part

type part struct {
	coordinate int
	weight     float64
}

// axes returns each coordinate as a combination of its own.
func (c *parametrization) axes() []combination {
	axes := make([]combination, len(c.coordinates))
	for j := range axes {
		axes[j] = combination{{j, 1}}
	}
	return axes
}

// directions returns how the rows move with each combination.
func (c *parametrization) directions(combinations []combination) []params.Direction {
	directions := make([]params.Direction, len(combinations))
	for k, b := range combinations {
		for _, p := range b {
			for _, move := range c.coordinates[p.coordinate].moves {
				directions[k] = append(directions[k], params.Move{Row: move.Row, Slope: move.Slope * p.weight})
			}
		}
	}
	return directions
}
