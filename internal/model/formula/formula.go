// Package formula parses the arithmetic of model files and evaluates it over symbolic numbers.
package formula

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// Formula is a parsed expression.
type Formula struct {
	code  []operation // in postfix order
	Names []string    // the names that it reads, in order of appearance
}

type operation struct {
	unary  func(graph.Num) graph.Num
	binary func(a, b graph.Num) graph.Num
	name   int // position in Names plus one, or zero for a number
	number float64
}

var unaryFunctions = map[string]func(graph.Num) graph.Num{
	"exp": graph.Num.Exp, "log": graph.Num.Log, "sqrt": graph.Num.Sqrt, "tanh": graph.Num.Tanh,
	"sin": graph.Num.Sin, "cos": graph.Num.Cos, "atan": graph.Num.Atan, "abs": graph.Num.Abs,
}

// The primitives drop a NaN in their first operand; a formula must not hide one.
var foldingFunctions = map[string]func(a, b graph.Num) graph.Num{
	"min": func(a, b graph.Num) graph.Num { return a.IsNumber().Select(a.Min(b), a) },
	"max": func(a, b graph.Num) graph.Num { return a.IsNumber().Select(a.Max(b), a) },
}

// Functions returns the names that a formula can call.
func Functions() []string {
	var names []string
	for name := range unaryFunctions {
		names = append(names, name)
	}
	for name := range foldingFunctions {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

// Evaluate returns the formula's value, given that of each of its Names.
func (f *Formula) Evaluate(g *graph.Graph, named func(i int) graph.Num) graph.Num {
	var stack []graph.Num
	for _, op := range f.code {
		top := len(stack) - 1
		switch {
		case op.unary != nil:
			stack[top] = op.unary(stack[top])
		case op.binary != nil:
			stack = append(stack[:top-1], op.binary(stack[top-1], stack[top]))
		case op.name > 0:
			stack = append(stack, named(op.name-1))
		default:
			stack = append(stack, g.Const(op.number))
		}
	}
	return stack[0]
}
