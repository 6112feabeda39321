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
	if p = f.boundCurvatures(data, p, centres); p == nil {
		return nil
	}
	return f.model.NewOrigin(data, p, centres, f.shiftTable)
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
// reports whether the constraints still hold and each group's equations still agree.
func (f *Form) follows(p *params.Table, centres []float64) bool {
	random := rand.New(rand.NewPCG(1, 1))
	try := trialMove{Form: f, random: random, centres: make([]float64, len(centres)), before: p.Defaults()}
	for c, centre := range centres {
		if centre != 0 {
			try.centres[c] = 1 + random.Float64()
		}
	}
	for i, row := range p.Rows {
		if !row.Fixed {
			try.before[i] = 0.5 + random.Float64()
			try.before[i] = try.before[row.Class]
		}
	}
	try.before = p.Resolve(try.before)
	try.after = p.Resolve(try.run(f.shiftTable))
	weights := slices.Concat(p.Simplexes...) // they stay positive, and keep their sum
	for i, row := range p.Rows {
		pinned := row.Fixed || numbers.IsFinite(row.Upper) || numbers.IsFinite(row.Lower) && (row.Lower != 0 || !slices.Contains(weights, i))
		if pinned && !same(try.after[i], try.before[i]) || !same(try.after[i], try.after[row.Class]) {
			return false
		}
	}
	for group := range f.groups() {
		if !try.agrees(group) {
			return false
		}
	}
	return true
}

func same(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(a)) }

// trialMove is a move of some columns, and the value of every row before and after it.
type trialMove struct {
	*Form
	random                 *rand.Rand
	centres, before, after []float64
}

func (try trialMove) run(trace func(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num) []float64 {
	return try.model.Compile(kernel.Portable, len(try.before), func(s *model.Scope, theta []graph.Num) []graph.Num {
		return trace(s.G, theta, try.centres)
	}).At(nil).Run(nil, 0, 0, try.before)
}

// agrees reports whether the table has the rows that a group's own shift asks for, and its transitions then move with its factors.
func (try trialMove) agrees(group int) bool {
	p, n := try.model.Params, len(try.model.States)
	results := try.run(func(g *graph.Graph, theta []graph.Num, centres []float64) []graph.Num {
		shifted, moves := try.shift(g, try.inGroup(g, theta, group), centres)
		return append(shifted, slices.Concat(moves...)...)
	})
	moves, agree := results[len(p.Rows):], true
	for row, own := range results[:len(p.Rows)] {
		if p.Rows[row].Group == "" || p.Variants(row) != nil {
			agree = agree && same(own, try.after[p.InGroup(row, group)])
		}
	}
	advance := map[int][2]*model.Call{}
	try.eachLaw(func(t, factor int, _ *Transition) {
		x, moved := make([]float64, n+len(try.Observed)), make([]float64, n+len(try.Observed))
		for i := range x {
			if x[i] = 0.5 + try.random.Float64(); i >= n {
				moved[i] = x[i] + try.centres[try.Observed[i-n]]
			} else if at := try.readAt(t, factor, i); at >= 0 {
				moved[i] = x[i] + moves[at*n+i]
			}
		}
		if _, compiled := advance[t]; !compiled {
			routine := try.compileTransitions(t, group)
			advance[t] = [2]*model.Call{routine.At(try.before), routine.At(try.after)}
		}
		want := advance[t][0].Run(nil, 0, 0, x)[factor] + moves[(t+try.lead(factor))*n+factor]
		agree = agree && same(advance[t][1].Run(nil, 0, 0, moved)[factor], want)
	})
	return agree
}
