// Package params is the table of a model's parameters: its rows, the constraints
// on them, and the other coordinates in which some are easier to estimate.
package params

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io"
)

// Limits on a table.
const (
	MaxRows     = 100_000
	MaxFree     = 5000
	MaxSearched = 20_000_000 // selectors times rows
)

// The categories of the parameter table, in its order.
const (
	Controls         = "controls"
	Loadings         = "loadings"
	MeasurementSDs   = "meas_sds"
	ShockSDs         = "shock_sds"
	InitialStates    = "initial_states"
	MixtureWeights   = "mixture_weights"
	InitialCholcovs  = "initial_cholcovs"
	Transitions      = "transition"
	Kappas           = "kappa"
	InitialControls  = "initial_controls"
	ShockCorrs       = "shock_corrs"
	MeasurementCorrs = "meas_corrs"
	Declared         = "parameters"
	DerivedCategory  = "derived" // in estimates only
)

// NoName fills a name that a row does not need, and Intercept is the name of a constant term.
const (
	NoName    = "-"
	Intercept = "constant"
)

// Key names a row of the parameter table.
type Key struct {
	Category     string
	Period       int
	Name1, Name2 string
	Group        string // empty in a row that all groups share
}

// NewKey names a row.
func NewKey(category string, period int, name1, name2 string) Key {
	return Key{Category: category, Period: period, Name1: name1, Name2: name2}
}

func (k Key) String() string {
	text := fmt.Sprintf("%s,%d,%s,%s", k.Category, k.Period, k.Name1, k.Name2)
	if k.Group != "" {
		return text + "," + k.Group
	}
	return text
}

// Row is a row of the parameter table.
type Row struct {
	Key
	Fixed        bool
	Value        float64 // the fixed value, or a declared start; else NaN
	Lower, Upper float64
	Class        int  // the first of the rows that are tied to this one
	Deviation    bool // a standard deviation: only its square matters
	// Definition is not nil in a row that equals a formula in others. Such a row is Fixed, at a Value that means nothing.
	Definition *Definition
	line       int // of the last constraint on it
}

// Table is the table of a model's parameters and the constraints on them.
type Table struct {
	Rows      []Row
	Simplexes [][]int // rows that sum to one
	Groups    Groups
	// Translate, if not nil, rewrites a table of values that another program laid out.
	Translate   func([]io.ParameterRow) []io.ParameterRow
	defined     []int // the defined rows, each after those that it reads
	definitions func() func(values []float64) []float64
	index       map[Key]int
	searched    int // rows, by all selectors so far
}

// Find returns the position of a row.
func (p *Table) Find(key Key) (row int, found bool) {
	row, found = p.index[key]
	return row, found
}

// Defaults returns the fixed values and declared starts, and NaN for the other rows.
func (p *Table) Defaults() []float64 {
	values := make([]float64, len(p.Rows))
	for i, row := range p.Rows {
		values[i] = row.Value
	}
	return values
}

// Classes returns the groups of tied rows that are not fixed.
func (p *Table) Classes() [][]int {
	var classes [][]int
	position := make([]int, len(p.Rows))
	for i, row := range p.Rows {
		if row.Fixed {
			continue
		}
		if row.Class == i {
			position[i], classes = len(classes), append(classes, nil)
		}
		classes[position[row.Class]] = append(classes[position[row.Class]], i)
	}
	return classes
}

// Free returns the number of free parameters.
func (p *Table) Free() int {
	return len(p.Classes()) - len(p.Eliminate(func(int) float64 { return 1 }))
}

// Dependent is a class whose value follows from others, because weights sum to one.
type Dependent struct {
	Class  int
	Slopes map[int]float64 // its change for a unit change in each other class
}

// Eliminate solves the sum-to-one constraints, each for the class that is
// preferred most. A class with a negative preference stays where it is.
func (p *Table) Eliminate(preference func(class int) float64) []Dependent {
	var solved []Dependent
	substitute := func(into map[int]float64, d Dependent) {
		if weight, used := into[d.Class]; used {
			delete(into, d.Class)
			for class, slope := range d.Slopes {
				into[class] += weight * slope
			}
		}
	}
	for _, simplex := range p.Simplexes {
		sum := map[int]float64{}
		for _, row := range simplex {
			if r := p.Rows[row]; !r.Fixed && preference(r.Class) >= 0 {
				sum[r.Class]++
			}
		}
		for _, d := range solved {
			substitute(sum, d)
		}
		best := -1
		for class, weight := range sum {
			if math.Abs(weight) < 1e-9 {
				delete(sum, class)
			} else if best < 0 || preference(class) > preference(best) || preference(class) == preference(best) && class < best {
				best = class
			}
		}
		if best < 0 {
			continue
		}
		d := Dependent{best, map[int]float64{}}
		for class, weight := range sum {
			if class != best {
				d.Slopes[class] = -weight / sum[best]
			}
		}
		for _, earlier := range solved {
			substitute(earlier.Slopes, d)
		}
		solved = append(solved, d)
	}
	return solved
}

// ListRows names rows, and counts those beyond the first few.
func ListRows(p *Table, rows []int) string {
	const shown = 8
	var names []string
	for _, row := range rows[:min(len(rows), shown)] {
		names = append(names, p.Rows[row].String())
	}
	if len(rows) > shown {
		names = append(names, fmt.Sprintf("and %d more", len(rows)-shown))
	}
	return strings.Join(names, "; ")
}

// ClassOf returns the rows that are tied to a row, itself included.
func (p *Table) ClassOf(row int) (class []int) {
	for i, other := range p.Rows {
		if other.Class == p.Rows[row].Class {
			class = append(class, i)
		}
	}
	return class
}

// Pinned returns a copy of the table in which the rows, and those tied to them, are fixed at the values.
func (p *Table) Pinned(values map[int]float64) *Table {
	if len(values) == 0 {
		return p
	}
	pinned := *p
	pinned.Rows = slices.Clone(p.Rows)
	for row, value := range values {
		for _, member := range p.ClassOf(row) {
			pinned.Rows[member].Fixed, pinned.Rows[member].Value = true, value
		}
	}
	return &pinned
}
