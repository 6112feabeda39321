// Package formula parses the arithmetic of model files and evaluates it over symbolic numbers.
package formula

import (
	"maps"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// Formula is a parsed expression.
type Formula struct {
	code  []operation // in postfix order
	Names []string    // the names that it reads, in order of appearance
}

type operation struct {
	*function     // nil for a name or a number
	name      int // position in Names plus one, or zero for a number
	number    float64
	text      []rune // the part of the formula that it completes
}

// function is an operator or a named function.
type function struct {
	unary  func(graph.Num) graph.Num
	binary func(a, b graph.Num) graph.Num
	folds  bool // it takes two or more arguments
	// outside says what is wrong with arguments outside the domain, which gets them
	// in order. It is empty for a function that is finite and smooth up to overflow.
	outside string
}

var negation = &function{unary: graph.Num.Neg}

var operators = map[rune]*function{
	'+': {binary: graph.Num.Add},
	'-': {binary: graph.Num.Sub},
	'*': {binary: graph.Num.Mul},
	'/': {binary: graph.Num.Div, outside: "divides %.6g by %.6g"},
	'^': {binary: graph.Num.Pow, outside: "raises %.6g to the power %.6g"},
}

var functions = map[string]*function{
	"exp":   {unary: graph.Num.Exp},
	"log":   {unary: graph.Num.Log, outside: "takes the logarithm of %.6g"},
	"sqrt":  {unary: graph.Num.Sqrt, outside: "takes the root of %.6g"},
	"tanh":  {unary: graph.Num.Tanh},
	"sin":   {unary: graph.Num.Sin},
	"cos":   {unary: graph.Num.Cos},
	"atan":  {unary: graph.Num.Atan},
	"abs":   {unary: graph.Num.Abs},
	"atan2": {binary: graph.Num.Atan2},
	// The primitives drop a NaN in their first operand; a formula must not hide one.
	"min": {binary: func(a, b graph.Num) graph.Num { return a.IsNumber().Select(a.Min(b), a) }, folds: true},
	"max": {binary: func(a, b graph.Num) graph.Num { return a.IsNumber().Select(a.Max(b), a) }, folds: true},
}

// Functions returns the names that a formula can call.
func Functions() []string { return slices.Sorted(maps.Keys(functions)) }

// Constant returns what a name means if neither the model nor the data define it.
func Constant(name string) (value float64, known bool) { return math.Pi, name == "pi" }

// Evaluate returns the formula's value, given that of each of its Names.
func (f *Formula) Evaluate(g *graph.Graph, named func(i int) graph.Num) graph.Num {
	parts := f.trace(g, named)
	if slices.ContainsFunc(parts, part.hasEdge) {
		for _, p := range parts {
			if p.function != nil {
				p.value.Guard(p.operands...)
			}
		}
	}
	return parts[len(parts)-1].value
}

// part is an operation as it was traced.
type part struct {
	operation
	value    graph.Num
	operands []graph.Num
	from     []int // the parts that gave the operands
}

// hasEdge reports whether the part's value or slope can be infinite in some rows only.
func (p part) hasEdge() bool {
	switch {
	case p.function == nil || p.outside == "":
		return false
	case p.function == operators['/']:
		return p.operands[1].Varies()
	case p.function == operators['^']:
		if n, known := p.operands[1].Constant(); known && n >= 1 {
			return false
		}
	}
	return p.value.Varies()
}

// trace returns the value of every operation; the last is the formula's.
func (f *Formula) trace(g *graph.Graph, named func(i int) graph.Num) []part {
	parts := make([]part, len(f.code))
	var stack []int
	pop := func(p *part, n int) {
		p.from, stack = slices.Clone(stack[len(stack)-n:]), stack[:len(stack)-n]
		for _, i := range p.from {
			p.operands = append(p.operands, parts[i].value)
		}
	}
	for i, op := range f.code {
		p := &parts[i]
		switch p.operation = op; {
		case op.name > 0:
			p.value = named(op.name - 1)
		case op.function == nil:
			p.value = g.Const(op.number)
		case op.unary != nil:
			pop(p, 1)
			p.value = op.unary(p.operands[0])
		default:
			pop(p, 2)
			p.value = op.binary(p.operands[0], p.operands[1])
		}
		stack = append(stack, i)
	}
	return parts
}
