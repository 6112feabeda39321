package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/graph"
)

// Fault says which part makes the formula infinite or undefined, given the value of
// each of its Names, as in "log(x - 3) takes the logarithm of -2". It is empty if
// the formula's value is finite.
func (f *Formula) Fault(named []float64) string {
	var parts []part
	values := graph.Interpret(len(named), func(g *graph.Graph, x []graph.Num) (values []graph.Num) {
		parts = f.trace(g, func(i int) graph.Num { return x[i] })
		for _, p := range parts {
			values = append(values, p.value)
		}
		return values
	})(named...)
	undefined := func(i int) bool { return math.IsNaN(values[i]) }
	notFinite := func(i int) bool { return undefined(i) || math.IsInf(values[i], 0) }
	at := len(parts) - 1
	if !notFinite(at) {
		return ""
	}
	for from := parts[at].from; slices.ContainsFunc(from, notFinite); from = parts[at].from {
		k := slices.IndexFunc(from, undefined)
		if k < 0 {
			k = slices.IndexFunc(from, notFinite)
		}
		at = from[k]
	}

	p := parts[at]
	text := strings.Trim(string(p.text), " \t\r\n,")
	switch {
	case p.function == nil:
		return f.Names[p.name-1] + " has no finite value"
	case p.outside == "":
		return text + " is too large for a number"
	}
	var arguments []any
	for _, i := range p.from {
		arguments = append(arguments, values[i])
	}
	return text + " " + fmt.Sprintf(p.outside, arguments...)
}
