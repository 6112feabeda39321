package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/model"
)

// System is a random model in the system form that declares no starts, with true values and a size of sample.
type System struct {
	*model.Model
	Kind          string
	Truth         []float64
	Series, Steps int
}

// systemKinds are the kinds of model that textbooks fit.
var systemKinds = []func(*systemWriter){
	(*systemWriter).arma, (*systemWriter).autoregression, (*systemWriter).structural, (*systemWriter).cycle,
	(*systemWriter).dynamicFactors, (*systemWriter).growthCurve, (*systemWriter).continuousTime, (*systemWriter).logisticGrowth,
}

// SystemKinds is their number.
var SystemKinds = len(systemKinds)

// RandomSystem returns a model of the given kind, whose columns have units from 1e-6 to 1e6.
func RandomSystem(t T, r *rand.Rand, kind int) System {
	w := &systemWriter{Rand: r, System: System{Series: 1, Steps: int(60 * math.Pow(8, r.Float64()))}, initial: "stationary"}
	systemKinds[kind](w)
	list := func(items []string) string { return strings.Join(items, ", ") }
	w.Model = Parse(t, fmt.Sprintf("states: [%s]\nobservations: [%s]\nparameters: {%s}\ntransition: {%s}\nobservation: {%s}\nshock_cov: [%s]\nmeasurement_cov: [%s]\ninitial: %s\n",
		list(w.states), list(w.observations), list(w.parameters), list(w.transitions), list(w.means), list(w.shocks), list(w.noises), w.initial))
	return w.System
}

type systemWriter struct {
	*rand.Rand
	System
	states, observations, parameters, transitions, means, shocks, noises []string
	initial                                                              string
}

func (w *systemWriter) between(low, high float64) float64 { return low + (high-low)*w.Float64() }

func (w *systemWriter) unit() float64 { return math.Pow(10, w.between(-6, 6)) }

// parameter declares one with its bounds, and returns its name.
func (w *systemWriter) parameter(bounds string, truth float64) string {
	name := fmt.Sprint("p", len(w.Truth))
	w.parameters, w.Truth = append(w.parameters, name+": {"+bounds+"}"), append(w.Truth, truth)
	return name
}

func (w *systemWriter) free(truth float64) string { return w.parameter("", truth) }

func (w *systemWriter) positive(truth float64) string { return w.parameter("lower: 0", truth) }

// variance is a parameter, or the square of one.
func (w *systemWriter) variance(sd float64) string {
	if w.IntN(4) == 0 {
		return w.positive(sd) + "^2"
	}
	return w.positive(sd * sd)
}

func (w *systemWriter) state(name, next, shock string) {
	w.states, w.transitions, w.shocks = append(w.states, name), append(w.transitions, name+": "+next), append(w.shocks, shock)
}

func (w *systemWriter) observe(mean, noise string) {
	name := fmt.Sprint("y", len(w.observations))
	w.observations, w.means, w.noises = append(w.observations, name), append(w.means, name+": "+mean), append(w.noises, noise)
}

// covariance returns the rows of a free matrix with these standard deviations, among zeros up to the size.
func (w *systemWriter) covariance(sds []float64, size int) (rows []string) {
	entries, common := make([][]string, size), make([]float64, len(sds))
	for i := range entries {
		entries[i] = slices.Repeat([]string{"0"}, size)
	}
	for i, sd := range sds {
		common[i], entries[i][i] = w.between(-0.9, 0.9), w.positive(sd*sd)
		for j := range i {
			entries[i][j] = w.free(common[i] * common[j] * sd * sds[j])
			entries[j][i] = entries[i][j]
		}
	}
	for _, row := range entries {
		rows = append(rows, "["+strings.Join(row, ", ")+"]")
	}
	return rows
}

// stable returns the coefficients of a stationary autoregression, from random partial autocorrelations.
func (w *systemWriter) stable(order int) (phi []float64) {
	for range order {
		last, before := w.between(-0.9, 0.95), slices.Clone(phi)
		for j := range phi {
			phi[j] -= last * before[len(phi)-1-j]
		}
		phi = append(phi, last)
	}
	return phi
}

func (w *systemWriter) arma() {
	p, q, unit := w.IntN(3), w.IntN(3), w.unit()
	w.Kind = fmt.Sprintf("ARMA(%d,%d)", p, q)
	next, mean := "0", w.free(unit*w.between(-100, 100))+" + x0"
	for k, phi := range w.stable(p) {
		next += fmt.Sprintf(" + %s*x%d", w.free(phi), k)
	}
	for k, theta := range w.stable(q) {
		mean += fmt.Sprintf(" + %s*x%d", w.free(-theta), k+1)
	}
	w.state("x0", next, w.variance(unit))
	for k := 1; k < max(p, q+1); k++ {
		w.state(fmt.Sprint("x", k), fmt.Sprint("x", k-1), "0")
	}
	w.observe(mean, "0")
}

func (w *systemWriter) autoregression() {
	n, lags := 2+w.IntN(2), 1+w.IntN(2)
	w.Kind = fmt.Sprintf("VAR(%d) of %d", lags, n)
	units := make([]float64, n)
	for i := range units {
		units[i] = w.unit()
	}
	for i := range n {
		next := "0"
		for k := range n * lags {
			slope := w.between(-0.3, 0.3) / float64(n*lags)
			if k == i {
				slope = w.between(0, 0.74)
			}
			next += fmt.Sprintf(" + %s*x%d", w.free(slope*units[i]/units[k%n]), k)
		}
		w.state(fmt.Sprint("x", i), next, "")
		w.observe(fmt.Sprintf("%s + x%d", w.free(units[i]*w.between(-20, 20)), i), "0")
	}
	for k := n; k < n*lags; k++ {
		w.state(fmt.Sprint("x", k), fmt.Sprint("x", k-n), "")
	}
	w.shocks = w.covariance(units, n*lags)
}

