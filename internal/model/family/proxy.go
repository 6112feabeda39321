package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/graph"
)

// Proxy stands in for a sample of a measure where start values are found from moments. Its
// values are the index plus an error of mean zero, up to a location and a scale that Calibrate finds.
type Proxy struct {
	Values []float64
	spec   *Spec
	// excess is the variance that the values have beyond that of the index and the family's normal or logistic noise.
	excess     float64
	thresholds []float64 // of a standard normal, between the categories
	mean       float64   // of the counts, or of the share of successes
	atEdge     float64   // the share of counts that are 0 or all the trials
}

// NewProxy returns the proxy for observed data y, with their further columns by datum.
func NewProxy(spec *Spec, y []float64, extra [][]float64) *Proxy {
	p := &Proxy{spec: spec, Values: slices.Clone(y)}
	switch {
	case spec.Kind == Categorical:
		p.scoreCategories()
	case len(y) == 0:
	case spec.Kind == Censored:
		p.uncensor(extra)
	case spec.Kind != Continuous:
		p.linkCounts(extra)
	}
	return p
}

// stretch turns values that are conditional means of a normal, which vary too little, into
// values whose conditional mean is that normal's: it divides them by the share of its variance that they have.
func (p *Proxy) stretch(mean, variance float64) {
	share := min(max(stat.PopVariance(p.Values, nil)/variance, 0.1), 1)
	for i, x := range p.Values {
		p.Values[i] = mean + (x-mean)/share
	}
	p.excess = variance * (1/share - 1)
}

// scoreCategories gives each category the mean of its slice of a standard normal.
func (p *Proxy) scoreCategories() {
	const prior = 0.5 // people in every category
	normal, counts := distuv.UnitNormal, slices.Repeat([]float64{prior}, len(p.spec.Categories))
	for _, code := range p.Values {
		counts[max(p.spec.Position(code), 0)]++
	}
	total, scores := float64(len(p.Values))+prior*float64(len(counts)), make([]float64, len(counts))
	below, lower := 0.0, 0.0
	for k, count := range counts {
		upper := 0.0
		if below += count; k+1 < len(counts) {
			p.thresholds = append(p.thresholds, normal.Quantile(below/total))
			upper = normal.Prob(p.thresholds[k])
		}
		scores[k], lower = (lower-upper)*total/count, upper
	}
	for i, code := range p.Values {
		p.Values[i] = scores[max(p.spec.Position(code), 0)]
	}
	if len(p.Values) > 0 {
		p.stretch(0, 1)
	}
}

// uncensor fits a normal to the censored sample by expectation and maximisation, and fills in its conditional means.
func (p *Proxy) uncensor(extra [][]float64) {
	const rounds = 30
	expect := graph.Interpret(3+2, func(g *graph.Graph, x []graph.Num) []graph.Num {
		censored, r := tobit{&described{spec: *p.spec}}.latent(Value{x[2], x[3 : 3+len(p.spec.Columns)]})
		after := r.match(x[0], x[1], g.Const(0))
		return []graph.Num{censored.Select(x[0].Add(x[1].Mul(after.Score)), x[2]), censored.Keep(x[1].Mul(after.Remaining))}
	})
	data := slices.Clone(p.Values)
	for i, y := range data {
		if math.IsNaN(y) {
			y = stat.Mean(slices.DeleteFunc(slices.Clone(extra[i]), math.IsNaN), nil)
		} else {
			data[i] = p.spec.Clip(y)
			y = data[i]
		}
		p.Values[i] = y
	}
	mean, variance := stat.PopMeanVariance(p.Values, nil)
	if !(variance > 0) {
		return
	}
	for range rounds {
		known, hidden := map[[3]uint64][]float64{}, 0.0
		for i, y := range data {
			if y > p.spec.Lower && y < p.spec.Upper {
				continue
			}
			x := []float64{mean, variance, y, 0, 0}
			if extra != nil {
				copy(x[3:], extra[i])
			}
			key := [3]uint64{math.Float64bits(y), math.Float64bits(x[3]), math.Float64bits(x[4])}
			if known[key] == nil {
				known[key] = expect(x...)
			}
			p.Values[i], hidden = known[key][0], hidden+known[key][1]/float64(len(data))
		}
		mean, variance = stat.PopMeanVariance(p.Values, nil)
		variance += hidden
	}
	p.stretch(mean, variance)
}

