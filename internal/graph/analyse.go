package graph

// Slopes returns the coefficients of f if it is affine in its n arguments.
func (g *Graph) Slopes(n int, f func(x []Num) Num) (slopes []Num, affine bool) {
	x := g.Symbols(n)
	y := f(x)
	if n > 0 && g.degree(y, x[0].id) > 1 {
		return nil, false
	}
	return g.Gradient([]Num{y}, []Num{g.Const(1)}, x), true
}

// degree returns that of y as a polynomial in the symbols from position first
// on, with 2 standing for anything beyond affine.
func (g *Graph) degree(y Num, first int32) int8 {
	if y.id < first {
		return 0
	}
	degrees := make([]int8, y.id-first+1)
	for i := range degrees {
		n := g.nodes[first+int32(i)]
		var d [3]int8
		operands, count := n.Operands()
		for k, operand := range operands[:count] {
			if operand >= first {
				d[k] = degrees[operand-first]
			}
		}
		switch n.Op {
		case Symbol:
			degrees[i] = 1
		case Add, Sub, opNeg:
			degrees[i] = max(d[0], d[1])
		case Mul, MulAdd, MulSub, NegMulAdd, opAbsorbingMul:
			degrees[i] = max(d[0]+d[1], d[2])
		case Div:
			degrees[i] = d[0] + 2*d[1]
		default:
			degrees[i] = 2 * max(d[0], d[1], d[2])
		}
		degrees[i] = min(degrees[i], 2)
	}
	return degrees[len(degrees)-1]
}

// Shared returns the values that depend on parameters alone and from which the
// outputs are computed lane by lane.
func (g *Graph) Shared(outputs []Num) []Num {
	return g.boundary(outputs, func(id int32) bool { return !g.varying[id] && g.nodes[id].Op != Const })
}

// Costly returns the quotients, roots and functions among the first n nodes that
// the outputs need: what a forward pass should save for its backward pass.
func (g *Graph) Costly(outputs []Num, n int) []Num {
	return g.boundary(outputs, func(id int32) bool {
		return int(id) < n && g.varying[id] && g.nodes[id].Op.costly()
	})
}

// boundary walks back from the outputs and returns the nodes at which it stops.
func (g *Graph) boundary(outputs []Num, stop func(id int32) bool) []Num {
	var found []Num
	for id, reached := range g.reach(outputs, stop) {
		if reached && stop(int32(id)) {
			found = append(found, Num{g, int32(id)})
		}
	}
	return found
}

// reach marks the nodes that the outputs read, looking no further than a stop.
func (g *Graph) reach(outputs []Num, stop func(id int32) bool) []bool {
	reached := make([]bool, len(g.nodes))
	for _, y := range outputs {
		reached[y.id] = true
	}
	for id := int32(len(g.nodes)) - 1; id >= 0; id-- {
		if !reached[id] || stop(id) {
			continue
		}
		operands, count := g.nodes[id].Operands()
		for _, operand := range operands[:count] {
			reached[operand] = true
		}
	}
	return reached
}
