package paper

import (
	"strconv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/inference/saturated"
)

// Fact is a named number of a fit.
type Fact struct{ Name, Value string }

// Facts returns a fit's sample size, log-likelihood and criteria. Without periods, the sample is series.
func Facts(r *inference.Result, periods int) []Fact {
	facts := []Fact{{"people", strconv.Itoa(r.Individuals)}, {"periods", strconv.Itoa(periods)}}
	if periods == 0 {
		facts = []Fact{{"series", strconv.Itoa(r.Individuals)}, {"measured steps", strconv.Itoa(r.SampleSize)}}
	}
	return append(facts, Fact{"free parameters", strconv.Itoa(r.Free)},
		Fact{"log-likelihood", Fixed(r.Loglik, 3)}, Fact{"AIC", Fixed(r.AIC(), 2)}, Fact{"BIC", Fixed(r.BIC(), 2)})
}

// FactTable lists facts.
func FactTable(title, note string, facts []Fact) Table {
	table := Table{Title: title, Note: note, Stubs: []string{"statistic"}, Columns: []string{"value"}}
	for _, fact := range facts {
		table.Rows = append(table.Rows, Row{Stubs: []string{fact.Name}, Cells: []Cell{{Value: fact.Value}}})
	}
	return table
}

// IndexFacts returns the test against the saturated model, and the indices that follow from it.
func IndexFacts(x *saturated.Indices) []Fact {
	return []Fact{{"chi-square", Fixed(x.ChiSquare, 3)}, {"degrees of freedom", strconv.Itoa(x.DF)}, {"p-value", Fixed(x.PValue, 3)},
		{"CFI", Fixed(x.CFI, 3)}, {"TLI", Fixed(x.TLI, 3)}, {"RMSEA", Fixed(x.RMSEA, 3)}}
}
