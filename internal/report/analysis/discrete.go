package analysis

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// Discrete compares a measure that is not continuous with its model, class by class.
type Discrete struct {
	Name, Family, Group string
	Period              int // −1 for all the steps of the system form
	Classes             []string
	Cases               int
	// Observed and Implied are the classes' shares, among the rows that have the measure.
	Observed, Implied []float64
	// Curves are the classes' probabilities at each X of what they are drawn Against.
	Against string
	X       []float64
	Curves  [][]float64
}

// classes are some values of a measure, and perhaps a last one for all the others.
type classes struct {
	values []float64
	names  []string
}

// mostCounted is the largest count that is a class of its own.
const mostCounted = 5

func classesOf(spec *family.Spec) (c classes) {
	add := func(value float64, name string) { c.values, c.names = append(c.values, value), append(c.names, name) }
	text := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	switch spec.Kind {
	case family.Categorical:
		for k, code := range spec.Categories {
			add(code, spec.CategoryName(k))
		}
	case family.Censored:
		if numbers.IsFinite(spec.Lower) {
			add(spec.Lower, "at most "+text(spec.Lower))
		}
		if numbers.IsFinite(spec.Upper) {
			add(spec.Upper, "at least "+text(spec.Upper))
		}
		if c.values != nil {
			c.names = append(c.names, "not censored")
		}
	case family.Count, family.Successes:
		for count := 0.0; count <= mostCounted; count++ {
			if add(count, text(count)); spec.Kind == family.Successes && len(spec.Columns) == 0 && count == spec.Trials {
				return c
			}
		}
		c.names = append(c.names, text(mostCounted+1)+" or more")
	}
	return c
}

// of returns the class of a row of the data, or −1 if it lacks the measure.
func (c classes) of(data *panel.Panel, e *model.Equation, series, t int) int {
	y, spec := observed(data, e, series, t), e.Family.Spec()
	if math.IsNaN(y) && spec.Kind == family.Censored && len(e.Extra) == 2 {
		switch low, high := data.Value(e.Extra[0], series, t), data.Value(e.Extra[1], series, t); {
		case high <= spec.Lower:
			y = spec.Lower
		case low >= spec.Upper:
			y = spec.Upper
		case !math.IsNaN(low) || !math.IsNaN(high):
			return len(c.names) - 1
		}
	}
	if k := slices.Index(c.values, y); k >= 0 || math.IsNaN(y) {
		return k
	}
	return len(c.names) - 1
}

// complete returns the probability of every class. A count above its trials has none.
func (c classes) complete(data *panel.Panel, e *model.Equation, series, t int, g given) []float64 {
	all := slices.Clone(g.probabilities)
	for k := 0; e.Family.Spec().Kind == family.Successes && len(e.Extra) > 0 && k < len(all); k++ {
		if c.values[k] > data.Value(e.Extra[0], series, t) {
			all[k] = 0
		}
	}
	if len(c.names) > len(all) {
		all = append(all, max(1-floats.Sum(all), 0))
	}
	return all
}

// classDraws is how many simulated rows give an implied share to about 0.002.
const classDraws = 20_000

// classFit is a Discrete in the making.
type classFit struct {
	Discrete
	equation, series, t int       // the last two: a row that has the measure
	indices             []float64 // of the simulated rows that have it
}

