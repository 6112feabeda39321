package params

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/yamlfile"
	"github.com/kfest/kfest/internal/numbers"
)

// Definition makes a row a function of others.
type Definition struct {
	Reads        []int
	Lower, Upper float64 // the bounds that the row would have had
	apply        func(g *graph.Graph, x []graph.Num) graph.Num
	at           yamlfile.Node
	period       int // that the formula reads, or −1
}

// Evaluate returns the row's value, given that of any other.
func (d *Definition) Evaluate(g *graph.Graph, value func(row int) graph.Num) graph.Num {
	x := make([]graph.Num, len(d.Reads))
	for i, row := range d.Reads {
		x[i] = value(row)
	}
	return d.apply(g, x)
}

// Bounded returns the value within the bounds, and NaN outside them.
func (d *Definition) Bounded(value graph.Num) graph.Num {
	if math.IsInf(d.Lower, -1) && math.IsInf(d.Upper, 1) {
		return value
	}
	g := value.Graph()
	return value.Add(g.Const(d.Lower).LessEq(value).And(value.LessEq(g.Const(d.Upper))).Select(g.Const(0), g.Const(math.NaN())))
}

// Defined returns the defined rows, each after those that it reads.
func (p *Table) Defined() []int { return p.defined }

// Resolve returns a copy of the values with the defined rows filled in.
func (p *Table) Resolve(values []float64) []float64 {
	values = slices.Clone(values)
	if len(p.defined) > 0 && values != nil {
		for k, value := range p.definitions()(values) {
			values[p.defined[k]] = value
		}
	}
	return values
}

// BrokenDefinition returns the first defined row of some resolved values that is not finite or not within its bounds, or −1.
func (p *Table) BrokenDefinition(values []float64) (row int, cause string) {
	for _, row := range p.defined {
		if d, value := p.Rows[row].Definition, values[row]; !numbers.IsFinite(value) || value < d.Lower || value > d.Upper {
			return row, fmt.Sprintf("is %v by its definition, but must be finite and in [%v, %v]", value, d.Lower, d.Upper)
		}
	}
	return -1, ""
}

// Undefined returns a copy of the table in which the defined rows are free.
func (p *Table) Undefined() *Table {
	if len(p.defined) == 0 {
		return p
	}
	plain := *p
	plain.Rows, plain.defined = slices.Clone(p.Rows), nil
	for _, row := range p.defined {
		r := &plain.Rows[row]
		r.Fixed, r.Value, r.Lower, r.Upper, r.Definition = false, math.NaN(), r.Definition.Lower, r.Definition.Upper, nil
	}
	return &plain
}

// compileDefinitions returns a function from the value of every row to those of the defined ones.
func (p *Table) compileDefinitions() func(values []float64) []float64 {
	const in, out = 0, 1
	g := graph.New()
	rows, results := g.Inputs(in, 0, len(p.Rows)), make([]graph.Num, len(p.defined))
	for k, row := range p.defined {
		rows[row] = p.Rows[row].Definition.Evaluate(g, func(read int) graph.Num { return rows[read] })
		results[k] = rows[row]
	}
	program := kernel.Compile(g, kernel.Store(out, 0, results), graph.Replay{}, kernel.Target{Backend: kernel.Portable, Width: 1})
	shared := program.Prepare(nil, nil)
	return func(values []float64) []float64 {
		defined := make([]float64, len(results))
		program.Run(new(kernel.Workspace), shared, 1, kernel.Bank{Data: values}, kernel.Bank{Data: defined})
		return defined
	}
}

