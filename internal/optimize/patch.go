package optimize

import "slices"

// patch gives a group of parameters other coordinates, its shape, in which the likelihood is easier to climb.
type patch struct {
	form    form
	classes [][]int   // of its parameters
	shape   []float64 // at the chart's origin; as many numbers as classes
	first   int       // its first coordinate in the chart
}

// form is how a shape and its parameters relate.
type form interface {
	parameters(shape []float64) []float64
	// pull is the chain rule: it turns a gradient in the parameters into one in the shape.
	pull(shape, gradient []float64) []float64
	// turn returns a coordinate's distance and evenness.
	turn(shape []float64, k int) (distance float64, even bool)
}

// patches returns all that apply at the values.
func (o *objective) patches(values []float64, held map[int]bool) (patches []*patch) {
	for _, p := range o.cesPatches(values, held) {
		patches = append(patches, &p.patch)
	}
	for _, p := range o.covariancePatches(values, held) {
		patches = append(patches, &p.patch)
	}
	return patches
}

// classOf returns the rows that are tied to a row, itself included.
func (o *objective) classOf(row int) (class []int) {
	for i, other := range o.params.Rows {
		if other.Class == o.params.Rows[row].Class {
			class = append(class, i)
		}
	}
	return class
}

func (p *patch) write(shape, values []float64) {
	for k, value := range p.form.parameters(shape) {
		for _, row := range p.classes[k] {
			values[row] = value
		}
	}
}

// coordinates returns the patch's, each under the name of one of its classes.
func (p *patch) coordinates() []coordinate {
	coordinates := make([]coordinate, len(p.classes))
	for k, class := range p.classes {
		x := &coordinates[k]
		x.class, x.patched = class[0], true
		x.distance, x.even = p.form.turn(p.shape, k)
		unit := make([]float64, len(p.classes))
		unit[k] = 1
		for j, slope := range p.form.pull(p.shape, unit) {
			if slope != 0 {
				coordinates[j].moves = append(coordinates[j].moves, movesOf(class, slope)...)
			}
		}
	}
	return coordinates
}

// shapeAt returns the shape at a chart's coordinates u.
func (p *patch) shapeAt(c *chart, u []float64) []float64 {
	shape := slices.Clone(p.shape)
	for k := range shape {
		change, _ := c.coordinates[p.first+k].change(u[p.first+k])
		shape[k] += change
	}
	return shape
}
