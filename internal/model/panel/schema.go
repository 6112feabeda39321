// Package panel binds a table of data to the series and steps of a model.
package panel

import "slices"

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
}

// Measure is a column that an equation explains.
type Measure struct {
	Name   string
	Column int
}

// Layout says how the data name people and periods. Empty names are the defaults.
type Layout struct {
	ID, Period string
	Periods    []string
}

// Role is what a column of the data is used for.
type Role int

// The roles differ in what a missing value means.
const (
	Measurement Role = iota // it is skipped
	Control                 // the row's measurements are skipped
	Driver                  // read by the transition; an error while measurements follow
	Regressor               // read by the system form's observations; an error if the row has any
)

// Column is a column of the data in one role.
type Column struct {
	Name string
	Role Role
	Line int // where the model file first names it
}

// Cell is a value of the data, relative to the step that reads it.
type Cell struct{ Column, Lag int }

// Kind returns which of the model's Steps serves step t.
func (m *Schema) Kind(t int) int { return min(t, len(m.Measures)-1) }

// AddColumn returns the position of a column in a role, which it adds if need be.
func (m *Schema) AddColumn(name string, role Role, line int) int {
	i := slices.IndexFunc(m.Columns, func(c Column) bool { return c.Name == name && c.Role == role })
	if i < 0 {
		i, m.Columns = len(m.Columns), append(m.Columns, Column{name, role, line})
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

// ColumnNames returns the names of the columns in a role.
func (m *Schema) ColumnNames(role Role) (names []string) {
	for _, column := range m.Columns {
		if column.Role == role {
			names = append(names, column.Name)
		}
	}
	return names
}
