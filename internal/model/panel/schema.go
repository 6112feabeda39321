// Package panel binds a table of data to the series and steps of a model.
package panel

import (
	"slices"

	"github.com/kfest/kfest/internal/model/family"
)

// Schema is what a model asks of its data.
type Schema struct {
	File    string // the model's
	Layout  Layout
	Columns []Column
	// Grid gives every person every one of the model's periods. Otherwise series have any length.
	Grid bool
	// Measures lists those of each period, or of the first step and every later one.
	Measures [][]Measure
	// StartColumns are those on which the first state depends.
	StartColumns        []int
	TransitionReadsData bool
	// OtherNames are what a name in a formula can mean beside a column.
	OtherNames []string
	// Optional columns are read only if the data have them or a simulation draws them. They then join Columns, and OnAdoption is called.
	Optional   []Column
	OnAdoption func()
	// Current lists, by period of a grid, the drivers that are read in that period itself.
	Current [][]Need
	// Inspect, if set, returns warnings about data that are not a design.
	Inspect func(*Panel) []string
}

// Measure is a column that an equation explains.
type Measure struct {
	Name   string
	Column int
	Family family.Family // nil is Gaussian
	Extra  []int         // the family's further columns
	// Unread are the regressors on which neither the measure's mean nor its noise depends.
	Unread []int
	// KeepsNoise reports whether no parameter can take the noise's variance to zero. It may be nil.
	KeepsNoise func() bool
}

func (m Measure) spec() *family.Spec {
	if m.Family == nil {
		return family.Gaussian.Spec()
	}
	return m.Family.Spec()
}

func (m Measure) isContinuous() bool { return m.spec().Kind == family.Continuous }

func (m Measure) keepsNoise() bool { return m.KeepsNoise != nil && m.KeepsNoise() }

// ends returns the columns of a censored measure's interval, which stands in for a missing value.
func (m Measure) ends() []int {
	if m.Extra != nil && m.spec().Kind == family.Censored {
		return m.Extra
	}
	return nil
}

// Need says that a column must have a value wherever one of the Measures, which are columns too, has one.
type Need struct {
	Column   int
	Measures []int
}

// Layout says how the data name people and periods. Empty names are the defaults.
type Layout struct {
	ID, Period string
	Periods    []string
	AbsentRows AbsentRows
}

// AbsentRows says what a period without a row means in a series. The default is to skip it, with a warning.
type AbsentRows string

// The values of data.absent_rows.
const (
	AbsentSkip    AbsentRows = "skip"    // each row is a step
	AbsentMissing AbsentRows = "missing" // each period is a step, as it always is in a grid
)

// Role is what a column of the data is used for.
type Role int

// The roles differ in what a missing value means.
const (
	Measurement Role = iota // it is skipped
	Control                 // the row's measurements are skipped
	Driver                  // read by the transition; an error while measurements follow
	Regressor               // read by the system form's observations; an error if the row has one that reads it
	Trials                  // of a binomial measure; an error if that has a value
	Initial                 // the person's first value counts in every period; an error if there is none
	Group                   // likewise, as a position in Levels; it may not vary
)

// Column is a column of the data in one role.
type Column struct {
	Name   string
	Role   Role
	Line   int      // where the model file first names it
	Levels []string // of a Group
}

// Cell is a value of the data, relative to the step that reads it.
type Cell struct{ Column, Lag int }

// Kind returns which of the model's Steps serves step t.
func (m *Schema) Kind(t int) int { return min(t, len(m.Measures)-1) }

// AddColumn returns the position of a column in a role, which it adds if need be.
func (m *Schema) AddColumn(name string, role Role, line int) int {
	i := slices.IndexFunc(m.Columns, func(c Column) bool { return c.Name == name && c.Role == role })
	if i < 0 {
		i, m.Columns = len(m.Columns), append(m.Columns, Column{Name: name, Role: role, Line: line})
	}
	return i
}

// Covariates returns the names of the columns that a simulation must be given.
func (m *Schema) Covariates() []string {
	var names []string
	for _, column := range m.Columns {
		if column.Role != Measurement && !slices.Contains(names, column.Name) {
			names = append(names, column.Name)
		}
	}
	return names
}

// IsPeriod reports whether a column is the period itself, which NewDesign fills in.
func (m *Schema) IsPeriod(name string) bool {
	_, period := m.Names(Options{})
	return name == period
}

// ColumnNames returns the names of the columns in a role.
func (m *Schema) ColumnNames(role Role) (names []string) {
	for _, column := range m.Columns {
		if column.Role == role {
			names = append(names, column.Name)
		}
	}
	return names
}
