package main

import (
	"strings"
	"time"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
)

func (a *app) summarize(r *inference.Result, l likelihood.Likelihood, listOptima bool, took time.Duration) {
	sample := phrase.Count(r.Individuals, "person", "people")
	if !r.Model.Grid {
		sample = phrase.Count(r.Individuals, "series", "series") + ", " + phrase.Count(r.SampleSize, "observed step", "observed steps")
	}
	a.say("%s on %s: %s, %s", r.Model.File, l.Panel().File, sample, phrase.Count(r.Free, "free parameter", "free parameters"))
	a.say("  periods, in order: %s", periodsInOrder(l.Panel()))
	a.say("  log-likelihood %.6f, AIC %.2f, BIC %.2f", r.Loglik, r.AIC(), r.BIC())
	if r.Converged {
		a.say("  %s", r.Stop)
	}
	errors := string(r.Errors)
	if a.data.Cluster != "" && r.Errors == inference.Sandwich {
		errors += ", clustered by " + a.data.Cluster
	}
	a.say("  standard errors: %s", errors)
	a.describeSimulation("  ", r.Simulation)
	if note := r.ApproximationNote(); note != "" {
		a.say("  %s", note)
	}
	a.say("  %d iterations and %d evaluations in %.2f s (%s, %s)", r.Iterations, r.Evaluations, took.Seconds(),
		l.Machine().Backend, phrase.Count(a.machine.Threads, "thread", "threads"))
	if notice := kernel.SlowNotice(a.machine.Backend); notice != "" {
		a.say("  %s", notice)
	}
	a.describeStarts(r, listOptima)
}

// periodsInOrder lists those of the longest series.
func periodsInOrder(data *panel.Panel) string {
	longest := 0
	for series := range data.Series() {
		if data.Len(series) > data.Len(longest) {
			longest = series
		}
	}
	const mostListed = 24
	var labels []string
	for t, steps := 0, data.Len(longest); t < steps; t++ {
		if steps > mostListed && t == 4 {
			labels, t = append(labels, "..."), steps-2
		}
		labels = append(labels, data.Period(longest, t))
	}
	return strings.Join(labels, ", ")
}

func (a *app) describeStarts(r *inference.Result, list bool) {
	switch {
	case r.Starts <= 1:
		a.say("  one start; --starts N looks for other optima")
		return
	case r.Agreed == r.Starts:
		a.say("  all %d starts agreed", r.Starts)
	default:
		a.say("  %d of %d starts agreed on this optimum", r.Agreed, r.Starts)
	}
	const shortList = 3
	if !list && (len(r.Optima) == 1 || len(r.Optima) > shortList) {
		return
	}
	for _, optimum := range r.Optima {
		note := ""
		if !optimum.Converged {
			note = ", not converged"
		}
		if r.Draws > 0 {
			note += ", by the filter"
		}
		a.say("    log-likelihood %.6f from %s%s", optimum.Loglik, phrase.Count(optimum.Starts, "start", "starts"), note)
	}
}
