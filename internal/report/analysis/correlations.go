package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/factor"
)

// Item is a measure in one period.
type Item struct {
	Name   string
	Period int
}

// Pair compares the correlation of two items in the data, over the Cases that have both, with the model's.
type Pair struct {
	First, Second     int // positions in Items, the lower one first
	Cases             int
	Observed, Implied float64
}

// Correlations compares all pairs of items that are at most Lag periods apart, on so many People.
type Correlations struct {
	Items       []Item
	Pairs       []Pair
	Lag, People int
}

// Limits that keep the comparison quick, and each observed correlation meaningful.
const (
	mostPairs      = 100_000
	mostProducts   = 500_000_000 // pairs times people
	fewestCompared = 2000
	fewestCases    = 5
)

// itemMoments is what correlating an item needs.
type itemMoments struct {
	data     []float64
	mean     []term
	variance float64
}

func (p *population) correlations() (c Correlations) {
	form, people := factor.Of(p.Model), p.people()
	lag, pairs := p.longestLag()
	people = Thin(people, max(mostProducts/max(pairs, 1), fewestCompared))
	c.Lag, c.People = lag, len(people)
	weights, firstControl := p.weights(people), len(factor.Of(p.Model).InputNames())
	var moments []itemMoments
	for t, measures := range form.Measures {
		for _, measure := range measures {
			data := p.column(measure.Column, t, people)
			// An anchoring outcome may stand in several equations, so the model gives it no one distribution.
			if measure.Anchor || !slices.ContainsFunc(data, func(x float64) bool { return !math.IsNaN(x) }) {
				continue
			}
			mean, sd := p.signal(t, &measure), p.Values[measure.SD]
			for k, row := range measure.Slopes {
				mean = append(mean, term{variable{t, firstControl + k}, p.Values[row]})
			}
			c.Items, moments = append(c.Items, Item{measure.Name, t}), append(moments, itemMoments{data, mean, p.between(mean, mean) + sd*sd})
		}
	}
	for i, a := range moments {
		for j := i + 1; j < len(moments) && c.Items[j].Period-c.Items[i].Period <= lag; j++ {
			b := moments[j]
			seen := jointMoments(a.data, b.data, weights)
			pair := Pair{i, j, seen.cases, math.NaN(), correlation(p.between(a.mean, b.mean), a.variance, b.variance)}
			if seen.cases >= fewestCases {
				pair.Observed = correlation(seen.covariance, seen.varianceX, seen.varianceY)
			}
			c.Pairs = append(c.Pairs, pair)
		}
	}
	return c
}

// longestLag returns how many periods apart the measures of a pair may be, and how many pairs that gives.
func (p *population) longestLag() (lag, pairs int) {
	measures := factor.Of(p.Model).Measures
	for _, own := range measures {
		pairs += len(own) * (len(own) - 1) / 2
	}
	for ; lag+1 < len(measures); lag++ {
		more := 0
		for t, later := range measures[lag+1:] {
			more += len(measures[t]) * len(later)
		}
		if pairs+more > mostPairs {
			break
		}
		pairs += more
	}
	return lag, pairs
}
