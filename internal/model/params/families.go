package params

import (
	"math"
	"slices"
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

// StartShape gives the rows of a measure's shape that have no value one: the mean of the
// guesses for the rows that are tied to them, or else a neutral one. The guesses are by row, and may be NaN or nil.
func (p *Table) StartShape(values []float64, spec *family.Spec, rows []int, guesses []float64) {
	known, guess := make([]float64, len(rows)), spec.NeutralShape()
	pooled := slices.Clone(guess)
	for k, row := range rows {
		if known[k] = values[row]; guesses != nil {
			pooled[k] = Average(guesses, p.ClassOf(row))
		}
	}
	if slices.IsSorted(pooled) && !slices.ContainsFunc(pooled, math.IsNaN) {
		guess = pooled
	}
	for k, value := range family.FillShape(known, guess) {
		values[rows[k]] = value
	}
}

// ShapeRows returns the rows of ShapeKeys that the table has.
func (p *Table) ShapeRows(spec *family.Spec, period int, measure string) (rows []int) {
	for _, key := range ShapeKeys(spec, period, measure) {
		if row, found := p.Find(key); found {
			rows = append(rows, row)
		}
	}
	return rows
}

// checkCutpoints refuses a cutpoint below the one before it. Rows without a value are passed over.
func (a assignment) checkCutpoints() error {
	latest := map[Key]int{} // by measure: the last cutpoint with a value
	for row, r := range a.Rows {
		if r.Category != Cutpoints || math.IsNaN(a.values[row]) || r.Definition != nil {
			continue
		}
		measure := r.Key
		measure.Name2 = ""
		if before, found := latest[measure]; found && a.values[row] < a.values[before] {
			return a.fail(row, "cutpoints must rise", "is %v, below %s, which is %v", a.values[row], a.Rows[before].Name2, a.values[before])
		}
		latest[measure] = row
	}
	return nil
}
