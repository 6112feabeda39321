package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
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
	Model         *Model
	Series, Steps int
	Data          *Panel // may be nil
	Draws         []Draw
}

// Panel returns a new panel for a simulation to fill in.
func (d *Design) Panel(seed uint64) *Panel {
	var p *Panel
	if d.Data != nil {
		p = d.Data.Replicate(d.Series)
	} else {
		p = d.Model.NewDesign(d.Series, d.Steps)
	}
	p.fill(d.Draws, seed)
	return p
}

// NewDesign returns a panel without data, for people numbered from 1. The
// system form's single series has no id.
func (m *Model) NewDesign(series, steps int) *Panel {
	p := m.blankPanel(series, func(int) int { return steps })
	p.source = &io.Panel{Periods: m.Layout.Periods}
	if series > 1 || m.Factor != nil || m.Layout.ID != "" {
		p.IDs = numbered(series)
	}
	return p
}

func numbered(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = strconv.Itoa(i + 1)
	}
	return ids
}

func (m *Model) blankPanel(series int, length func(series int) int) *Panel {
	p := &Panel{File: "the simulated data", model: m, starts: make([]int, series+1), Last: slices.Repeat([]int32{-1}, series)}
	for i := range series {
		p.starts[i+1] = p.starts[i] + length(i)
	}
	p.rows = make([]int32, p.starts[series])
	for row := range p.rows {
		p.rows[row] = int32(row)
	}
	for range m.Columns {
		p.columns = append(p.columns, missing(len(p.rows)))
	}
	return p
}

// Replicate returns a copy with n series, which takes the panel's in turn. It
// keeps their ids unless some repeat, and drops weights and clusters.
func (p *Panel) Replicate(n int) *Panel {
	return p.copyOf(n, func(i int) int { return i % p.Series() })
}

// Sample returns a copy with n series, spread evenly over those that count.
func (p *Panel) Sample(n int) *Panel {
	var counting []int
	for series := range p.Series() {
		if p.Counts(series) {
			counting = append(counting, series)
		}
	}
	return p.copyOf(n, func(i int) int { return counting[i*len(counting)/n] })
}

func (p *Panel) copyOf(n int, original func(i int) int) *Panel {
	q := p.model.blankPanel(n, func(i int) int { return p.Len(original(i)) })
	q.source = &io.Panel{Periods: p.source.Periods}
	if n > p.Series() {
		q.IDs = numbered(n)
	}
	for i := range n {
		from := original(i)
		if n <= p.Series() && p.IDs != nil {
			q.IDs = append(q.IDs, p.IDs[from])
		}
		q.Last[i] = p.Last[from]
		for t := range q.Len(i) {
			q.source.Period = append(q.source.Period, int32(p.periodOf(from, t)))
			for c := range q.columns {
				q.set(c, i, t, p.Value(c, from, t))
			}
		}
	}
	return q
}

func (p *Panel) set(column, series, t int, x float64) {
	p.columns[column][p.rows[p.starts[series]+t]] = x
}

// Covariates returns the names of the columns that a simulation must be given.
func (m *Model) Covariates() []string {
	var names []string
	for _, column := range m.Columns {
		if column.Role != Measurement && !slices.Contains(names, column.Name) {
			names = append(names, column.Name)
		}
	}
	return names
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
		if a = append(a, x); err != nil || !IsFinite(x) {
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

func (p *Panel) fill(draws []Draw, seed uint64) {
	for series := 0; len(draws) > 0 && series < p.Series(); series++ {
		r := Stream(seed, covariateStream, series)
		for _, d := range draws {
			var x float64
			for t := range p.Len(series) {
				if t == 0 || !d.Once {
					x = d.sample(r)
				}
				p.setNamed(d.Column, series, t, x)
			}
		}
	}
}

// setNamed sets a column in every role but that of a measurement.
func (p *Panel) setNamed(name string, series, t int, x float64) {
	for c, column := range p.model.Columns {
		if column.Name == name && column.Role != Measurement {
			p.set(c, series, t, x)
		}
	}
}
