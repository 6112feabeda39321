package kernel

import (
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
)

// A tile of the product is Lanes rows by tileVectors vectors, summed over
// tileDepth rows of the factor in one run.
const (
	tileVectors = 3
	tileDepth   = 64
	tileSize    = Lanes * tileVectors * Lanes
	stripSize   = tileDepth * Lanes // Lanes columns of tileDepth rows
)

// CrossProduct accumulates AᵀA over the rows of A, with the same result on any machine.
type CrossProduct struct {
	machine Machine
	columns int
	strips  int // a multiple of tileVectors
	tiles   []float64
	packed  []float64
	work    []Workspace
}

// NewCrossProduct returns the product of no rows.
func NewCrossProduct(columns int, m Machine) *CrossProduct {
	const tileColumns = tileVectors * Lanes
	strips := (columns + tileColumns - 1) / tileColumns * tileVectors
	return &CrossProduct{
		machine: m, columns: columns, strips: strips,
		tiles: Floats(strips * strips * Lanes * Lanes), work: make([]Workspace, m.Workers()),
	}
}

var tilePrograms sync.Map

func tileProgram(backend Backend) *Program {
	if p, ok := tilePrograms.Load(backend); ok {
		return p.(*Program)
	}
	const left, right, tile = 0, 1, 2
	rowsAtOnce := Lanes // as many as leave the sums in registers
	if backend == AVX2 || backend == Portable {
		rowsAtOnce = Lanes / 2
	}
	g := graph.New()
	sums := g.Zeros(Lanes * tileVectors)
	for first := 0; first < Lanes; first += rowsAtOnce {
		for k := range tileDepth {
			for i := first; i < first+rowsAtOnce; i++ {
				for j := range tileVectors {
					product := g.Broadcast(left, k*Lanes+i).Mul(g.Input(right, j*tileDepth+k))
					sums[i*tileVectors+j] = sums[i*tileVectors+j].Add(product)
				}
			}
		}
	}
	p := Compile(g, Accumulate(tile, sums), graph.Replay{}, Target{backend, Lanes})
	tilePrograms.Store(backend, p)
	return p
}

// Add takes in more rows, which follow each other in rows.
func (c *CrossProduct) Add(rows []float64) {
	if c.columns == 0 {
		return
	}
	const panelsAtOnce = 16
	for len(rows) > 0 {
		n := min(len(rows), panelsAtOnce*tileDepth*c.columns)
		c.multiply(c.pack(rows[:n]))
		rows = rows[n:]
	}
}

// pack rearranges the rows into panels of tileDepth rows, strip by strip.
func (c *CrossProduct) pack(rows []float64) (panels int) {
	count, panelSize := len(rows)/c.columns, c.strips*stripSize
	panels = (count + tileDepth - 1) / tileDepth
	if len(c.packed) < panels*panelSize {
		c.packed = Floats(panels * panelSize)
	}
	c.machine.Each(panels, func(_, p int) {
		panel := c.packed[p*panelSize : (p+1)*panelSize]
		if count < (p+1)*tileDepth {
			clear(panel)
		}
		for k := range min(tileDepth, count-p*tileDepth) {
			row := rows[(p*tileDepth+k)*c.columns:][:c.columns]
			at := k * Lanes
			for ; len(row) >= Lanes; row, at = row[Lanes:], at+stripSize {
				*(*[Lanes]float64)(panel[at:]) = [Lanes]float64(row)
			}
			if len(row) > 0 {
				copy(panel[at:], row)
			}
		}
	})
	return panels
}

// multiply adds the panels to the tiles on and above the diagonal.
func (c *CrossProduct) multiply(panels int) {
	program := tileProgram(c.machine.Backend)
	shared := program.Prepare(nil, nil)
	across := c.strips / tileVectors
	c.machine.Each(across, func(worker, first int) {
		for p := range panels {
			panel := c.packed[p*c.strips*stripSize:]
			for strip := first * tileVectors; strip < (first+1)*tileVectors; strip++ {
				program.Run(&c.work[worker], shared, across-first,
					Bank{Data: panel[strip*stripSize:]},
					Bank{panel[first*tileVectors*stripSize:], tileVectors * stripSize},
					Bank{c.tiles[(strip*across+first)*tileSize:], tileSize})
			}
		}
	})
}

// Result returns the product of all rows so far. It needs at least one column.
func (c *CrossProduct) Result() *mat.SymDense {
	const tileColumns = tileVectors * Lanes
	product := mat.NewSymDense(c.columns, nil)
	across := c.strips / tileVectors
	for i := range c.columns {
		for j := i; j < c.columns; j++ {
			tile := c.tiles[(i/Lanes*across+j/tileColumns)*tileSize:]
			product.SetSym(i, j, tile[i%Lanes*tileColumns+j%tileColumns])
		}
	}
	return product
}
