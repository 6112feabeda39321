package exact

import (
	"math"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood/adjoint"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// The banks of a step of the approximating filter, beside the data.
const (
	beliefBank = model.DataBank + 1 + iota
	nextBeliefBank
	laterBank // the guide's rows
	renewedBank
)

// bindable is a program with the rows of the parameter table that it reads.
type bindable struct {
	*kernel.Program
	reads *model.Reads
	table int // its place among the plan's
}

// differentiated is a traced computation with its adjoint.
type differentiated struct {
	forward, backward, pullback bindable
	tape, shared                int // slots
	sums                        int // where the adjoints of its shared values begin among the plan's
}

// stepPlan is the compiled start of one component, or one kind of step.
type stepPlan struct {
	cells                    []panel.Cell
	approximation            int         // slots
	places                   map[any]int // of its lines and sites
	coefficients, dimensions int
	guide, draw              differentiated
	renew                    bindable
}

// data returns the number of slots in the step's data bank.
func (s *stepPlan) data() int { return len(s.cells) + wideningSlots + s.approximation }

// phasePlan is a phase of the filter's stationary start.
type phasePlan struct {
	differentiated
	in, out, times int
}

// plan is the compiled exact likelihood of a model.
type plan struct {
	n             int
	starts, steps []*stepPlan // by component, and by kind of step
	stationary    []*phasePlan
	passes        int // of the approximating filter
	bindables     []*bindable
	derivatives   []*differentiated
	sums          int
}

// compiler holds the programs of a model, so that other data need no new ones. It is safe for concurrent use.
type compiler struct {
	model     *model.Model
	keepFixed bool
	target    kernel.Target
	phases    adjoint.Cache
	others    sync.Map // by fingerprint: a function that compiles once
}

func cached[T any](c *compiler, fingerprint string, compile func() T) T {
	once, _ := c.others.LoadOrStore(fingerprint, sync.OnceValue(compile))
	return once.(func() T)()
}

// units returns the size of each equation's data, by kind of step, as a power of two. It is zero without data.
func units(m *model.Model, data *panel.Panel) [][]float64 {
	census, sizes := data.Census(), make([]float64, len(m.Columns))
	for kind, tallies := range census {
		for j, tally := range tallies {
			if c := m.Steps[kind].Equations[j].Column; tally.Observed > 0 {
				sizes[c] = max(sizes[c], tally.Max-tally.Min, 1e-3*math.Abs(tally.Max))
			}
		}
	}
	units := make([][]float64, len(census))
	for kind, tallies := range census {
		units[kind] = make([]float64, len(tallies))
		for j, tally := range tallies {
			if _, exponent := math.Frexp(sizes[m.Steps[kind].Equations[j].Column]); tally.Observed > 0 {
				units[kind][j] = math.Ldexp(1, exponent)
			}
		}
	}
	return units
}

func (c *compiler) plan(data *panel.Panel, machine kernel.Machine) *plan {
	m, units := c.model, units(c.model, data)
	p := &plan{n: len(m.States), starts: make([]*stepPlan, len(m.Components)), steps: make([]*stepPlan, len(m.Steps))}
	passes, startCells := make([]int, len(p.steps)), c.startCells()
	machine.Each(len(p.steps), func(_, kind int) { p.steps[kind], passes[kind] = c.step(kind, units[kind]) })
	p.passes = slices.Max(passes)
	machine.Each(len(p.steps), func(_, kind int) {
		if p.passes > 0 {
			c.renewal(p.steps[kind], kind, units[kind])
		}
	})
	packed := 0
	if m.Stationary {
		for _, phase := range filter.StartPhases(m, 0) {
			p.stationary = append(p.stationary, c.phase(phase, startCells))
			packed = p.stationary[len(p.stationary)-1].out
			p.add(&p.stationary[len(p.stationary)-1].differentiated)
		}
	}
	for k := range p.starts {
		p.starts[k] = c.start(k, startCells, packed)
	}
	for _, s := range slices.Concat(p.starts, p.steps) {
		p.add(&s.guide)
		p.add(&s.draw)
		if s.renew.Program != nil {
			p.list(&s.renew)
		}
	}
	return p
}

func (p *plan) list(programs ...*bindable) {
	for _, b := range programs {
		b.table, p.bindables = len(p.bindables), append(p.bindables, b)
	}
}

func (p *plan) add(d *differentiated) {
	p.list(&d.forward, &d.backward, &d.pullback)
	d.sums, p.sums, p.derivatives = p.sums, p.sums+d.shared, append(p.derivatives, d)
}

// bind returns the table of each program at the values.
func (p *plan) bind(values []float64) (tables [][]float64) {
	var own []float64
	for _, b := range p.bindables {
		own = b.reads.Gather(values, own)
		tables = append(tables, b.Prepare(own, nil))
	}
	return tables
}

func (c *compiler) differentiate(t adjoint.Trace) differentiated {
	programs, reads := c.phases.Get(func() adjoint.Trace { return t }, c.target)
	programs.Compile()
	return newDifferentiated(reads, programs.Forward, programs.Backward, programs.Pullback, programs.Tape, programs.Sums)
}

func newDifferentiated(reads *model.Reads, forward, backward, pullback *kernel.Program, tape, shared int) differentiated {
	return differentiated{forward: bindable{Program: forward, reads: reads}, backward: bindable{Program: backward, reads: reads},
		pullback: bindable{Program: pullback, reads: reads}, tape: tape, shared: shared}
}

// sample compiles the draw that takes the guide's coefficients.
func (c *compiler) sample(s *stepPlan, scope *model.Scope, k coefficients, draw func(x, normals vector) (vector, graph.Num)) {
	n, g := len(c.model.States), scope.G
	t := drawTrace{Scope: scope, state: g.Inputs(pathBank, 0, n), coefficients: k.moveTo(g, coefficientBank)}
	s.coefficients, s.dimensions = len(t.coefficients), k.dimensions()
	t.next, t.logWeight = draw(t.state, g.Inputs(pathBank, n, s.dimensions))
	programs := cached(c, "draw"+g.Fingerprint(t.outputs()), func() *sampler { return t.compile(c.target) })
	s.draw = newDifferentiated(scope.Reads, programs.forward, programs.backward, programs.pullback, programs.tape, programs.shared)
}

// stepCells lists the data that a kind of step reads.
func (c *compiler) stepCells(kind int, units []float64) []panel.Cell {
	p := newPeriod(c.model, kind, units, nil, c.keepFixed)
	x := p.G.Symbols(p.n)
	for _, transition := range p.Transitions {
		p.Evaluate(transition.Means, x)
		transition.Shock.Root(p.Scope)
	}
	for _, y := range p.continuous {
		y.Mean(p.Scope, x)
	}
	for _, y := range p.others {
		p.logDensity(y, x)
	}
	return p.Cells
}

// step compiles a kind of step, and says how many passes its approximation needs.
func (c *compiler) step(kind int, units []float64) (s *stepPlan, passes int) {
	const expectationPasses = 3
	s = &stepPlan{cells: c.stepCells(kind, units)}
	p := newPeriod(c.model, kind, units, s.cells, c.keepFixed)
	state := p.G.Inputs(adjoint.StateBank, 0, triangleSize(p.n, p.n+1))
	earlier, k, shared := p.guide(unpackTriangle(p.G, state, p.n, p.n+1))
	s.guide = c.differentiate(adjoint.Trace{Scope: p.Scope, State: state, Next: append(k.varying(), packTriangle(earlier)...), Loglik: shared})
	s.approximation, s.places = p.slots, p.places
	for key := range p.places {
		if _, inTransition := key.(transitionKey); !inTransition {
			passes = expectationPasses
		}
		passes = max(passes, 1)
	}
	q := newPeriod(c.model, kind, units, s.cells, c.keepFixed)
	c.sample(s, q.Scope, k, func(x, normals vector) (vector, graph.Num) { return q.draw(k, x, normals) })
	return s, passes
}

func (c *compiler) renewal(s *stepPlan, kind int, units []float64) {
	r := renewal{period: newPeriod(c.model, kind, units, s.cells, c.keepFixed)}
	g, n := r.G, r.n
	r.places = s.places
	b := r.step(unpackNormal(g, g.Inputs(beliefBank, 0, normalSize(n)), n), unpackTriangle(g, g.Inputs(laterBank, 0, triangleSize(n, n+1)), n, n+1))
	s.renew = c.program(r.Scope, append(r.outputs, kernel.Store(nextBeliefBank, 0, b.pack(g))...))
}

func (c *compiler) program(s *model.Scope, outputs []kernel.Output) bindable {
	var values vector
	for _, output := range outputs {
		values = append(values, output.Value)
	}
	compile := func() *kernel.Program { return kernel.Compile(s.G, outputs, graph.Replay{}, c.target) }
	return bindable{Program: cached(c, "renew"+s.G.Fingerprint(values), compile), reads: s.Reads}
}

func (c *compiler) startCells() []panel.Cell {
	s := newScope(c.model, nil, c.keepFixed)
	for k := range c.model.Components {
		for _, phase := range filter.StartPhases(c.model, k) {
			phase.Trace(filter.NewTracer(c.model, s), s.G.Inputs(adjoint.StateBank, 0, phase.Size))
		}
	}
	return s.Cells
}

func (c *compiler) phase(phase filter.Repeated, cells []panel.Cell) *phasePlan {
	t := filter.NewTracer(c.model, newScope(c.model, cells, c.keepFixed))
	t.Differentiated = true
	state := t.G.Inputs(adjoint.StateBank, 0, phase.Size)
	next := phase.Trace(t, state)
	return &phasePlan{c.differentiate(adjoint.Trace{Scope: t.Scope, State: state, Next: next, Loglik: t.Result()}), len(state), len(next), phase.Times}
}

// start compiles a component's first draw. Its guide reads the rows of the first step, and then a stationary start's packed state.
func (c *compiler) start(component int, cells []panel.Cell, packed int) *stepPlan {
	m, n, s := c.model, len(c.model.States), &stepPlan{cells: cells}
	scope, rows := newScope(m, cells, c.keepFixed), triangleSize(n, n+1)
	g := scope.G
	state := g.Inputs(adjoint.StateBank, 0, rows+packed)
	first, logWeight := firstState(scope, m, component, state[rows:])
	k, shared := guideStart(g, m, first, unpackTriangle(g, state, n, n+1), g.Input(model.DataBank, len(cells)+spreadSlot))
	s.guide = c.differentiate(adjoint.Trace{Scope: scope, State: state, Next: k.varying(), Loglik: shared.Add(logWeight)})

	drawing := newScope(m, cells, c.keepFixed)
	c.sample(s, drawing, k, func(_, normals vector) (vector, graph.Num) {
		return k.proposals[0].advance(drawing.G, k.start, normals)
	})

	scope = newScope(m, cells, c.keepFixed)
	first, _ = firstState(scope, m, component, scope.G.Inputs(beliefBank, 0, packed))
	first.root = append(first.root, diffuseRoot(scope.G, m, vaguePrior)...)
	s.renew = c.program(scope, kernel.Store(nextBeliefBank, 0, first.pack(scope.G)))
	return s
}
