package params

import (
	"math"

	"github.com/kfest/kfest/internal/model/yamlfile"
)

// DeclarationKeys are those of an entry under parameters.
var DeclarationKeys = []string{"start", "lower", "upper", "value"}

// Declare adds the row of an entry under parameters.
func (b Builder) Declare(entry yamlfile.Entry) int {
	row, spec := b.Add(entry.Key, NewKey(Declared, 0, entry.Name, NoName)), entry.Value
	if spec.Present() && !spec.IsMap() {
		spec.Fail("write {start: X} to estimate it, or {value: X} to fix it", "it is not clear whether this is a start or a fixed value")
	}
	lower, upper := ReadBounds(spec.Only(DeclarationKeys...))
	start := spec.Get("start").NumberOr(math.NaN())
	if start < lower || start > upper {
		spec.Fail("move the start inside", "the start %v is outside the bounds [%v, %v]", start, lower, upper)
	}
	b.Rows[row].Value = start
	b.Bound(spec, row, lower, upper)
	if value := spec.Get("value"); value.Present() {
		if !math.IsNaN(start) {
			spec.Fail("keep start to estimate it, or value to fix it", "it has both a start and a fixed value")
		}
		b.Fix(value, row, value.Number())
	}
	return row
}
