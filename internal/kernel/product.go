package kernel

import (
	"sync"

	"github.com/kfest/kfest/internal/graph"
)

// Sign says whether a product is added or subtracted.
type Sign int

// The two signs.
const (
	Plus Sign = iota
	Minus
)

const (
	// A tile is Lanes rows of a strip. Its sums stay in registers over at most tileDepth terms.
	tileDepth = 64
	// CacheDepth is how many rows of a few strips fit in a core's second cache.
	CacheDepth = 6 * tileDepth
	// CacheStrips is how many strips those few are.
	CacheStrips = 6
)

// Routine is a program without parameters, compiled for each back end when it is first needed.
type Routine struct {
	// Trace returns the program's outputs.
	Trace    func(g *graph.Graph, backend Backend) []Output
	programs sync.Map
}

func (r *Routine) program(backend Backend) *Program {
	compile, ok := r.programs.Load(backend)
	if !ok {
		compile, _ = r.programs.LoadOrStore(backend, sync.OnceValue(func() *Program {
			g := graph.New()
			return Compile(g, r.Trace(g, backend), graph.Replay{}, Target{backend, Lanes})
		}))
	}
	return compile.(func() *Program)()
}

// Run is Program.Run on a back end.
func (r *Routine) Run(backend Backend, w *Workspace, n int, banks ...Bank) {
	p := r.program(backend)
	p.Run(w, p.schedule.Constants, n, banks...)
}

// tiles has a routine for each sign and each of the depths 64, 32, 16 and 8.
var tiles = func() (tiles [2][4]*Routine) {
	for sign := range tiles {
		for halvings := range tiles[sign] {
			tiles[sign][halvings] = &Routine{Trace: func(g *graph.Graph, backend Backend) []Output {
				return traceTile(g, backend, Sign(sign), tileDepth>>halvings)
			}}
		}
	}
	return tiles
}()

// traceTile is cᵢⱼ ± Σₖ aₖᵢ·bₖⱼ, with a, b and c in the banks 0, 1 and 2.
func traceTile(g *graph.Graph, backend Backend, sign Sign, depth int) []Output {
	const a, b, c, vectors = 0, 1, 2, StripWidth / Lanes
	rowsAtOnce := Lanes // as many as leave the sums in registers
	if backend == AVX2 {
		rowsAtOnce = Lanes / 2
	}
	sums := g.Zeros(Lanes * vectors)
	for first := 0; first < Lanes; first += rowsAtOnce {
		for k := range depth {
			for i := first; i < first+rowsAtOnce; i++ {
				for j := range vectors {
					product := g.Broadcast(a, k*StripWidth+i).Mul(g.Input(b, k*vectors+j))
					sums[i*vectors+j] = sums[i*vectors+j].Add(product)
				}
			}
		}
		for i := first * vectors; sign == Minus && i < (first+rowsAtOnce)*vectors; i++ {
			sums[i] = sums[i].Neg()
		}
	}
	return Accumulate(c, sums)
}

// Product multiplies strips. It is for one goroutine at a time.
type Product struct {
	Backend Backend
	Sign    Sign
	work    Workspace
	// programs saves looking them up, which would cost a twentieth of a tile.
	programs [len(tiles[0])]*Program
}

// Add computes C ± AᵀB, for a square C and so many rows of A and B: a multiple of Lanes.
func (p *Product) Add(c, a, b []float64, depth int) {
	for halvings := range p.programs {
		for size := tileDepth >> halvings; depth >= size; depth -= size {
			if p.programs[halvings] == nil {
				p.programs[halvings] = tiles[p.Sign][halvings].program(p.Backend)
			}
			tile := p.programs[halvings]
			tile.Run(&p.work, tile.schedule.Constants, StripWidth/Lanes, Bank{a, Lanes}, Bank{b, 0}, Bank{c, Lanes * StripWidth})
			a, b = a[size*StripWidth:], b[size*StripWidth:]
		}
	}
}

// Span is the numbers From … To−1.
type Span struct{ From, To int }

// AddSquare computes C ± AᵀA for a triangle C, from some rows and strips of A.
// The rows are a multiple of Lanes, and best no more than CacheDepth.
func (m Machine) AddSquare(c *Strips, sign Sign, a *Strips, rows, strips Span) {
	count, depth := strips.To-strips.From, rows.To-rows.From
	if count*count*depth < 4096 { // too little to repay another thread
		m.Threads = 1
	}
	// A task keeps a few strips of A in the cache, and passes those after them by. The longest go first.
	group := max(1, CacheStrips*CacheDepth/max(depth, tileDepth))
	if m.Threads > 1 {
		group = max(1, min(group, count/(3*m.Threads)))
	}
	m.Each((count+group-1)/group, func(_, task int) {
		product, first := Product{Backend: m.Backend, Sign: sign}, strips.From+task*group
		for j := first; j < strips.To; j++ {
			for i := first; i < min(j+1, first+group); i++ {
				product.Add(c.From(i*StripWidth, j), a.From(rows.From, i), a.From(rows.From, j), depth)
			}
		}
	})
}
