package model

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// DataBank is the memory bank from which a traced program reads its Cells.
const DataBank = 0

// Scope is where terms are traced. It numbers parameters and data in order of
// first use, so periods of the same kind trace to the same graph.
type Scope struct {
	G *graph.Graph
	*Reads
	// KeepFixed makes fixed rows parameters like the others, not constants.
	KeepFixed bool
	params    *params.Table
	gate      *graph.Num
	traced    map[traced][]graph.Num
}

type traced struct {
	key  any
	gate *graph.Num
}

// Reads lists what a trace has used: Param(i) is row Rows[i], and slot i of the data bank is Cells[i].
type Reads struct {
	Rows     []int
	Cells    []panel.Cell
	rowSlot  map[int]int
	cellSlot map[panel.Cell]int
}

// NewScope starts a trace.
func NewScope(params *params.Table) *Scope {
	return &Scope{G: graph.New(), params: params, traced: map[traced][]graph.Num{}, Reads: &Reads{rowSlot: map[int]int{}, cellSlot: map[panel.Cell]int{}}}
}

func slotOf[K comparable](key K, slots map[K]int, list *[]K) int {
	slot, known := slots[key]
	if !known {
		slot, *list = len(*list), append(*list, key)
		slots[key] = slot
	}
	return slot
}

// Param returns the value of a parameter for the person at hand: where the row differs by group, that of their group.
func (s *Scope) Param(row int) graph.Num {
	variants := s.params.Variants(row)
	if variants == nil {
		return s.Row(row)
	}
	if s.params.Groups.Only != nil {
		return s.Row(variants[*s.params.Groups.Only])
	}
	value, group := s.Row(variants[0]), s.Data(s.params.Groups.Column, 0)
	for g := 1; g < len(variants); g++ {
		value = group.Less(s.G.Const(float64(g)-0.5)).Select(value, s.Row(variants[g]))
	}
	return value
}

// Row returns the value of one row of the parameter table. A defined row is its formula, and NaN outside its bounds.
func (s *Scope) Row(row int) graph.Num {
	switch r := &s.params.Rows[row]; {
	case r.Definition != nil:
		return s.Once(r.Definition, func() []graph.Num {
			return []graph.Num{r.Definition.Bounded(r.Definition.Evaluate(s.G, s.Row))}
		})[0]
	case r.Fixed && !s.KeepFixed:
		return s.G.Const(r.Value)
	}
	return s.pass(s.G.Param(slotOf(row, s.rowSlot, &s.Rows)))
}

// Once traces a computation that several terms share only once. The key is a pointer that names it.
func (s *Scope) Once(key any, trace func() []graph.Num) []graph.Num {
	at := traced{key, s.gate}
	if _, done := s.traced[at]; !done {
		s.traced[at] = trace()
	}
	return s.traced[at]
}

// Params returns all the parameters used so far, in the order of Rows.
func (s *Scope) Params() []graph.Num {
	params := make([]graph.Num, len(s.Rows))
	for i := range params {
		params[i] = s.G.Param(i)
	}
	return params
}

// Data returns a column's value lag steps ago. A missing measurement is NaN.
func (s *Scope) Data(column, lag int) graph.Num {
	return s.G.Input(DataBank, slotOf(panel.Cell{Column: column, Lag: lag}, s.cellSlot, &s.Cells))
}

// Evaluate returns the terms at the state x.
func (s *Scope) Evaluate(terms []Term, x []graph.Num) []graph.Num {
	values := make([]graph.Num, len(terms))
	for i, term := range terms {
		values[i] = term(s, x)
	}
	return values
}

// Slopes returns the coefficients of a term that is affine in the n states.
func (s *Scope) Slopes(term Term, n int) (slopes []graph.Num, affine bool) {
	return s.G.Slopes(n, func(x []graph.Num) graph.Num { return term(s, x) })
}

// Gated returns the term with value and derivatives zero where the mask is not
// set, even if the term is not finite there.
func Gated(term Term, mask graph.Num) Term {
	return func(s *Scope, x []graph.Num) graph.Num {
		gated := *s
		gated.gate = &mask
		passed := make([]graph.Num, len(x))
		for i := range x {
			passed[i] = gated.pass(x[i])
		}
		return mask.Keep(term(&gated, passed))
	}
}

func (s *Scope) pass(x graph.Num) graph.Num {
	if s.gate == nil {
		return x
	}
	return s.gate.Select(x, x.Detach())
}

// Gather returns the values of Rows, reusing into.
func (r *Reads) Gather(values, into []float64) []float64 {
	into = into[:0]
	for _, row := range r.Rows {
		into = append(into, values[row])
	}
	return into
}
