package params

// Reparametrization gives a group of parameters other coordinates, in which the likelihood is easier to climb.
type Reparametrization struct {
	Transform
	Classes [][]int   // of its parameters
	At      []float64 // the coordinates of the current values; as many as classes
}

// Transform is how coordinates and their parameters relate.
type Transform interface {
	Parameters(at []float64) []float64
	// Pull is the chain rule: it turns a gradient in the parameters into one in the coordinates.
	Pull(at, gradient []float64) []float64
	// Bound returns a coordinate's signed distance from its bound, and whether the likelihood is even about that.
	Bound(at []float64, k int) (distance float64, even bool)
	// Judge says what is wrong with an optimum at these coordinates.
	Judge(at []float64) Findings
}

// Branched is a Transform whose coordinates fall into separate regions, each with optima of its own.
type Branched interface {
	// Reflected returns the mirror image in the other region.
	Reflected(at []float64) []float64
	// Restarts returns ordinary points to search from.
	Restarts(at []float64) [][]float64
}

// Findings are remarks on an optimum, each with its remedy.
type Findings struct{ Unidentified, Warnings []string }

// Write sets the rows to the parameters at some coordinates.
func (r *Reparametrization) Write(at, values []float64) {
	for k, value := range r.Parameters(at) {
		for _, row := range r.Classes[k] {
			values[row] = value
		}
	}
}
