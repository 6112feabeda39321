package model

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// MaskedStep returns a kind of step in which an equation that reads the data counts only where its measure is
// observed. Elsewhere its mean is 0 and its noise standard and independent, so a formula may leave its domain there.
// An affine mean stays affine. mayBeMissing, unless it is nil, says which equations need that.
func (m *Model) MaskedStep(kind int, mayBeMissing func(equation int) bool) Step {
	step := m.Steps[kind]
	if m.Grid {
		return step
	}
	equations := step.Equations
	needs := func(j int) bool { return mayBeMissing == nil || mayBeMissing(j) }
	step.Equations, step.Noise.Upper = slices.Clone(equations), slices.Clone(step.Noise.Upper)
	for i, e := range equations {
		if needs(i) && len(m.ColumnsRead(e.Mean)) > 0 {
			step.Equations[i].Mean = maskedMean(e, len(m.States))
		}
		row := slices.Clone(step.Noise.Upper[i])
		step.Noise.Upper[i] = row
		if row[i] == nil {
			continue
		}
		// A covariance is masked with either of its variances, or the matrix would not stay positive.
		for j := i; j < len(row); j++ {
			if entry := row[j]; entry != nil && (needs(i) || needs(j)) {
				row[j] = maskedNoise(m.Steps[kind].Noise, equations, i, j)
			}
		}
	}
	return step
}

func maskedMean(e Equation, states int) Term {
	return func(s *Scope, x []graph.Num) graph.Num {
		observed := e.Observed(s)
		gated := *s
		gated.gate = &observed
		slopes, affine := gated.Slopes(e.Mean, states)
		if !affine {
			return Gated(e.Mean, observed)(s, x)
		}
		mean := observed.Keep(e.Mean(&gated, s.G.Zeros(states)))
		for k, slope := range slopes {
			mean = mean.Add(observed.Keep(slope).Mul(x[k]))
		}
		return mean
	}
}

func maskedNoise(noise Noise, equations []Equation, i, j int) Term {
	return func(s *Scope, _ []graph.Num) graph.Num {
		entry := noise.Upper[i][j](s, nil)
		varies := func(k int) bool { return noise.Upper[k][k] != nil && noise.Upper[k][k](s, nil).Varies() }
		if entry.IsZero() || !entry.Varies() && !varies(i) && !varies(j) {
			return entry
		}
		observed := equations[i].Observed(s).And(equations[j].Observed(s))
		entry = Gated(noise.Upper[i][j], observed)(s, nil)
		if i == j {
			return observed.Select(entry, s.G.Const(1))
		}
		return entry
	}
}

// ColumnsRead returns the columns of the data that some terms read. A nil term reads none.
func (m *Model) ColumnsRead(terms ...Term) (columns []int) {
	s := NewScope(m.Params)
	x := s.G.Symbols(len(m.States))
	for _, term := range terms {
		if term != nil {
			term(s, x)
		}
	}
	for _, cell := range s.Cells {
		columns = append(columns, cell.Column)
	}
	return columns
}

// WrapAngle returns x less the whole turns in it, which lies in [−π, π].
func WrapAngle(x graph.Num) graph.Num {
	const rounder = 3 << 51 // a sum with it has no digits after the point
	turns := x.Scale(1 / (2 * math.Pi)).Plus(rounder).Detach().Plus(-rounder)
	return x.Sub(turns.Scale(2 * math.Pi))
}
