package graph

import "math/bits"

// withRoom returns an empty graph that takes so many nodes without growing.
func withRoom(nodes int) *Graph {
	return &Graph{
		nodes: make([]Node, 0, nodes), varying: make([]bool, 0, nodes), firstReader: make([]int32, 0, nodes),
		index: make([]int32, 2<<bits.Len(uint(nodes/4))),
	}
}

// intern returns the position of a node, which it adds if it is new. Tracing
// spends most of its time here, and a Go map would take four times the memory.
// Most nodes are the first to read their newest operand. They are noted beside
// it, which is still in the cache, and only the others go into the index.
func (g *Graph) intern(n Node, varying bool) Num {
	var entry *int32
	if n.Op > Symbol {
		entry = &g.firstReader[max(n.A, n.B, n.C)]
	}
	indexed := entry == nil || *entry != 0 && g.nodes[*entry-1] != n
	if indexed {
		entry = g.find(n)
	}
	if *entry != 0 {
		return Num{g, *entry - 1}
	}
	if len(g.nodes) == MaxNodes {
		panic(ErrTooLarge)
	}
	*entry = int32(len(g.nodes) + 1)
	g.nodes, g.varying, g.firstReader = append(g.nodes, n), append(g.varying, varying), append(g.firstReader, 0)
	if indexed {
		if g.indexed++; 2*g.indexed > len(g.index) {
			g.growIndex()
		}
	}
	return Num{g, int32(len(g.nodes) - 1)}
}

func (g *Graph) growIndex() {
	g.index = make([]int32, 2*len(g.index))
	for id, n := range g.nodes {
		if n.Op <= Symbol || g.firstReader[max(n.A, n.B, n.C)] != int32(id+1) {
			*g.find(n) = int32(id + 1)
		}
	}
}

// find returns the node's entry in the index, or the empty one where it belongs.
func (g *Graph) find(n Node) *int32 {
	pair := func(a, b int32) uint64 { return uint64(uint32(a))<<32 | uint64(uint32(b)) }
	high, low := bits.Mul64(pair(n.A, n.B)^0x9e3779b97f4a7c15, pair(n.C, int32(n.Op))^0xbf58476d1ce4e5b9)
	for at := high ^ low; ; at++ {
		if entry := &g.index[at&uint64(len(g.index)-1)]; *entry == 0 || g.nodes[*entry-1] == n {
			return entry
		}
	}
}
