package saturated

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/numbers"
)

const mostVariables = 300

// sample is a group's data in wide form: a column for each measure in each period, and then the covariates.
type sample struct {
	columns       [][]float64 // by person; NaN where missing
	measures      int
	weights       []float64
	clusters      []int32 // nil if each person is one
	clusterFactor float64 // G/(G−1), as the fit's errors have it
}

// variable is a column of the data in a period.
type variable struct{ name, period string }

func (g group) sample() (*sample, error) {
	s := &sample{clusterFactor: 1}
	measured := map[variable]int{}
	meanWeight := inference.MeanWeight(g.data)
	for i, series := range g.people {
		s.weights = append(s.weights, g.data.Weight(series)/meanWeight)
		for t := range int(g.data.Last[series]) + 1 {
			for _, e := range g.Step(t).Equations {
				v, y := variable{g.Columns[e.Column].Name, g.data.Period(series, t)}, g.data.Value(e.Column, series, t)
				if math.IsNaN(y) {
					continue
				}
				if _, seen := measured[v]; !seen {
					measured[v], s.columns = len(s.columns), append(s.columns, numbers.Missing(len(g.people)))
				}
				if len(s.columns) > mostVariables {
					return nil, refusal("it takes up to %d variables, and there are more", mostVariables)
				}
				if column := s.columns[measured[v]]; math.IsNaN(column[i]) {
					column[i] = y
				} else {
					return nil, refusal("the model counts %q twice in period %s", v.name, v.period)
				}
			}
		}
	}
	s.measures = len(s.columns)
	s.columns = append(s.columns, independent(g.covariates(measured))...)
	if len(s.columns) > mostVariables || len(s.columns) >= len(g.people) {
		return nil, refusal("there are %d variables for %d people, and it takes up to %d, and fewer than there are people", len(s.columns), len(g.people), mostVariables)
	}
	if g.data.Clusters != nil {
		distinct := map[int32]bool{}
		for series, cluster := range g.data.Clusters {
			if g.data.Counts(series) {
				distinct[cluster] = true
			}
		}
		s.clusterFactor = float64(len(distinct)) / float64(len(distinct)-1)
		for _, series := range g.people {
			s.clusters = append(s.clusters, g.data.Clusters[series])
		}
	}
	return s, nil
}

// covariates returns a column for each period in which the model reads a covariate, or one if it never changes.
func (g group) covariates(measured map[variable]int) (columns [][]float64) {
	type read struct {
		column int
		period string
	}
	var reads []read
	seen, parts := map[read]bool{}, g.compileSteps()
	for _, series := range g.people {
		for t := range int(g.data.Last[series]) + 1 {
			for _, cell := range parts[g.Kind(t)].offsets.Cells() {
				if r := (read{cell.Column, g.data.Period(series, max(t-cell.Lag, 0))}); !seen[r] {
					seen[r], reads = true, append(reads, r)
				}
			}
		}
	}
	changing := map[int]bool{}
	for _, r := range reads {
		changes, known := changing[r.column]
		if !known {
			changes = g.changes(r.column)
			changing[r.column] = changes
		}
		if _, isMeasure := measured[variable{g.Columns[r.column].Name, r.period}]; isMeasure || known && !changes {
			continue
		}
		values := numbers.Missing(len(g.people))
		for i, series := range g.people {
			for t := 0; changes && t < g.data.Len(series); t++ {
				if g.data.Period(series, t) == r.period {
					values[i] = g.data.Value(r.column, series, t)
				}
			}
			if !changes {
				values[i] = g.firstValue(r.column, series)
			}
		}
		columns = append(columns, values)
	}
	return columns
}

// collinear is the share of a covariate's variance below which the others explain it.
const collinear = 1e-10

// independent drops the covariates that are constant or follow from others, as age does from the age at the first wave.
func independent(columns [][]float64) (kept [][]float64) {
	var basis [][]float64 // orthonormal, of the complete ones
	for _, column := range columns {
		values := numbers.Sorted(column)
		if len(values) == 0 || values[0] == values[len(values)-1] ||
			slices.ContainsFunc(kept, func(earlier []float64) bool { return absorb(earlier, column) }) {
			continue
		}
		if len(values) == len(column) {
			rest := slices.Clone(column)
			floats.AddConst(-stat.Mean(rest, nil), rest)
			whole := floats.Dot(rest, rest)
			for _, b := range basis {
				floats.AddScaled(rest, -floats.Dot(rest, b), b)
			}
			if floats.Dot(rest, rest) < collinear*whole {
				continue
			}
			basis = append(basis, floats.ScaleTo(rest, 1/floats.Norm(rest, 2), rest))
		}
		kept = append(kept, column)
	}
	return kept
}

// absorb reports whether a is a line in b wherever both are known, and if so fills a's gaps from b.
func absorb(a, b []float64) bool {
	var x, y []float64
	for i := range a {
		if !math.IsNaN(a[i] + b[i]) {
			x, y = append(x, b[i]), append(y, a[i])
		}
	}
	if len(x) < 3 || !(1-math.Pow(stat.Correlation(x, y, nil), 2) < collinear) {
		return false
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	for i := range a {
		if math.IsNaN(a[i]) {
			a[i] = intercept + slope*b[i]
		}
	}
	return true
}

// unseenPairs counts the pairs of a measurement and another variable that nobody has.
func (s *sample) unseenPairs() (pairs int) {
	for a, together := range newNormal(s.columns, s.weights).together()[:s.measures] {
		for _, seen := range together[a:] {
			if !seen {
				pairs++
			}
		}
	}
	return pairs
}
