package factor

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// A column is worth moving if it lies farOut times its own range from zero. A CES with a
// constant is another matter: its weights must make up for e^(φ·mean), so cesOut standard deviations are enough.
const farOut, cesOut = 30, 2

// Centre returns the move of those far columns that the model's constraints and functions can follow.
func (f *Form) Centre(data *panel.Panel, p *params.Table) *model.Origin {
	if p.Grouped() || len(p.Defined()) > 0 {
		return nil
	}
	centres := f.candidateCentres(data)
	if floats.Norm(centres, 1) > 0 && !f.follows(p, centres) {
		candidates := centres
		centres = make([]float64, len(centres))
		for c := range centres {
			if centres[c] = candidates[c]; centres[c] != 0 && !f.follows(p, centres) {
				centres[c] = 0
			}
		}
	}
	if floats.Norm(centres, 1) == 0 {
		return nil
	}
	return f.model.NewOrigin(data, p, centres, func(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num {
		shifted, _ := f.shift(g, theta, centres)
		return shifted
	})
}

// candidateCentres returns one for each covariate and continuous measure that is far out. Codes, counts and bounds mean what they say.
func (f *Form) candidateCentres(data *panel.Panel) []float64 {
	movable, centres := make([]bool, len(f.model.Columns)), make([]float64, len(f.model.Columns))
	for _, column := range slices.Concat(f.Controls, f.Observed, f.InitialControls) {
		movable[column] = true
	}
	for _, measure := range slices.Concat(f.Measures...) {
		movable[measure.Column] = measure.Family == family.Gaussian
	}
	for c := range centres {
		if movable[c] {
			centres[c] = farCentre(data.Column(c))
		}
	}
	means, far := map[int]float64{}, false
	for _, c := range f.cesColumns() {
		if movable[c] {
			mean, sd := center(slices.DeleteFunc(slices.Clone(data.Column(c)), math.IsNaN))
			means[c], far = mean, far || math.Abs(mean) > cesOut*sd
		}
	}
	for c, mean := range means {
		if far {
			centres[c] = mean
		}
	}
	return centres
}

// cesColumns returns those that locate the inputs of each CES with a constant: observed factors, and measures with a fixed intercept.
func (f *Form) cesColumns() (columns []int) {
	f.eachLaw(func(t, _ int, law *Transition) {
		if law.Function.Family != CES || law.Constant() < 0 {
			return
		}
		for _, i := range law.Function.Inputs {
			if i >= len(f.model.States) {
				columns = append(columns, f.Observed[i-len(f.model.States)])
			}
			for _, measure := range f.Measures[t] {
				if slices.Contains(measure.Factors, i) && f.model.Params.Rows[measure.Intercept].Fixed {
					columns = append(columns, measure.Column)
				}
			}
		}
	})
	slices.Sort(columns)
	return slices.Compact(columns)
}

// farCentre returns the middle of a column that is far from zero, and otherwise zero.
func farCentre(values []float64) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range values {
		if math.IsNaN(x) {
			continue
		}
		if low, high = min(low, x), max(high, x); math.Abs(low+high) < 2*farOut*(high-low) {
			return 0
		}
	}
	if low >= high {
		return 0
	}
	return (low + high) / 2
}

// follows tries a small move of the same columns at arbitrary values, and
// reports whether the constraints still hold and the transitions still agree.
func (f *Form) follows(p *params.Table, centres []float64) bool {
	random, rows, n := rand.New(rand.NewPCG(1, 1)), p.Rows, len(f.model.States)
	small, values := make([]float64, len(centres)), p.Defaults()
	for c, centre := range centres {
		if centre != 0 {
			small[c] = 1 + random.Float64()
		}
	}
	for i, row := range rows {
		if !row.Fixed {
			values[i] = 0.5 + random.Float64()
			values[i] = values[row.Class]
		}
	}
	results := f.model.Compile(kernel.Portable, len(rows), func(s *model.Scope, theta []graph.Num) []graph.Num {
		shifted, moves := f.shift(s.G, theta, small)
		return append(shifted, slices.Concat(moves...)...)
	}).At(nil).Run(nil, 0, 0, values)
	shifted, moves := results[:len(rows)], results[len(rows):]
	same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)) }
	weights := slices.Concat(p.Simplexes...) // they stay positive, and keep their sum
	for i, row := range rows {
		bounded := numbers.IsFinite(row.Upper) || numbers.IsFinite(row.Lower) && (row.Lower != 0 || !slices.Contains(weights, i))
		if (row.Fixed || bounded) && !same(shifted[i], values[i]) || !same(shifted[i], shifted[row.Class]) {
			return false
		}
	}
	agree, advance := true, map[int]*model.Routine{}
	f.eachLaw(func(t, factor int, _ *Transition) {
		before, after := make([]float64, n+len(f.Observed)), make([]float64, n+len(f.Observed))
		for i := range before {
			if before[i] = 0.5 + random.Float64(); i >= n {
				after[i] = before[i] + small[f.Observed[i-n]]
			} else if at := f.readAt(t, factor, i); at >= 0 {
				after[i] = before[i] + moves[at*n+i]
			}
		}
		if advance[t] == nil {
			advance[t] = f.CompileTransitions(t)
		}
		want := advance[t].At(values).Run(nil, 0, 0, before)[factor] + moves[(t+f.lead(factor))*n+factor]
		agree = agree && same(advance[t].At(shifted).Run(nil, 0, 0, after)[factor], want)
	})
	return agree
}
