package compare

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"math"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// fingerprint is what a likelihood is the density of. Its hashes are sums, so no order matters,
// and they leave out names, so a model in long form has those of the same model in wide form.
type fingerprint struct {
	count    int
	values   uint64 // each series' own
	weighted uint64 // the same with the series' weight
	masses   uint64 // the values that have a probability, not a density
	passive  int    // values that the filter's likelihood has, but does not learn from
	labelled uint64 // the values with their ids, periods and columns
	diffuse  int
}

var seed = maphash.MakeSeed()

func hashOf[T comparable](x T) uint64 { return maphash.Comparable(seed, x) }

// rounded drops the digits that differ between a file of doubles and its export as text.
func rounded(x float64) float32 { return float32(x) }

func newFingerprint(fit Fit) (f fingerprint) {
	type label struct {
		id, period, column string
		value              uint64
	}
	m, data := fit.Model, fit.Of.Panel()
	for series := range data.Series() {
		var values uint64
		for t := 0; data.Counts(series) && t <= int(data.Last[series]); t++ {
			for _, e := range m.Step(t).Equations {
				y, extra := data.Value(e.Column, series, t), make([]float64, len(e.Extra))
				for k, column := range e.Extra {
					extra[k] = data.Value(column, series, t)
				}
				if !e.Family.Spec().IsObserved(y, extra) {
					continue
				}
				value, isMass := hashOfDatum(e, y, extra)
				f.count, values = f.count+1, values+value
				f.labelled += hashOf(label{data.ID(series), data.Period(series, t), m.Columns[e.Column].Name, value})
				if isMass {
					f.masses += value
				}
				if e.Passive && fit.Likelihood != inference.Exact {
					f.passive++
				}
			}
		}
		if data.Counts(series) {
			f.values += hashOf(values)
			f.weighted += hashOf(values + hashOf(rounded(data.Weight(series))))
		}
	}
	for _, isDiffuse := range m.Diffuse {
		if isDiffuse {
			f.diffuse++
		}
	}
	return f
}

func hashOfDatum(e model.Equation, y float64, extra []float64) (hash uint64, isMass bool) {
	spec := e.Family.Spec()
	switch {
	case math.IsNaN(y):
		return hashOf(fmt.Sprint(extra)), true // an interval
	case spec.Kind == family.Censored && (y <= spec.Lower || y >= spec.Upper):
		return hashOf(rounded(min(max(y, spec.Lower), spec.Upper))), true
	}
	return hashOf(rounded(y)), spec.Kind != family.Continuous && spec.Kind != family.Censored
}

func likelihoodOf(fit Fit) string { return cmp.Or(fit.Likelihood, inference.ByFilter) }

func (c *Comparison) checkComparable(fits []Fit) error {
	if len(fits) == 1 {
		return nil
	}
	first, a := fits[0], newFingerprint(fits[0])
	for _, fit := range fits[1:] {
		refuse := func(hint, format string, args ...any) error {
			return &mistake.Error{Cause: fmt.Sprintf("%s and %s cannot be compared: ", first.Name, fit.Name) + fmt.Sprintf(format, args...), Hint: hint}
		}
		const sameData = "fit both to the same people, measures and units; a missing control takes its row's measurements out of a fit"
		switch b := newFingerprint(fit); {
		case a.count != b.count || first.Individuals != fit.Individuals:
			return refuse(sameData, "they are fits to different data, of %d observed values in %d series and of %d in %d", a.count, first.Individuals, b.count, fit.Individuals)
		case a.values != b.values:
			return refuse(sameData, "they are fits to different data: as many observed values, but not the same")
		case a.weighted != b.weighted:
			return refuse("give both the same --weights", "their data have different weights")
		case likelihoodOf(first) != likelihoodOf(fit):
			return refuse("estimate both with the same --likelihood", "they maximise different likelihoods, %s and %s", likelihoodOf(first), likelihoodOf(fit))
		case a.masses != b.masses:
			return refuse("compare families that are all continuous, or all discrete, or censored alike",
				"they maximise different likelihoods, as one has a density for values to which the other gives a probability")
		case a.passive != b.passive:
			return refuse("estimate both with --likelihood exact", "they maximise different likelihoods, as the filter does not treat an anchoring outcome as a measurement")
		case a.diffuse != b.diffuse:
			return refuse("give both the same diffuse states; a coefficient that is to be tested can be a parameter instead",
				"they maximise different likelihoods, with %d and with %d diffuse states, whose difference would depend on the data's units", a.diffuse, b.diffuse)
		case a.labelled != b.labelled:
			c.warn("%s and %s have the same values under other ids, periods or column names; they are taken for the same data", first.Name, fit.Name)
		}
	}
	if a.diffuse > 0 {
		c.warn("diffuse states are integrated out, so these fits compare only if those states reach the data in the same way in each")
	}
	return nil
}
