package simulate

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// Intervention changes a state, or a column that the transition reads, in one
// period: after the transition into it and before its measurements.
type Intervention struct {
	Name   string
	Period int     // counting from 0
	Amount float64 // added, or with Set the new value
	Set    bool
	SD     float64 // of a normal draw for each person, added to Amount
	Below  float64 // only those below this quantile of the variable are changed; 1 is everyone
}

// ParseIntervention reads NAME@PERIOD=AMOUNT[,sd=SD][,below=QUANTILE] for a model of so many steps.
func ParseIntervention(m *model.Model, text string, set bool, steps int) (Intervention, error) {
	v := Intervention{Set: set, Below: 1}
	fail := func(hint, format string, args ...any) (Intervention, error) {
		return v, &mistake.Error{Cause: fmt.Sprintf("the intervention %q: ", text) + fmt.Sprintf(format, args...), Hint: hint}
	}
	const form = "write NAME@PERIOD=AMOUNT, and if you like ,sd=SD and ,below=QUANTILE"
	at := strings.LastIndex(text, "@")
	if at < 0 {
		return fail(form, "it names no period")
	}
	v.Name = strings.TrimSpace(text[:at])
	for i, field := range strings.Split(text[at+1:], ",") {
		key, number, _ := strings.Cut(strings.ReplaceAll(field, " ", ""), "=")
		x, err := strconv.ParseFloat(number, 64)
		switch {
		case err != nil || !numbers.IsFinite(x):
			return fail(form, "%q is not a number", number)
		case i == 0:
			if v.Period, err = strconv.Atoi(key); err != nil || v.Period < 0 || v.Period >= steps {
				return fail(fmt.Sprintf("periods count from 0 to %d, as in the parameter table", steps-1), "there is no period %q", key)
			}
			v.Amount = x
		case key == "sd" && x >= 0:
			v.SD = x
		case key == "below" && x > 0 && x <= 1:
			v.Below = x
		default:
			return fail("after the amount come sd (zero or more) and below (above 0, at most 1)", "cannot use %q", field)
		}
	}
	known := slices.Clone(m.Shown())
	for _, column := range m.Columns {
		if column.Role == panel.Driver {
			known = append(known, column.Name)
		}
	}
	if !slices.Contains(known, v.Name) {
		return fail(mistake.Suggest(v.Name, known), "%q is not a factor, a state or an input of the transition", v.Name)
	}
	if state := slices.Index(m.States, v.Name); state >= 0 && !m.Exists(v.Period, state) {
		return fail("name an earlier period", "%s does not exist in period %d, where nothing measures it", v.Name, v.Period)
	}
	return v, nil
}

// intervene applies period t's interventions on the states that are due. A column's position is −1.
func (r *simulationRun) intervene(t int, active []int, due func(state int) bool) {
	for k, v := range r.Interventions {
		state := slices.Index(r.model.States, v.Name)
		if v.Period != t || !due(state) {
			continue
		}
		onStates := state >= 0
		column := slices.IndexFunc(r.model.Columns, func(c panel.Column) bool { return c.Name == v.Name && c.Role == panel.Driver })
		before := make([]float64, len(active))
		for i, series := range active {
			if onStates {
				before[i] = r.State(series, t)[state]
			} else {
				before[i] = r.Value(column, series, t)
			}
		}
		cutoff, random := math.Inf(1), Stream(r.Seed, interventionStream, k)
		if v.Below < 1 {
			cutoff = numbers.Sorted(before).Quantile(v.Below, numbers.Covering)
		}
		for i, series := range active {
			after := math.FMA(v.SD, random.NormFloat64(), v.Amount)
			if !v.Set {
				after += before[i]
			}
			switch {
			case !(before[i] <= cutoff):
			case onStates:
				r.State(series, t)[state] = after
			default:
				r.SetNamed(v.Name, series, t, after)
			}
		}
	}
}
