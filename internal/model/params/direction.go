package params

// Direction is a way to move the rows of the parameter table.
type Direction []Move

// Move is one row's part in a direction.
type Move struct {
	Row   int
	Slope float64
}

// Dense returns the slope of each of so many rows.
func (d Direction) Dense(rows int) []float64 {
	slopes := make([]float64, rows)
	for _, move := range d {
		slopes[move.Row] += move.Slope
	}
	return slopes
}

// Along returns the direction that moves all the rows alike.
func Along(rows []int, slope float64) Direction {
	moves := make(Direction, len(rows))
	for i, row := range rows {
		moves[i] = Move{Row: row, Slope: slope}
	}
	return moves
}

// Dot returns the derivative along the direction, given that by each row.
func (d Direction) Dot(gradient []float64) (sum float64) {
	for _, move := range d {
		sum += move.Slope * gradient[move.Row]
	}
	return sum
}
