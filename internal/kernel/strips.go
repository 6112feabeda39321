package kernel

import "gonum.org/v1/gonum/mat"

// StripWidth is the number of columns in a strip: three vectors.
const StripWidth = 3 * Lanes

// Strips is a matrix in the layout that compiled products read and write. Its
// columns are cut into strips, and each strip holds its rows one after another.
// Rows and columns are padded with zeros.
type Strips struct {
	rows, count int
	upper       bool // each strip ends with its square on the diagonal
	data        []float64
}

func stripsFor(columns int) int { return (columns + StripWidth - 1) / StripWidth }

// NewStrips returns a matrix of zeros.
func NewStrips(rows, columns int) *Strips {
	s := &Strips{rows: stripsFor(rows) * StripWidth, count: stripsFor(columns)}
	s.data = Floats(s.start(s.count))
	return s
}

// NewUpperStrips returns the upper triangle of an n×n matrix of zeros.
func NewUpperStrips(n int) *Strips {
	s := &Strips{count: stripsFor(n), upper: true}
	s.data = Floats(s.start(s.count))
	return s
}

func (s *Strips) start(strip int) int {
	if s.upper {
		return strip * (strip + 1) / 2 * StripWidth * StripWidth
	}
	return strip * s.rows * StripWidth
}

// Count returns the number of strips.
func (s *Strips) Count() int { return s.count }

// From returns a strip from the given row on.
func (s *Strips) From(row, strip int) []float64 {
	return s.data[s.start(strip)+row*StripWidth : s.start(strip+1)]
}

// Across returns the bank that goes from strip to strip, beginning at the given row. It is not for a triangle.
func (s *Strips) Across(row, strip int) Bank {
	return Bank{s.data[s.start(strip)+row*StripWidth:], s.rows * StripWidth}
}

// At returns the address of an element.
func (s *Strips) At(row, column int) *float64 {
	return &s.data[s.start(column/StripWidth)+row*StripWidth+column%StripWidth]
}

// SetRow copies x into a row, from the given column on.
func (s *Strips) SetRow(row, column int, x []float64) {
	for strip, skip := column/StripWidth, column%StripWidth; len(x) > 0; strip, skip = strip+1, 0 {
		x = x[copy(s.From(row, strip)[skip:StripWidth], x):]
	}
}

// Row copies a row, from the given column on, into x.
func (s *Strips) Row(row, column int, x []float64) {
	for strip, skip := column/StripWidth, column%StripWidth; len(x) > 0; strip, skip = strip+1, 0 {
		x = x[copy(x, s.From(row, strip)[skip:StripWidth]):]
	}
}

// Symmetric returns the n×n matrix that has this upper triangle.
func (s *Strips) Symmetric(n int, m Machine) *mat.SymDense {
	data := Floats(n * n)
	m.EachRow(n, n, func(i int) { s.Row(i, i, data[i*n+i:(i+1)*n]) })
	return mat.NewSymDense(n, data)
}

// EachRow calls do for each row of a matrix, on several threads if it is large enough to repay them.
func (m Machine) EachRow(rows, columns int, do func(row int)) {
	const numbersInTask = 1 << 15
	size := numbersInTask/max(columns, 1) + 1
	m.Each((rows+size-1)/size, func(_, task int) {
		for row := task * size; row < min(rows, (task+1)*size); row++ {
			do(row)
		}
	})
}
