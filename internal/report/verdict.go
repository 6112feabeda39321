package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/report/paper"
)

// verdict opens the page.
type verdict struct {
	Grade              string // good, warned or bad: a class of page.css
	Headline, Stop     string
	Problems, Warnings []string
	Facts              []fact
}

type fact struct{ Name, Value string }

func (r *Report) headline() string {
	const distrust = ": these results cannot be trusted."
	switch identified := len(r.Unidentified) == 0; {
	case !r.Converged && !identified:
		return "Not converged and not identified" + distrust
	case !r.Converged:
		return "Not converged" + distrust
	case !identified:
		return "Converged, but not identified" + distrust
	case !r.Trustworthy():
		return "Converged, but a check failed" + distrust
	case len(r.Warnings) > 0:
		return "Converged and identified, with " + phrase.Count(len(r.Warnings), "warning", "warnings") + "."
	}
	return "Converged and identified, with no warnings."
}

func (r *Report) verdict() verdict {
	v := verdict{Grade: "good", Headline: r.headline(), Problems: slices.Concat(r.Unidentified, r.Failures), Warnings: r.Warnings,
		Stop: fmt.Sprintf("After %s, the fit %s.", phrase.Count(r.Iterations, "iteration", "iterations"), r.Stop)}
	if !r.Trustworthy() {
		v.Grade = "bad"
	} else if len(r.Warnings) > 0 {
		v.Grade = "warned"
	}
	if len(r.Optima) > 0 {
		v.Stop += fmt.Sprintf(" The starts ended at %s; %d reached this one.", phrase.Count(len(r.Optima), "optimum", "distinct optima"), r.Optima[0].Starts)
	}
	if s := r.Simulation; s.Draws > 0 {
		v.Stop += fmt.Sprintf(" The likelihood is the exact one, from %d draws each, with a simulation error of %.2g.", s.Draws, s.SimulationError)
	}
	if note := r.ApproximationNote(); note != "" {
		v.Stop += " Approximation check: " + note + "."
	}
	v.Facts = []fact{{"people", strconv.Itoa(r.Individuals)}, {"periods", strconv.Itoa(len(r.Periods))}}
	if !r.Model.Grid {
		v.Facts = []fact{{"series", strconv.Itoa(r.Individuals)}, {"measured steps", strconv.Itoa(r.SampleSize)}}
	}
	v.Facts = append(v.Facts, fact{"free parameters", strconv.Itoa(r.Free)},
		fact{"log-likelihood", paper.Fixed(r.Loglik, 3)}, fact{"AIC", twoDecimals(r.AIC())}, fact{"BIC", twoDecimals(r.BIC())})
	return v
}

// errorsNote says what stands in the tables of estimates.
func (r *Report) errorsNote() string {
	note := "Maximum likelihood estimates"
	if r.Options.Weight != "" {
		note += ", weighted by " + r.Options.Weight
	}
	switch {
	case r.Covariance == nil:
		return note + ", without standard errors."
	case r.Errors == inference.OPG:
		return note + ". Standard errors, from the outer product of the scores, in parentheses."
	case r.Errors == inference.Sandwich && r.Cluster != "":
		return note + ". Sandwich standard errors, clustered by " + r.Cluster + ", in parentheses."
	case r.Errors == inference.Sandwich:
		return note + ". Sandwich standard errors in parentheses."
	}
	return note + ". Standard errors, from the Hessian, in parentheses."
}