// compareClasses tallies steps from..to−1, which are of one kind, over the people and over a sample of them, if there is one.
func (f Fit) compareClasses(c *conditionals, people []int, sample *cohort, from, to int) (fits []*classFit) {
	byEquation := make([]*classFit, len(c.classes))
	for j, own := range c.classes {
		e, n := &c.step.Equations[j], len(own.names)
		d := &classFit{equation: j, Discrete: Discrete{Name: e.Name, Family: e.Family.Name(), Classes: own.names, Observed: make([]float64, n), Implied: make([]float64, n)}}
		for i := 0; n > 0 && i < len(people); i++ {
			for t := from; t < min(to, f.Panel.Len(people[i])); t++ {
				if k := own.of(f.Panel, e, people[i], t); k >= 0 {
					d.Observed[k] += f.Panel.Weight(people[i])
					d.Cases, d.series, d.t = d.Cases+1, people[i], t
				}
			}
		}
		// Counts that are all large have only the last class.
		if d.Cases > 0 && (len(own.values) == n || floats.Sum(d.Observed[:n-1]) > 0 || e.Family.Spec().Kind == family.Censored) {
			fits, byEquation[j] = append(fits, d), d
		}
	}
	for _, person := range thinnedPeople(sample, classDraws) {
		for t := from; len(fits) > 0 && t < min(to, sample.Len(person)); t++ {
			c.visit(sample, person, t, func(j int, g given) {
				if e, d := &c.step.Equations[j], byEquation[j]; d != nil && c.classes[j].of(sample.Panel, e, person, t) >= 0 {
					floats.Add(d.Implied, c.classes[j].complete(sample.Panel, e, person, t, g))
					d.indices = append(d.indices, g.index)
				}
			})
		}
	}
	for _, d := range fits {
		floats.Scale(1/floats.Sum(d.Observed), d.Observed)
		floats.Scale(1/float64(len(d.indices)), d.Implied) // NaN without any
	}
	return fits
}

func thinnedPeople(sample *cohort, n int) []int {
	if sample == nil {
		return nil
	}
	people := make([]int, sample.Series())
	for i := range people {
		people[i] = i
	}
	return Thin(people, n)
}

// draw fills in the curves, over a range of x at which the index is intercept + slope·x.
func (d *classFit) draw(c *conditionals, data *panel.Panel, against string, low, high, intercept, slope float64) {
	if !(low < high) || !numbers.IsFinite(low+high+intercept) {
		return
	}
	d.Against, d.X, d.Curves = against, grid(low, high, densityPoints), make([][]float64, len(d.Classes))
	for _, x := range d.X {
		g := c.at(data, d.series, d.t, d.equation, intercept+slope*x)
		for k, probability := range c.classes[d.equation].complete(data, &c.step.Equations[d.equation], d.series, d.t, g) {
			d.Curves[k] = append(d.Curves[k], known(probability))
		}
	}
}

func middle99(values []float64) (low, high float64) {
	o := numbers.Sorted(Thin(values, rangeDraws))
	return o.Quantile(0.005, numbers.Nearest), o.Quantile(0.995, numbers.Nearest)
}

// discrete draws a measure against its factor, with the controls at their means, or if it has several against its index.
func (p *population) discrete() (all []Discrete) {
	for t, measures := range p.form.Measures {
		if p.conditionalsOf(t) == nil {
			continue
		}
		for _, d := range p.compareClasses(p.conditionalsOf(t), p.members, p.sample, t, t+1) {
			if measure := &measures[d.equation]; len(measure.Factors) == 1 {
				low, high := middle99(p.sample.of(variable{t, measure.Factors[0]}))
				d.draw(p.conditionalsOf(t), p.Panel, p.Model.States[measure.Factors[0]], low, high, p.intercept(t, measure), p.value(measure.Loadings[0]))
			} else {
				low, high := middle99(d.indices)
				d.draw(p.conditionalsOf(t), p.Panel, "index", low, high, 0, 1)
			}
			d.Period, d.Group = t, p.name
			all = append(all, d.Discrete)
		}
	}
	return all
}

// discreteSeries pools the system form's steps. The curves cover the smoothed indices of the tracks.
// A diffuse state has no distribution to simulate from, so there are then no implied shares.
func (f Fit) discreteSeries(tracks [][]Track) (all []Discrete) {
	if f.Model.IsGaussian() {
		return nil
	}
	people, c := f.people(), f.conditionals(1)
	var sample *cohort
	if f.Model.Diffuse == nil {
		const rows = 100_000
		sample = f.simulate(simulate.New(f.Model, f.Machine.Backend), f.resample(people, max(rows/f.Panel.Longest(), 1)))
	}
	for _, d := range f.compareClasses(c, people, sample, 0, f.Panel.Longest()) {
		indices := d.indices
		for i := 0; sample == nil && i < len(tracks); i++ {
			indices = append(indices, tracks[i][d.equation].indices...)
		}
		low, high := middle99(indices)
		d.draw(c, f.Panel, "index", low, high, 0, 1)
		d.Period = -1
		all = append(all, d.Discrete)
	}
	return all
}
