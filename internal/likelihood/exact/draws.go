package exact

import (
	"fmt"
	"math"

	"github.com/kfest/kfest/internal/io/phrase"
)

// MaxDraws is the most that can be asked for, and mostChosen the most that kfest takes unasked.
const MaxDraws, mostChosen = 1 << 24, 1 << 17

// FewSeries is the number below which the series' errors do not average out.
const FewSeries = 10

// FewestDraws is the number that tells something of the gradient, with its error.
func (y *layout) FewestDraws() int {
	if y.quadrature && y.dimensions < 2 {
		return y.FirstDraws() / 2
	}
	return y.FirstDraws() / 4
}

// FirstDraws is the number to begin a fit with.
func (y *layout) FirstDraws() int {
	switch {
	case y.quadrature && y.dimensions < 2:
		return 32
	case y.quadrature || y.data.Observed() < FewSeries:
		return 512
	}
	return 64
}

// Target returns the simulation error that the log-likelihood may have, for weights that average one.
func (l *Likelihood) Target() float64 {
	const longSeries = 1000
	target, total := 0.5, 0.0
	switch single := l.data.Observed() == 1; {
	case l.quadrature:
		target = 0.005
	case single && l.units[0].steps > longSeries:
		target = 0.15
	case single:
		target = 0.05
	}
	for series := range l.data.Series() {
		total += l.Weight(series)
	}
	return target * total / float64(l.data.Observed())
}

// Excess returns by what factor the log-likelihood's error misses its target.
func (l *Likelihood) Excess(a Assessment) float64 {
	if a.Degenerates() {
		return max(a.Error()/l.Target(), 2)
	}
	return a.Error() / l.Target()
}

// Doubt is the factor by which other draws may well find a larger error. The number of draws is chosen with that margin.
func (a Assessment) Doubt() float64 { return 1.1 + 0.3/math.Sqrt(float64(a.Series)) }

// MoreDraws returns how many draws should remove an excess, or 0 if no number that kfest would take could.
func (l *Likelihood) MoreDraws(a Assessment, excess float64) int {
	const largestStep, lostCause, hopeless = 8, 16, 4
	draws := l.options.Draws
	if a.Degenerates() && draws >= lostCause*l.FirstDraws() {
		return 0
	}
	if l.quadrature {
		excess = 1.5 // its error falls faster than any power
	}
	// Errors fall about as draws^(−2/3) on a lattice, and at best as 1/draws.
	if !(excess*float64(draws) < hopeless*mostChosen) || draws >= mostChosen {
		return 0
	}
	wanted, more := float64(draws)*min(1.1*math.Pow(excess, 1.5), largestStep), 2
	for float64(more) < wanted {
		more *= 2
	}
	if float64(more/4*3) >= wanted {
		more = more / 4 * 3
	}
	return min(more, mostChosen)
}

// Settle returns the likelihood with enough draws for its value, unless their number is given, and what fresh draws say of it.
func (l *Likelihood) Settle(values []float64, given bool) (*Likelihood, Assessment) {
	for {
		a := l.Assess(values, false)
		excess := l.Excess(a) * a.Doubt()
		more := l.MoreDraws(a, excess)
		if given || excess <= 1 || more == 0 {
			return l, a
		}
		l = l.Renewed(more)
	}
}

// Judge says what is wrong with a simulation whose error misses its target by the excess. A
// failure means that the result cannot be used; a user who gave the number of draws is only warned.
func (l *Likelihood) Judge(a Assessment, excess float64, given bool) (warnings, failures []string) {
	draws := l.options.Draws
	switch {
	case a.Degenerates():
		return nil, []string{fmt.Sprintf("the exact likelihood's weights degenerate: in %d of %s, a handful of the %d draws carry them all, "+
			"as happens with many dimensions or several modes; try more --draws or a shorter series, or %s",
			a.Degenerate, phrase.Count(a.Series, "series", "series"), draws, useFilter)}
	case excess <= 1:
		return nil, nil
	}
	remark := []string{fmt.Sprintf("with %d draws, the simulation error is about %.2g times its target (it is %.2g in the log-likelihood); raise --draws", draws, excess, a.Error())}
	if given {
		return remark, nil
	}
	return nil, remark
}
