package graph

// Run interprets the listing for one lane, given the value of each leaf that is
// no constant. It gives the bits of a compiled program, and needs no compiling.
func (l Listing) Run(leaf func(Node) float64) []float64 {
	values := make([]float64, len(l.Nodes))
	for id, n := range l.Nodes {
		switch {
		case n.Op == Const:
			values[id] = n.Value()
		case n.Op.IsPrimitive():
			values[id] = Apply(n.Op, values[n.A], values[n.B], values[n.C])
		default:
			values[id] = leaf(n)
		}
	}
	results := make([]float64, len(l.Outputs))
	for k, id := range l.Outputs {
		results[k] = values[id]
	}
	return results
}

// Interpret returns f as a function of n ordinary numbers, for work that is done a few times only.
func Interpret(n int, f func(g *Graph, x []Num) []Num) func(x ...float64) []float64 {
	g := New()
	listing := g.Lower(f(g, g.Inputs(0, 0, n)), Replay{})
	return func(x ...float64) []float64 {
		return listing.Run(func(input Node) float64 { return x[input.B] })
	}
}
