package report

import (
	"fmt"
	"strings"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/report/paper"
)

// verdict opens the page.
type verdict struct {
	Grade              string // good, warned or bad: a class of page.css
	Headline, Stop     string
	Problems, Warnings []string
	Facts              []paper.Fact
}

const distrust = ": these results cannot be trusted."

func (r *Report) headline() string {
	switch identified := len(r.Unidentified) == 0; {
	case r.Trustworthy() && len(r.Warnings) > 0:
		return "Converged and identified, with " + phrase.Count(len(r.Warnings), "warning", "warnings") + "."
	case r.Trustworthy():
		return "Converged and identified, with no warnings."
	case !r.Converged && !identified:
		return "Not converged and not identified" + distrust
	case !r.Converged:
		return "Not converged" + distrust
	case !identified:
		return "Converged, but not identified" + distrust
	}
	return "Converged, but a check failed" + distrust
}

func (r *Report) verdict() verdict {
	v := verdict{Grade: "good", Headline: r.headline(), Problems: r.Problems(), Warnings: r.Warnings,
		Stop: "The search took " + phrase.Count(r.Iterations, "iteration", "iterations") + "."}
	if r.Converged {
		v.Stop = fmt.Sprintf("After %s, the fit %s.", phrase.Count(r.Iterations, "iteration", "iterations"), r.Stop)
	}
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
	v.Facts = paper.Facts(r.Result, len(r.Periods))
	return v
}

func (r *Report) indexTable() paper.Table {
	var notes []string
	if r.indices.Scaling != 1 {
		notes = append(notes, fmt.Sprintf("The chi-square is divided by %.3f, for the sandwich errors.", r.indices.Scaling))
	}
	for _, warning := range r.indices.Warnings {
		notes = append(notes, "Caution: "+strings.ReplaceAll(warning, "χ²", "chi-square")+".")
	}
	return paper.FactTable("Test against the saturated model", strings.Join(notes, " "), paper.IndexFacts(r.indices))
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
	case r.replicates > 0 && r.Cluster != "":
		return fmt.Sprintf("%s. Bootstrap standard errors, from %d resamples of the clusters in %s, in parentheses; intervals are percentiles.", note, r.replicates, r.Cluster)
	case r.replicates > 0:
		return fmt.Sprintf("%s. Bootstrap standard errors, from %d resamples, in parentheses; intervals are percentiles.", note, r.replicates)
	case r.Errors == inference.OPG:
		return note + ". Standard errors, from the outer product of the scores, in parentheses."
	case r.Errors == inference.Sandwich && r.Cluster != "":
		return note + ". Sandwich standard errors, clustered by " + r.Cluster + ", in parentheses."
	case r.Errors == inference.Sandwich:
		return note + ". Sandwich standard errors in parentheses."
	}
	return note + ". Standard errors, from the Hessian, in parentheses."
}
