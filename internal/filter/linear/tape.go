package linear

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/numbers"
)

// Derivatives see the filter as operations on one symmetric matrix,
//
//	Z = ⎡ P   Aᵀ ⎤        measure:  g = Z·(h, 0) + (0, 0, d − y),   F = hᵀg + r,   Z ← Z − ggᵀ/F
//	    ⎣ A   −S ⎦ ,      predict:  Z ← T̃ZT̃ᵀ + Q + the intercepts,   T̃ = diag(T, I),
//
// with S = Σ eeᵀ/F. By Fisher's identity, the log-likelihood has the derivative of
//
//	−½ Σ ln F − ½ tr(MS),   with M = E[(δ, 1)(δ, 1)ᵀ | data] held fixed.
//
// The values of g and F come from the square-root filter. It runs a second time from the posterior's
// mean and root as the rows of A, which makes M the identity however collinear the data are.

// Tape is what the derivatives of one series need of its filter.
type Tape struct {
	Loglik float64
	series int
	// states has Z's rows for the states whose slopes are free: of the prior, and then after each step.
	states   [][][]float64
	readings [][]reading   // by step
	moments  [][][]float64 // by step: M given the data so far, or nil if rounding would swamp it
	bySteps  bool
	powers   [][]slope
	room     []float64
}

// reading is a measurement that told something.
type reading struct {
	equation int
	variance float64   // F
	g        []float64 // (Ph, e)
}

// Record filters a series for StepScores. There are none unless the tape's Loglik is finite.
func (f *Filter) Record(series int) *Tape { return f.record(series, true) }

func (f *Filter) record(series int, bySteps bool) *Tape {
	tape := &Tape{series: series, bySteps: bySteps, readings: make([][]reading, 1)}
	rows, sds := f.unitRows(), f.diffuseScales(series)
	if f.diffuse == nil {
		f.tape = tape
	}
	f.run(series, rows, sds)
	p := solve(f.information)
	if tape.Loglik = f.logDensity + p.logIntegral; f.diffuse != nil && numbers.IsFinite(tape.Loglik) {
		f.tape = tape
		f.run(series, append(p.root, p.mean), sds)
	}
	f.tape, tape.powers, tape.readings = nil, f.prior.powers, tape.readings[:len(tape.readings)-1]
	return tape
}

func (tape *Tape) take(n int) []float64 {
	if len(tape.room) < n {
		tape.room = make([]float64, 64*n)
	}
	x := tape.room[:n:n]
	tape.room = tape.room[n:]
	return x
}

func (tape *Tape) keepState(f *Filter) {
	rows := make([][]float64, f.n)
	for _, j := range slices.Concat(f.transition.freeColumns, f.observation.freeColumns) {
		if rows[j] != nil {
			continue
		}
		rows[j] = tape.take(f.size())
		for _, row := range f.root[:j+1] {
			addScaled(rows[j][:f.n], row[j], row)
		}
		for c, row := range f.means {
			rows[j][f.n+c] = row[j]
		}
	}
	tape.states = append(tape.states, rows)
}

func (tape *Tape) keepReading(f *Filter, equation int, sd float64) {
	g, step := tape.take(f.size()), &tape.readings[len(tape.readings)-1]
	addScaled(g[:f.n], sd, f.gain)
	copy(g[f.n:], f.errors)
	*step = append(*step, reading{equation, sd * sd, g})
}

func (tape *Tape) keepStep(f *Filter) {
	tape.keepState(f)
	if tape.readings = append(tape.readings, nil); !tape.bySteps {
		return
	}
	const largest = 1e8
	p, k := solve(f.information), len(f.diffuse)
	moments, mean := zeros(k+1, k+1), append(p.mean, 1)
	for i, row := range moments {
		addScaled(row, mean[i], mean)
		for c := 0; c < k && i < k; c++ {
			addScaled(row[:k], p.root[c][i], p.root[c])
		}
	}
	if slices.ContainsFunc(moments, func(row []float64) bool { return !(math.Abs(slices.Max(row)) < largest) }) {
		moments = nil
	}
	tape.moments = append(tape.moments, moments)
}

// copyObservedRows copies into rows those of Z after step t that the observations' derivatives read.
func (f *Filter) copyObservedRows(rows [][]float64, tape *Tape, t int) {
	for _, j := range f.observation.freeColumns {
		copy(rows[j], tape.states[t+1][j])
	}
}

// sweep adds sign·ggᵀ/F to those rows: −1 takes a reading in, and +1 takes it back.
func (f *Filter) sweep(rows [][]float64, r reading, sign float64) {
	for _, j := range f.observation.freeColumns {
		addScaled(rows[j], sign*r.g[j]/r.variance, r.g)
	}
}
