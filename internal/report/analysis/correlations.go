package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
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
	equation   int
	data       []float64
	continuous bool
	index      []term    // apart from the intercept
	expected   []float64 // given the states of some simulated people, if any measure is not continuous
	variance   float64
}

func (p *population) correlations() (c Correlations) {
	lag, pairs := p.longestLag()
	people := Thin(p.members, max(mostProducts/max(pairs, 1), fewestCompared))
	c.Lag, c.People = lag, len(people)
	weights, errors := p.weights(people), make([]map[[2]int]float64, len(p.form.Measures))
	var simulated []int
	if items := len(slices.Concat(p.form.Measures...)); !p.Model.IsGaussian() {
		simulated = thinnedPeople(p.sample, max(min(mostProducts/max(pairs, 1), simulatedNumbers/items), fewestDraws))
	}
	var moments []itemMoments
	for t := range p.form.Measures {
		errors[t] = p.errorCovariances(t)
		for _, item := range p.itemsOf(t, people, simulated, errors[t]) {
			c.Items, moments = append(c.Items, Item{p.form.Measures[t][item.equation].Name, t}), append(moments, item)
		}
	}
	for i, a := range moments {
		for j := i + 1; j < len(moments) && c.Items[j].Period-c.Items[i].Period <= lag; j++ {
			b, covariance := moments[j], 0.0
			if t := c.Items[i].Period; t == c.Items[j].Period {
				covariance = errors[t][[2]int{a.equation, b.equation}]
			}
			// Cov(y, y′) = Cov(E[y | x], E[y′ | x]) + that of their errors.
			if a.continuous && b.continuous {
				covariance += p.between(a.index, b.index)
			} else {
				covariance += jointMoments(a.expected, b.expected, nil).covariance
			}
			seen := jointMoments(a.data, b.data, weights)
			pair := Pair{i, j, seen.cases, math.NaN(), correlation(covariance, a.variance, b.variance)}
			if seen.cases >= fewestCases {
				pair.Observed = correlation(seen.covariance, seen.varianceX, seen.varianceY)
			}
			c.Pairs = append(c.Pairs, pair)
		}
	}
	return c
}

// itemsOf returns the measures of a period that some of the people have.
func (p *population) itemsOf(t int, people, simulated []int, errors map[[2]int]float64) (items []itemMoments) {
	step := &p.Model.Steps[t]
	expected, variances := p.conditionalMoments(t, simulated)
	var slopes *mat.Dense // on the hidden states too, which hold the errors that outlast a period
	if len(step.Equations) > 0 && p.Model.Hidden > 0 {
		slopes = p.Model.Numeric(p.Panel, p.Values, p.Machine.Backend).ObservationJacobian(people[0], t, make([]float64, len(p.Model.States)))
	}
	for j := range step.Equations {
		e, measure := &step.Equations[j], &p.form.Measures[t][j]
		item := itemMoments{equation: j, continuous: isContinuous(e), expected: expected[j], index: append(p.signal(t, measure), p.controls(t, measure)...)}
		for _, series := range people {
			item.data = append(item.data, observed(p.Panel, e, series, t))
		}
		// An anchoring outcome may stand in several equations, so the model gives it no one distribution.
		if measure.Anchor || !slices.ContainsFunc(item.data, func(x float64) bool { return !math.IsNaN(x) }) {
			continue
		}
		for hidden := len(p.Model.Shown()); hidden < len(p.Model.States); hidden++ {
			item.index = append(item.index, term{variable{t, hidden}, slopes.At(j, hidden)})
		}
		if item.continuous {
			item.variance = p.between(item.index, item.index) + errors[[2]int{j, j}]
		} else {
			own := jointMoments(variances[j], expected[j], nil)
			item.variance = own.meanX + own.varianceY
		}
		items = append(items, item)
	}
	return items
}

// conditionalMoments returns E[y | x] and Var(y | x), by equation and simulated person.
func (p *population) conditionalMoments(t int, simulated []int) (expected, variances [][]float64) {
	for range p.Model.Steps[t].Equations {
		expected, variances = append(expected, numbers.Missing(len(simulated))), append(variances, numbers.Missing(len(simulated)))
	}
	if len(simulated) == 0 || len(expected) == 0 {
		return expected, variances
	}
	c := p.conditionalsOf(t)
	if c == nil {
		c = p.conditionals(t)
	}
	for i, person := range simulated {
		c.visit(p.sample, person, t, func(j int, g given) { expected[j][i], variances[j][i] = known(g.expected), known(g.variance) })
	}
	return expected, variances
}

// errorCovariances returns the entries of the upper triangle of UᵀU that are not zero, for the root U of a period's noise.
func (p *population) errorCovariances(t int) map[[2]int]float64 {
	var pairs [][2]int
	products := p.Model.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) (products []graph.Num) {
		u, _ := p.Model.Steps[t].Noise.Root(s)
		for _, row := range u {
			for a := range row {
				for b := a; !row[a].IsZero() && b < len(row); b++ {
					if !row[b].IsZero() {
						pairs, products = append(pairs, [2]int{a, b}), append(products, row[a].Mul(row[b]))
					}
				}
			}
		}
		return products
	}).At(p.Values).Run(nil, 0, 0, nil)
	covariances := map[[2]int]float64{}
	for k, pair := range pairs {
		covariances[pair] += products[k]
	}
	return covariances
}

// longestLag returns how many periods apart the measures of a pair may be, and how many pairs that gives.
func (p *population) longestLag() (lag, pairs int) {
	measures := p.form.Measures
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
