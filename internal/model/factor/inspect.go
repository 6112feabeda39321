package factor

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/panel"
)

// inspect warns of data that do not suit the anchoring outcomes, or the incomplete factors of these names.
func (f *Form) inspect(data *panel.Panel, incomplete []string) []string {
	warnings := f.inspectOutcomes(data)
	for _, measure := range f.Measures[0] {
		if measure.Anchor || !slices.Contains(incomplete, measure.Name) {
			continue
		}
		if repeated, varying, _ := f.tally(data, measure.Column); repeated > 0 && varying == 0 && !f.isZero(f.Law(0, measure.Factors[0]).Shock) {
			warnings = append(warnings, fmt.Sprintf("the incomplete factor %s never changes within a person, so the likelihood has no maximum; "+
				"under constraints, fix its own slope at 1, and its constant and its shock_sds at 0", measure.Name))
		}
	}
	return warnings
}

// inspectOutcomes warns of an anchoring outcome that counts in several periods though it is one observation, or that counts in none.
func (f *Form) inspectOutcomes(data *panel.Panel) (warnings []string) {
	var seen []int
	for _, measure := range f.Measures[max(f.anchorPeriod, 0)] {
		if !measure.Anchor || slices.Contains(seen, measure.Column) {
			continue
		}
		seen = append(seen, measure.Column)
		repeated, varying, counts := f.tally(data, measure.Column)
		switch name := f.model.Columns[measure.Column].Name; {
		case f.anchorPeriod < 0 && repeated > 20*varying:
			warnings = append(warnings, fmt.Sprintf("the anchoring outcome %s is repeated on each person's rows, so it counts once for every period; "+
				"set anchoring.period: last to count it once", name))
		case f.anchorPeriod >= 0 && counts[f.anchorPeriod] == 0 && slices.Max(counts) > 0:
			warnings = append(warnings, fmt.Sprintf("the anchoring outcome %s has no value in period %d, the only one in which it counts; "+
				"move it there, or set anchoring.period: %d", name, f.anchorPeriod, slices.Index(counts, slices.Max(counts))))
		}
	}
	return warnings
}

// tally counts the people whose several values are all the same, those whose values differ, and each period's values.
func (f *Form) tally(data *panel.Panel, column int) (repeated, varying int, counts []int) {
	counts = make([]int, len(f.Measures))
	for series := range data.Series() {
		low, high, values := math.Inf(1), math.Inf(-1), 0
		for t := range counts {
			if y := data.Value(column, series, t); !math.IsNaN(y) {
				low, high, values, counts[t] = min(low, y), max(high, y), values+1, counts[t]+1
			}
		}
		if values > 1 && low == high {
			repeated++
		} else if values > 1 {
			varying++
		}
	}
	return repeated, varying, counts
}
