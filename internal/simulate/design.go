package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// Each kind of draw has its own random streams, so that changing one leaves the others as they were.
const (
	stateStream = iota
	covariateStream
	interventionStream
)

// Stream returns the random numbers that belong to a seed, a purpose and an index alone.
func Stream(seed uint64, purpose, index int) *rand.Rand {
	// PCG's seeds are its raw state, so neighbouring ones are scrambled first (SplitMix64).
	mix := func(x uint64) uint64 {
		x += 0x9e3779b97f4a7c15
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	high := mix(mix(seed) + uint64(purpose))
	return rand.New(rand.NewPCG(high, mix(high+uint64(index))))
}

// Design says whom to simulate: the people of some data, or new ones, with some columns drawn.
type Design struct {
	Model         *model.Model
	Series, Steps int
	Data          *panel.Panel // may be nil
	Draws         []Draw
}

// Panel returns a new panel for a simulation to fill in.
func (d *Design) Panel(seed uint64) *panel.Panel {
	var p *panel.Panel
	if d.Data != nil {
		p = d.Data.Replicate(d.Series)
	} else {
		p = d.Model.NewDesign(d.Series, d.Steps)
	}
	fill(p, d.Draws, d.Model.ColumnNames(panel.Trials), seed)
	return p
}

// Draw says from which distribution a column is simulated.
type Draw struct {
	Column string
	Once   bool // for each person, not for each row
	sample func(r *rand.Rand) float64
}

// Uniform draws a column anew in each row, evenly between two values.
func Uniform(column string, low, high float64) Draw {
	return Draw{Column: column, sample: func(r *rand.Rand) float64 { return math.FMA(high-low, r.Float64(), low) }}
}

// NeutralDraws returns draws for all the columns that a model must be given: groups
// of even sizes, a few trials, and otherwise numbers near 1, where most formulas are defined.
func NeutralDraws(m *model.Model) (draws []Draw) {
	for _, name := range m.Covariates() {
		d := Uniform(name, 0.5, 1.5)
		for _, column := range m.Columns {
			switch {
			case column.Name != name:
			case column.Role == panel.Trials:
				d = Uniform(name, 5, 15)
			case column.Role == panel.Group:
				d = Draw{Column: name, Once: true, sample: func(r *rand.Rand) float64 { return float64(r.IntN(len(column.Levels))) }}
			}
		}
		draws = append(draws, d)
	}
	return draws
}

// ParseDraw reads NAME=normal(MEAN,SD), uniform(LOW,HIGH), bernoulli(P) or a number.
func ParseDraw(text string, once bool) (Draw, error) {
	name, law, _ := strings.Cut(text, "=")
	law = strings.ReplaceAll(law, " ", "")
	family, list, called := strings.Cut(strings.TrimSuffix(law, ")"), "(")
	if !called {
		family, list = "", law
	}
	var a []float64
	for field := range strings.SplitSeq(list, ",") {
		x, err := strconv.ParseFloat(field, 64)
		if a = append(a, x); err != nil || !numbers.IsFinite(x) {
			family = "unreadable"
		}
	}
	d := Draw{Column: strings.TrimSpace(name), Once: once}
	switch {
	case family == "" && len(a) == 1:
		d.sample = func(*rand.Rand) float64 { return a[0] }
	case family == "normal" && len(a) == 2 && a[1] >= 0:
		d.sample = func(r *rand.Rand) float64 { return math.FMA(a[1], r.NormFloat64(), a[0]) }
	case family == "uniform" && len(a) == 2 && a[0] <= a[1]:
		d.sample = Uniform(d.Column, a[0], a[1]).sample
	case family == "bernoulli" && len(a) == 1 && a[0] >= 0 && a[0] <= 1:
		d.sample = func(r *rand.Rand) float64 { return math.Floor(r.Float64() + a[0]) }
	default:
		return d, &mistake.Error{Cause: fmt.Sprintf("cannot read the distribution %q", text),
			Hint: "write NAME=normal(MEAN,SD), NAME=uniform(LOW,HIGH), NAME=bernoulli(P) or NAME=NUMBER"}
	}
	return d, nil
}

// fill draws the columns, and rounds those that count trials.
func fill(p *panel.Panel, draws []Draw, trials []string, seed uint64) {
	for series := 0; len(draws) > 0 && series < p.Series(); series++ {
		r := Stream(seed, covariateStream, series)
		for _, d := range draws {
			var x float64
			for t := range p.Len(series) {
				if t == 0 || !d.Once {
					x = d.sample(r)
				}
				if slices.Contains(trials, d.Column) {
					x = math.Round(x)
				}
				p.SetNamed(d.Column, series, t, x)
			}
		}
	}
}