func (w *systemWriter) structural() {
	unit, level, mean := w.unit(), "level", "level"
	w.Kind, w.initial = "level", "diffuse"
	if w.IntN(2) == 0 {
		w.Kind, level = w.Kind+", slope", "level + slope"
		w.state("slope", "slope", w.variance(unit*w.between(0, 0.1)))
	}
	w.state("level", level, w.variance(unit*w.between(0, 1)))
	if w.IntN(2) == 0 {
		w.Kind, mean = w.Kind+", season", mean+" + s1"
		w.state("s1", "-s1 - s2 - s3", w.variance(unit*w.between(0, 0.5)))
		w.state("s2", "s1", "0")
		w.state("s3", "s2", "0")
	}
	if w.IntN(2) == 0 {
		size := w.unit()
		w.Kind, mean = w.Kind+", regressor", fmt.Sprintf("%s + %s*%g*z", mean, w.free(unit/size*w.between(-5, 5)), size)
	}
	w.observe(mean, w.variance(unit*w.between(0.1, 1)))
}

func (w *systemWriter) cycle() {
	unit := w.unit()
	rho, lambda := w.parameter("lower: 0, upper: 1", w.between(0.75, 0.97)), w.parameter("lower: 0, upper: 3.14159", w.between(0.15, 2))
	variance := w.variance(unit)
	w.Kind, w.initial = "cycle", fmt.Sprintf("{diffuse: [level], mean: [0, 0, 0], cov: [0, %s/(1-%s^2), %[1]s/(1-%[2]s^2)]}", variance, rho)
	w.state("level", "level", w.variance(unit*w.between(0, 0.7)))
	w.state("c", fmt.Sprintf("%s*(cos(%s)*c + sin(%[2]s)*d)", rho, lambda), variance)
	w.state("d", fmt.Sprintf("%s*(cos(%s)*d - sin(%[2]s)*c)", rho, lambda), variance)
	w.observe("level + c", w.variance(unit*w.between(0.1, 1)))
}

func (w *systemWriter) dynamicFactors() {
	factors, persistentNoise := 1+w.IntN(2), w.IntN(3) == 0
	series := 2*factors + 1 + w.IntN(3)
	w.Kind = fmt.Sprintf("%d dynamic factors of %d, persistent noise %t", factors, series, persistentNoise)
	for k := range factors {
		next := "0"
		for j := range factors {
			slope := w.between(-0.15, 0.15)
			if j == k {
				slope = w.between(0.2, 0.8)
			}
			next += fmt.Sprintf(" + %s*f%d", w.free(slope), j)
		}
		w.state(fmt.Sprint("f", k), next, "1")
	}
	for j := range series {
		unit := w.unit()
		mean, noise := w.free(unit*w.between(-20, 20)), w.variance(unit*w.between(0.5, 1))
		for k := range min(factors, j+1) {
			mean += fmt.Sprintf(" + %s*f%d", w.free(unit*math.Copysign(w.between(0.4, 1.2), w.between(-1, 2))), k)
		}
		if own := fmt.Sprint("u", j); persistentNoise {
			w.state(own, w.free(w.between(-0.3, 0.7))+"*"+own, noise)
			mean, noise = mean+" + "+own, "0"
		}
		w.observe(mean, noise)
	}
}

func (w *systemWriter) growthCurve() {
	unit := w.unit()
	w.Kind, w.Series, w.Steps = "growth curve", w.Steps, 3+w.IntN(4)
	w.state("level", "level + slope", "0")
	w.state("slope", "slope", "0")
	w.observe("level", w.variance(unit*w.between(0.3, 1)))
	w.initial = fmt.Sprintf("{mean: [%s, %s], cov: [%s]}", w.free(unit*w.between(-100, 100)), w.free(unit*w.between(-3, 3)),
		strings.Join(w.covariance([]float64{unit, unit * w.between(0.05, 0.5)}, 2), ", "))
}

func (w *systemWriter) continuousTime() {
	unit, second := w.unit(), w.unit()
	rate := w.between(0.1, 1) / second
	k, g, dt := w.positive(rate), w.positive(2*rate*unit*unit), fmt.Sprintf("%g*exp(z/2)", second)
	w.Kind, w.Series, w.Steps = "continuous time", w.Steps/4, 10
	w.state("x", fmt.Sprintf("exp(-%s*%s)*x", k, dt), fmt.Sprintf("%s*(1 - exp(-2*%s*%s))/(2*%[2]s)", g, k, dt))
	w.observe(w.free(unit*w.between(-20, 20))+" + x", w.variance(unit*w.between(0.2, 0.8)))
	w.initial = fmt.Sprintf("{mean: [0], cov: [%s/(2*%s)]}", g, k)
}

func (w *systemWriter) logisticGrowth() {
	unit, day := w.unit(), w.unit()
	limit, rate := w.positive(unit), w.positive(w.between(0.4, 1)/day)
	w.Kind, w.Series, w.Steps = "logistic growth", w.Steps/10, 8+w.IntN(5)
	w.state("x", fmt.Sprintf("%s*x/(x + (%[1]s - x)*exp(-%s*%g))", limit, rate, day), "0")
	w.observe("x", w.variance(unit*w.between(0.02, 0.1)))
	w.initial = fmt.Sprintf("{mean: [%s], cov: [0]}", w.positive(unit*w.between(0.05, 0.2)))
}
