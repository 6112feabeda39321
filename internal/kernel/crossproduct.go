package kernel

import "gonum.org/v1/gonum/mat"

// CrossProduct accumulates AᵀA over the rows of A, with the same result on any machine.
type CrossProduct struct {
	machine Machine
	columns int
	sum     *Strips
	batch   *Strips // the rows being added
}

// NewCrossProduct returns the product of no rows.
func NewCrossProduct(columns int, m Machine) *CrossProduct {
	return &CrossProduct{machine: m, columns: columns, sum: NewUpperStrips(columns), batch: NewStrips(0, columns)}
}

// Add takes in more rows, which follow each other in rows.
func (c *CrossProduct) Add(rows []float64) {
	for c.columns > 0 && len(rows) > 0 {
		count := min(len(rows)/c.columns, CacheDepth)
		depth := (count + tileDepth - 1) / tileDepth * tileDepth
		if c.batch.rows < depth {
			c.batch = NewStrips(depth, c.columns)
		}
		c.machine.EachRow(count, c.columns, func(i int) { c.batch.SetRow(i, 0, rows[i*c.columns:][:c.columns]) })
		for strip := range c.batch.Count() {
			clear(c.batch.From(count, strip)[:(depth-count)*StripWidth])
		}
		c.machine.AddSquare(c.sum, Plus, c.batch, Span{0, depth}, Span{0, c.batch.Count()})
		rows = rows[count*c.columns:]
	}
}

// Result returns the product of all rows so far. It needs at least one column.
func (c *CrossProduct) Result() *mat.SymDense { return c.sum.Symmetric(c.columns, c.machine) }