// linkCounts applies the link g, with a half added, and divides by the slope of E g(y)
// in the index. For a Poisson count that slope is the mean of y·(g(y) − g(y−1)).
func (p *Proxy) linkCounts(extra [][]float64) {
	slope, size := 0.0, float64(len(p.Values))
	for i, y := range p.Values {
		step := math.Log((y + 0.5) / math.Abs(y-0.5))
		value, weight, mean, edge := math.Log(y+0.5), y, y, y == 0
		p.excess += 1 / (y + 0.5) / size
		if p.spec.Kind == Successes {
			n := p.spec.Trials
			if extra != nil {
				n = p.spec.TrialsIn(extra[i])
			}
			step += math.Log((n - y + 1.5) / (n - y + 0.5))
			value, weight, mean, edge = value-math.Log(n-y+0.5), y*(n-y+1)/(n+1), y/max(n, 1), edge || y == n
		}
		p.Values[i], slope, p.mean = value, slope+weight*step/size, p.mean+mean/size
		if edge {
			p.atEdge += 1 / size
		}
	}
	centre := stat.Mean(p.Values, nil)
	for i, x := range p.Values {
		p.Values[i] = centre + (x-centre)/max(slope, 0.02)
	}
}

// Calibration puts a proxy on its index's scale: index ≈ Mean + Scale·(value − the values' mean).
type Calibration struct {
	Mean, Scale float64
	SD          float64   // of a censored measure's noise
	Rows        []float64 // as in Shape
}

// Calibrate is given the values' mean, and the parts of their variance that the index explains and leaves.
func (p *Proxy) Calibrate(mean, explained, unexplained float64) Calibration {
	const leastNoise, manyAtEdge = 0.15, 0.2
	c := Calibration{Mean: mean, Scale: 1}
	noise := max(unexplained-p.excess, leastNoise*explained/(1-leastNoise), 0.01*unexplained)
	switch clamp := func(x float64) float64 { return min(max(x, 1e-4), 1-1e-4) }; {
	case p.spec.Kind == Categorical:
		variance, _ := p.spec.LatentVariance(1)
		c.Scale = math.Sqrt(variance / max(noise, leastNoise))
		c.Mean = c.Scale * (mean - p.thresholds[0])
		for _, threshold := range p.thresholds[:p.spec.Cutpoints] {
			c.Rows = append(c.Rows, c.Scale*(threshold-p.thresholds[0]))
		}
	case p.spec.Kind == Censored:
		c.SD = math.Sqrt(noise)
	case p.atEdge < manyAtEdge:
	case p.spec.Kind == Count:
		c.Mean = math.Log(max(p.mean, 1e-4)) - min(explained, 4)/2
	case p.spec.Kind == Successes:
		c.Mean = math.Log(clamp(p.mean)/clamp(1-p.mean)) * math.Sqrt(1+0.35*min(explained, 25))
	}
	if p.spec.Dispersed {
		c.Rows = []float64{min(max(unexplained-p.excess, 0.1*unexplained, 1e-6), 1)}
	}
	return c
}

// NeutralShape returns cutpoints or a dispersion for a model without data.
func (s *Spec) NeutralShape() (rows []float64) {
	for k := range s.Cutpoints {
		rows = append(rows, float64(k)*min(1, 3/float64(s.Cutpoints)))
	}
	if s.Dispersed {
		rows = append(rows, 0.5)
	}
	return rows
}

// FillShape gives the rows of a shape that are NaN their guess. Cutpoints are moved as need be to rise between the known ones.
func FillShape(known, guess []float64) []float64 {
	rows := slices.Clone(known)
	for k, x := range known {
		if !math.IsNaN(x) {
			continue
		}
		if rows[k] = guess[k]; k > 0 {
			rows[k] = rows[k-1] + guess[k] - guess[k-1]
			if next := k + slices.IndexFunc(known[k:], func(x float64) bool { return !math.IsNaN(x) }); next > k {
				rows[k] = rows[k-1] + (known[next]-rows[k-1])*(guess[k]-guess[k-1])/(guess[next]-guess[k-1])
			}
		}
	}
	return rows
}
