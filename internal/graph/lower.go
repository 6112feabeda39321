package graph

// Listing is a straight-line program of leaves and primitives, with nothing dead in it.
type Listing struct {
	Nodes   []Node
	Varying []bool  // whether each node can differ from lane to lane
	Outputs []int32 // the position of each output
}

// Replay describes a backward pass, which repeats parts of its forward pass.
type Replay struct {
	Forward int         // this many nodes are the forward pass; each is repeated only when first needed
	Saved   map[Num]Num // forward values that are read back from an Input instead
}

// Lower returns the listing that computes the outputs.
func (g *Graph) Lower(outputs []Num, replay Replay) Listing {
	saved := make(map[int32]int32, len(replay.Saved))
	for value, input := range replay.Saved {
		saved[value.id] = input.id
	}
	needed := g.reach(outputs, func(id int32) bool { _, ok := saved[id]; return ok })

	count := 0
	for _, is := range needed {
		if is {
			count++
		}
	}
	low := withRoom(count + count/4)
	lowered := make([]int32, len(g.nodes)) // positions in low, plus one
	var lower func(id int32) Num
	lower = func(id int32) Num {
		if lowered[id] != 0 {
			return Num{low, lowered[id] - 1}
		}
		var y Num
		n := g.nodes[id]
		operands, count := n.Operands()
		if input, ok := saved[id]; ok {
			y = lower(input)
		} else if count == 0 {
			y = low.intern(n, g.varying[id])
		} else {
			var x [3]Num
			for k := range count {
				x[k] = lower(operands[k])
			}
			y = primitive(n.Op, x[:count])
		}
		lowered[id] = y.id + 1
		return y
	}
	for id := replay.Forward; id < len(needed); id++ {
		if needed[id] {
			lower(int32(id))
		}
	}
	results := make([]Num, len(outputs))
	for k, y := range outputs {
		results[k] = lower(y.id)
	}
	return low.compact(results)
}

func primitive(op Op, x []Num) Num {
	switch {
	case !op.IsPrimitive():
		return expand(op, x[0], x[len(x)-1])
	case op == Select && x[2].IsZero():
		return record(And, x[0], x[1])
	case op == Select && x[1].IsZero():
		return record(AndNot, x[0], x[2])
	}
	return record(op, x...)
}

// compact drops the dead nodes in place, which is the end of the graph.
func (g *Graph) compact(outputs []Num) Listing {
	listing := Listing{Nodes: g.nodes[:0], Varying: g.varying[:0]}
	position := make([]int32, len(g.nodes))
	for id, live := range g.reach(outputs, func(int32) bool { return false }) {
		if !live {
			continue
		}
		n := g.nodes[id]
		operands, count := n.Operands()
		for k := range count {
			operands[k] = position[operands[k]]
		}
		position[id] = int32(len(listing.Nodes))
		listing.Nodes = append(listing.Nodes, Node{n.Op, operands[0], operands[1], operands[2]})
		listing.Varying = append(listing.Varying, g.varying[id])
	}
	for _, y := range outputs {
		listing.Outputs = append(listing.Outputs, position[y.id])
	}
	return listing
}
