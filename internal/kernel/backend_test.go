package kernel

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel/schedule"
)

func TestBackendsAndNoticeByProcessor(t *testing.T) {
	for _, c := range []struct {
		processor
		best   Backend
		notice string
	}{
		{processor{"linux", "amd64", true, true, true}, AVX512, ""},
		{processor{"windows", "amd64", true, true, false}, AVX2, ""},
		{processor{"linux", "amd64", true, false, false}, Portable, "no AVX2"},
		{processor{"linux", "amd64", false, false, false}, Portable, "no FMA"},
		{processor{"darwin", "amd64", false, false, false}, Portable, "Rosetta"},
		{processor{os: "darwin", arch: "arm64"}, NEON, ""},
		{processor{os: "linux", arch: "arm64"}, NEON, ""},
		{processor{os: "windows", arch: "arm64"}, Portable, ""},
	} {
		best := c.backends()[0]
		notice := c.slowNotice(best, best)
		if best != c.best || !strings.Contains(notice, c.notice) || (notice == "") != (c.notice == "") {
			t.Errorf("%v runs on %s and says %q", c.processor, best, notice)
		}
	}
}

func TestParseBackend(t *testing.T) {
	for _, name := range append(Names(), "sse") {
		_, err := ParseBackend(name)
		if runs := name == "auto" || slices.Contains(Available(), Backend(name)); runs != (err == nil) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFallsBackWithoutExecutableMemory(t *testing.T) {
	executable = func([]byte) (uintptr, func(), error) { return 0, nil, errors.New("refused") }
	defer func() { executable = mapExecutable }()
	for _, backend := range []Backend{AVX512, AVX2, NEON} {
		for _, width := range []int{1, Lanes} {
			g := graph.New()
			y := g.Param(0).Sqrt().Mul(g.Input(0, 0)).Add(g.Const(1))
			p := Compile(g, []Output{{Value: y, Bank: 1}}, graph.Replay{}, Target{backend, width})
			ys := Floats(width)
			p.Run(new(Workspace), p.Prepare([]float64{9}, nil), 1, Bank{Data: slices.Repeat([]float64{2}, width)}, Bank{Data: ys})
			if p.Backend() != Portable || ys[width-1] != 7 {
				t.Errorf("%s gave %v on %s", backend, ys, p.Backend())
			}
		}
		if notice := SlowNotice(backend); !strings.Contains(notice, "refuses executable memory") {
			t.Errorf("%s says %q", backend, notice)
		}
	}
}

// primitiveProgram returns a schedule that stores op of the given input slots, and then the kept inputs.
func primitiveProgram(op graph.Op, slots [3]int32, kept int, layout schedule.Layout) *schedule.Schedule {
	listing := graph.Listing{Varying: slices.Repeat([]bool{true}, 8)}
	for slot := range int32(3) {
		listing.Nodes = append(listing.Nodes, graph.Node{Op: graph.Input, B: slot})
	}
	listing.Nodes, listing.Outputs = append(listing.Nodes, graph.Node{Op: op, A: slots[0], B: slots[1], C: slots[2]}), []int32{3}
	for slot := range int32(3) {
		if kept>>slot&1 == 1 {
			// Storing an input puts it in a register before op, and copying it keeps it there.
			listing.Outputs = append(listing.Outputs, slot, int32(len(listing.Nodes)))
			listing.Nodes = append(listing.Nodes, graph.Node{Op: graph.And, A: slot, B: slot})
		} else if kept>>(3+slot)&1 == 1 {
			listing.Outputs = append(listing.Outputs, slot)
		}
	}
	outputs := make([]schedule.Output, len(listing.Outputs))
	for k := range outputs {
		outputs[k] = schedule.Output{Op: schedule.Store, Bank: 1, Slot: k}
	}
	return schedule.New(listing, outputs, layout)
}

// Each operand may be in memory, in a register for the last time, or needed again, and may be another operand too.
func TestPrimitivesOnEdgeValuesWithOperandsAnywhere(t *testing.T) {
	numbers := []float64{0, math.Copysign(0, -1), 1.5, -2.5, 5e-324, 1e308, math.Inf(1), math.NaN()}
	masks := slices.Repeat([]float64{graph.Mask(true), 0}, len(numbers)/2)
	const lanes = 8 * 8 * 8
	for op := graph.Sqrt; op.IsPrimitive(); op++ {
		for _, target := range targets() {
			if target.Backend == Portable {
				continue
			}
			w := target.Width
			at := func(lane, slot, slots int) int { return (lane/w*slots+slot)*w + lane%w }
			in, out := Floats(3*lanes), Floats(7*lanes)
			for lane := range lanes {
				for slot := range 3 {
					in[at(lane, slot, 3)] = numbers[lane>>(3*slot)%8]
				}
				if op == graph.Select {
					in[at(lane, 0, 3)] = masks[lane%8]
				}
			}
			for _, slots := range [][3]int32{{0, 1, 2}, {0, 0, 2}, {0, 1, 0}, {0, 1, 1}, {0, 0, 0}} {
				for kept := range 64 {
					if kept&(kept>>3) != 0 || (kept|kept>>3)&7>>op.Arity() != 0 {
						continue
					}
					s := primitiveProgram(op, slots, kept, target.layout())
					assemble(s, target.Backend).run(new(Workspace), s.Constants, lanes/w, []Bank{{in, 3 * w}, {out, 7 * w}}, s.Extents)
					for lane := range lanes {
						x := func(k int) float64 { return in[at(lane, int(slots[k]), 3)] }
						if got, want := out[at(lane, 0, 7)], graph.Apply(op, x(0), x(1), x(2)); !same(got, want) {
							t.Fatalf("%v: primitive %d of %v, %v, %v is %v, not %v", target, op, x(0), x(1), x(2), got, want)
						}
					}
				}
			}
		}
	}
}

// The code is beyond a conditional branch's reach on arm64, and every bank beyond an instruction's offset.
func TestHugeProgram(t *testing.T) {
	const terms, span, vectors = 40_000, 1<<21 + 1<<16, 2
	r := rand.New(rand.NewPCG(3, 4))
	data, params := Floats(span+2*Lanes), make([]float64, terms)
	for i := range data {
		data[i] = float64(i%1009) / 1009
	}
	for i := range params {
		params[i] = r.Float64()
	}
	for _, width := range []int{1, Lanes} {
		g := graph.New()
		values := make([]graph.Num, terms)
		for i := range values {
			values[i] = g.Input(0, r.IntN(span/width)).Mul(g.Param(i)).Add(g.Broadcast(1, r.IntN(span)))
		}
		sum := g.Const(0)
		for _, i := range r.Perm(terms) {
			sum = sum.Add(values[i].Mul(values[r.IntN(terms)]))
		}
		outputs := []Output{{Value: sum, Bank: 2, Slot: span/width - vectors, Add: true}}
		var want []float64
		for _, backend := range Available() {
			p, out := Compile(g, outputs, graph.Replay{}, Target{backend, width}), Floats(span)
			p.Run(new(Workspace), p.Prepare(params, nil), vectors, Bank{data, -width}, Bank{data, 1}, Bank{out, width})
			if got := out[span-vectors*width:]; want == nil {
				want = got
			} else if !slices.Equal(got, want) || got[0] == 0 {
				t.Errorf("%s at width %d gives %v, not %v", backend, width, got, want)
			}
		}
	}
}

func instructions(g *graph.Graph, outputs []Output, backend Backend) int {
	return generate(newSchedule(g, outputs, graph.Replay{}, Target{backend, Lanes}), backend).Instructions
}

// The manual's table must be what the generators write. Its columns are AVX-512, AVX2 and NEON.
func TestInstructionCountsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/backends.md")
	if err != nil {
		t.Fatal(err)
	}
	check := func(name string, count func(Backend) int) {
		row := "| " + name + " |"
		for _, backend := range []Backend{AVX512, AVX2, NEON} {
			row += " " + strconv.Itoa(count(backend)) + " |"
		}
		if !strings.Contains(string(manual), row) {
			t.Errorf("the manual lacks the row\n%s", row)
		}
	}
	for name, ops := range map[string][]graph.Op{
		"add, subtract, multiply, divide": {graph.Add, graph.Sub, graph.Mul, graph.Div},
		"square root, round, shifts":      {graph.Sqrt, graph.Round, graph.ShiftLeft, graph.ShiftRight},
		"and, and-not, or, xor, select":   {graph.And, graph.AndNot, graph.Or, graph.Xor, graph.Select},
		"comparisons":                     {graph.Less, graph.LessEq, graph.Equal},
		"minimum, maximum":                {graph.Min, graph.Max},
		"a·b + c, c − a·b":                {graph.MulAdd, graph.NegMulAdd},
		"a·b − c":                         {graph.MulSub},
	} {
		for _, op := range ops {
			check(name, func(backend Backend) int {
				s := primitiveProgram(op, [3]int32{0, 1, 2}, 7<<3, Target{backend, Lanes}.layout())
				with := generate(s, backend).Instructions
				// Without the primitive, and with an input stored in its place.
				s.Body = slices.Delete(s.Body, 3, 4)
				s.Body[3].Args[0] = 0
				return with - generate(s, backend).Instructions
			})
		}
	}
	for name, f := range map[string]func(graph.Num) graph.Num{"`exp`": graph.Num.Exp, "`log`": graph.Num.Log} {
		g := graph.New()
		outputs := []Output{{Value: f(g.Input(0, 0)), Bank: 1}}
		check(name, func(backend Backend) int { return instructions(g, outputs, backend) })
	}
}
