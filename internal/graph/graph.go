// Package graph provides symbolic numbers. Arithmetic on them computes nothing:
// it records the operation, so that code written like a textbook becomes a
// program that package kernel can run.
//
//	g := graph.New()
//	b := g.Param(0)                 // the same in every lane, that is for every person
//	x := g.Input(0, 0)              // differs from lane to lane
//	y := b.Exp().Mul(x)             // y = eᵇ·x, recorded as two operations
//	y = y.Add(x.Mul(g.Const(0)))    // records nothing: x·0 is 0 and y+0 is y
//	d := g.Gradient([]graph.Num{y}, []graph.Num{g.Const(1)}, []graph.Num{x})
//	// d[0] == b.Exp(): an operation that is already recorded is shared
//	program := g.Lower(d, graph.Replay{}) // eᵇ in sums, products and shifts; x is gone
//	at := map[graph.Node]float64{{Op: graph.Param}: 1}
//	program.Run(func(leaf graph.Node) float64 { return at[leaf] }) // [2.718…]
//
// Zeros vanish as they are met, so sparse models need no sparse code.
package graph

import (
	"encoding/binary"
	"errors"
	"math"
)

// MaxNodes keeps the tracing of one program within a few hundred MiB.
const MaxNodes = 2_000_000

// ErrTooLarge is what arithmetic panics with past MaxNodes, having no other way to fail.
var ErrTooLarge = errors.New("one step of this model takes more than 2,000,000 operations")

// Node is one recorded operation. A, B and C are the positions of its operands,
// or for a leaf its own data.
type Node struct {
	Op      Op
	A, B, C int32
}

// Operands returns the positions of the nodes that n reads.
func (n Node) Operands() (operands [3]int32, count int) {
	return [3]int32{n.A, n.B, n.C}, n.Op.Arity()
}

// Value returns the number that a Const node holds.
func (n Node) Value() float64 {
	return math.Float64frombits(uint64(uint32(n.A))<<32 | uint64(uint32(n.B)))
}

// Graph records operations in an order in which they can be evaluated.
type Graph struct {
	nodes   []Node
	varying []bool
	index   []int32 // a hash table of positions plus one, at most half full
	indexed int     // how many nodes are in it
	// firstReader has, by node, the first node whose newest operand it is, plus one.
	firstReader []int32
	symbols     int32
	guarded     map[int32]bool // see Guard
}

// Num is a symbolic number. Two are equal exactly when they are the same expression.
type Num struct {
	g  *Graph
	id int32
}

// New returns an empty graph.
func New() *Graph {
	return withRoom(256)
}

// Len returns the number of nodes recorded so far.
func (g *Graph) Len() int { return len(g.nodes) }

// Const returns a known number.
func (g *Graph) Const(x float64) Num {
	bits := math.Float64bits(x)
	return g.intern(Node{Op: Const, A: int32(bits >> 32), B: int32(bits)}, false)
}

// Param returns the i-th of the numbers that all lanes share.
func (g *Graph) Param(i int) Num { return g.intern(Node{Op: Param, A: int32(i)}, false) }

// Input returns the number that each lane finds in a slot of a memory bank.
func (g *Graph) Input(bank, slot int) Num {
	return g.intern(Node{Op: Input, A: int32(bank), B: int32(slot)}, true)
}

// Inputs returns n consecutive slots of a bank.
func (g *Graph) Inputs(bank, first, n int) []Num {
	x := make([]Num, n)
	for i := range x {
		x[i] = g.Input(bank, first+i)
	}
	return x
}

// Broadcast returns one number of a memory bank, read by all lanes. A bank is
// read either this way or by Input.
func (g *Graph) Broadcast(bank, position int) Num {
	return g.intern(Node{Op: Broadcast, A: int32(bank), B: int32(position)}, true)
}

// Symbols returns n new unknowns, for analysing a function. They cannot be run.
func (g *Graph) Symbols(n int) []Num {
	x := make([]Num, n)
	for i := range x {
		g.symbols++
		x[i] = g.intern(Node{Op: Symbol, A: g.symbols}, true)
	}
	return x
}

// Zeros returns a vector of n zeros.
func (g *Graph) Zeros(n int) []Num {
	x, zero := make([]Num, n), g.Const(0)
	for i := range x {
		x[i] = zero
	}
	return x
}

// Fingerprint is equal for two graphs that compute their outputs in the same way.
func (g *Graph) Fingerprint(outputs []Num) string {
	text := make([]byte, 0, 13*len(g.nodes)+4*len(outputs))
	for _, n := range g.nodes {
		text = append(text, byte(n.Op))
		for _, field := range [...]int32{n.A, n.B, n.C} {
			text = binary.LittleEndian.AppendUint32(text, uint32(field))
		}
	}
	for _, y := range outputs {
		text = binary.LittleEndian.AppendUint32(text, uint32(y.id))
	}
	return string(text)
}

// record notes op exactly as given, except that a primitive of constants is evaluated.
func record(op Op, operands ...Num) Num {
	g := operands[0].g
	var ids [3]int32
	var values [3]float64
	varying, constant := false, op.IsPrimitive()
	for i, x := range operands {
		ids[i] = x.id
		varying = varying || g.varying[x.id]
		value, known := x.Constant()
		values[i], constant = value, constant && known
	}
	if constant {
		return g.Const(Apply(op, values[0], values[1], values[2]))
	}
	if op.Commutes() && ids[0] > ids[1] {
		ids[0], ids[1] = ids[1], ids[0]
	}
	return g.intern(Node{op, ids[0], ids[1], ids[2]}, varying)
}

// Graph returns the graph that x belongs to.
func (x Num) Graph() *Graph { return x.g }

// Constant returns the value of x, if it is known while tracing.
func (x Num) Constant() (value float64, known bool) {
	if n := x.node(); n.Op == Const {
		return n.Value(), true
	}
	return 0, false
}

// IsZero reports whether x is zero whatever the inputs.
func (x Num) IsZero() bool { return x.is(0) }

// Varies reports whether x can differ from lane to lane.
func (x Num) Varies() bool { return x.g.varying[x.id] }

func (x Num) is(value float64) bool {
	v, known := x.Constant()
	return known && v == value
}

func (x Num) node() Node { return x.g.nodes[x.id] }

func (x Num) operands() (a, b, c Num) {
	n := x.node()
	return Num{x.g, n.A}, Num{x.g, n.B}, Num{x.g, n.C}
}