// define applies {define: SELECTOR, as: FORMULA, where: {NAME: SELECTOR}}.
func (b Builder) define(c yamlfile.Node) {
	text := c.Get("as").Required("as: base + drift * period")
	where := c.Get("where")
	f := b.ReadRowFormula(text, where)
	names := slices.Clone(f.Names)
	clock := slices.Index(names, "period")
	if _, declared := b.First(NewKey(Declared, 0, "period", NoName)); declared || where.Get("period").Present() {
		clock = -1
	}
	if clock >= 0 {
		names = slices.Delete(names, clock, clock+1)
	}
	matches := b.Reads(text, names, where)
	for _, row := range b.SelectRows(c.Get("define")) {
		key := b.Rows[row].Key
		d := &Definition{at: c, period: -1}
		for i, rows := range b.OfGroup(matches, key.Group) {
			read := b.RowInPeriod(text, "where", names[i], rows, key.Period)
			if d.Reads = append(d.Reads, read); read < 0 {
				text.Fail("give its selector a period, or define fewer rows", "%q matches no row that goes with %s", names[i], key)
			}
		}
		if clock >= 0 {
			d.period = key.Period
		}
		d.apply = func(g *graph.Graph, x []graph.Num) graph.Num {
			if clock >= 0 {
				x = slices.Insert(x, clock, g.Const(float64(key.Period)))
			}
			return f.Evaluate(g, func(i int) graph.Num { return x[i] })
		}
		b.setDefinition(row, d)
	}
}

func (b Builder) setDefinition(row int, d *Definition) {
	r := b.Leader(row)
	switch other := r.Definition; {
	case other != nil && other.at != d.at:
		b.contradiction(d.at, row, "is defined twice")
	case other != nil:
		if other.period != d.period || !slices.EqualFunc(other.Reads, d.Reads, func(x, y int) bool { return b.class(x) == b.class(y) }) {
			d.at.Fail("untie them, in the stagemap or the constraints", "contradictory constraints: %s is tied to %s, but their definitions differ", b.Rows[row].Key, r.Key)
		}
		return
	case r.Fixed:
		b.contradiction(d.at, row, "cannot be both defined and fixed at %v", r.Value)
	}
	for _, read := range d.Reads {
		b.Leader(read).Deviation = false // the formula need not be even in it
	}
	d.Lower, d.Upper = r.Lower, r.Upper
	r.Definition, r.Fixed, r.Value, r.Lower, r.Upper, r.line = d, true, 0, math.Inf(-1), math.Inf(1), d.at.Line
}

// defineRemainders keeps a sum of weights at one when some are defined: the last that nothing reads is what the others leave.
func (b Builder) defineRemainders(at yamlfile.Node) {
	read := map[int]bool{}
	for _, r := range b.Rows {
		for i := 0; r.Definition != nil && i < len(r.Definition.Reads); i++ {
			read[b.class(r.Definition.Reads[i])] = true
		}
	}
	var done [][]int
	b.Simplexes = slices.DeleteFunc(b.Simplexes, func(simplex []int) bool {
		if !slices.ContainsFunc(simplex, func(row int) bool { return b.Leader(row).Definition != nil }) {
			return false
		}
		classes := make([]int, len(simplex))
		for k, row := range simplex {
			classes[k] = b.class(row)
		}
		if slices.ContainsFunc(done, func(other []int) bool { return slices.Equal(other, classes) }) {
			return true
		}
		for _, class := range slices.Backward(classes) {
			if b.Rows[class].Fixed || read[class] {
				continue
			}
			others := slices.DeleteFunc(slices.Clone(classes), func(other int) bool { return other == class })
			b.setDefinition(class, &Definition{Reads: others, at: at, apply: func(g *graph.Graph, x []graph.Num) graph.Num {
				rest := g.Const(1)
				for _, weight := range x {
					rest = rest.Sub(weight)
				}
				return rest.Scale(1 / float64(len(classes)-len(others)))
			}})
			done = append(done, classes)
			return true
		}
		at.Fail("leave one of them free and out of the definitions: it will be what the others leave",
			"%s and the weights beside it must sum to one, but none is left to see to that", b.Rows[simplex[0]].Key)
		return true
	})
}

// orderDefinitions lists the defined rows, and refuses a cycle among them.
func (b Builder) orderDefinitions() {
	done := map[int]bool{}
	var visit func(row int, path []int)
	visit = func(row int, path []int) {
		d := b.Rows[row].Definition
		if d == nil || done[row] {
			return
		}
		if first := slices.Index(path, row); first >= 0 {
			d.at.Fail("leave one of them free", "the definitions form a cycle: %s", ListRows(b.Table, append(path[first:], row)))
		}
		for _, read := range d.Reads {
			visit(read, append(path, row))
		}
		b.defined, done[row] = append(b.defined, row), true
	}
	for row := range b.Rows {
		visit(row, nil)
	}
	b.definitions = sync.OnceValue(b.compileDefinitions)
}
