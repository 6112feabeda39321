package params

import (
	"math"
	"strconv"

	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// The categories of the rows that only some families of measures have.
const (
	Cutpoints   = "cutpoints"
	Dispersions = "dispersions"
)

// ShapeKeys names a measure's cutpoints or its dispersion, in the order of its family's Shape.
func ShapeKeys(spec *family.Spec, period int, measure string) (keys []Key) {
	for k := range spec.Cutpoints {
		keys = append(keys, NewKey(Cutpoints, period, measure, "cutpoint_"+strconv.Itoa(k+1)))
	}
	if spec.Dispersed {
		keys = append(keys, NewKey(Dispersions, period, measure, NoName))
	}
	return keys
}

// AddShape adds the rows of ShapeKeys. The first cutpoint is fixed at 0, and no row is negative.
func (b Builder) AddShape(at yamlfile.Node, spec *family.Spec, period int, measure string) (rows []int) {
	for k, key := range ShapeKeys(spec, period, measure) {
		rows = append(rows, b.Add(at, key))
		if b.Bound(at, rows[k], 0, math.Inf(1)); k == 0 && key.Category == Cutpoints {
			b.Fix(at, rows[k], 0)
		}
	}
	return rows
}
