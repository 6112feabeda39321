package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/study/slurm"
)

// asWords returns a flag as the words of a command line that would set it.
func asWords(flag *pflag.Flag) (words []string) {
	values := []string{flag.Value.String()}
	if flag.Value.Type() == "stringSlice" {
		values[0] = values[0][1 : len(values[0])-1] // a line of CSV in brackets
	} else if list, isList := flag.Value.(pflag.SliceValue); isList {
		values = list.GetSlice()
	}
	for _, value := range values {
		words = append(words, "--"+flag.Name+"="+value)
	}
	return words
}

// announceSettings names what the command line does not show, and the interventions wherever they come from.
func (a *app) announceSettings() {
	var origins, interventions []string
	byOrigin := map[string][]string{}
	a.command.Flags().Visit(func(flag *pflag.Flag) {
		var words []string
		for _, word := range asWords(flag) {
			words = append(words, slurm.Quote(word))
		}
		if origin := a.origins[flag.Name]; origin != "" {
			origins, byOrigin[origin] = append(origins, origin), append(byOrigin[origin], words...)
		}
		if flag.Name == "raise" || flag.Name == "set" {
			interventions = append(interventions, words...)
		}
	})
	for _, origin := range slices.Compact(slices.Sorted(slices.Values(origins))) {
		a.say("from %s: %s", origin, strings.Join(byOrigin[origin], " "))
	}
	if len(interventions) > 0 {
		a.say("interventions in force: %s", strings.Join(interventions, " "))
	}
	a.warnOfSettings(a.ignored...)
}

// warnOfSettings prints warnings that are about this run alone, so no result stores them.
func (a *app) warnOfSettings(warnings ...string) {
	for _, warning := range warnings {
		a.print("kfest: warning: %s", warning)
	}
}

func (a *app) describeFlag(name string) string {
	if origin := a.origins[name]; origin != "" {
		return "--" + name + ", from " + origin + ","
	}
	return "--" + name
}

// warnOfIdleFlags names, once the run is over, the flags that were given and that it never used.
func (a *app) warnOfIdleFlags() {
	flags := a.command.Flags()
	is := func(commands ...string) bool { return slices.Contains(commands, a.command.Name()) }
	has := func(name, value string) bool {
		flag := flags.Lookup(name)
		return flag != nil && flag.Value.String() == value
	}
	onFit := slices.ContainsFunc(a.inputs, func(path string) bool { return strings.HasSuffix(path, results.DataFile) }) && is("effects") && !flags.Changed("data")
	exact := has("likelihood", "exact")
	for _, rule := range []struct {
		flags  string
		idle   bool
		reason string
	}{
		{"wide na decimal encoding sheet", !a.readData || onFit, "no data file of yours is read"},
		{"id period", !a.readData && !is("simulate") || onFit, "no data file of yours is read"},
		{"seed", is("loglik", "filter", "bench") && !exact || is("adapt", "example", "merge", "compare"), "nothing is drawn at random"},
		{"approximation-check", exact, "the likelihood is exact"},
		{"checkpoint-every", a.out == "", "checkpoints need --out"},
		{"sbatch", !flags.Changed("slurm"), "there is no --slurm"},
		{"cluster", is("loglik", "check") || has("se", "none"), "no standard errors are computed"},
		{"weights", has("by-id", "true"), "--by-id prints unweighted values"},
		{"replicates", is("effects") && flags.Changed("params"), "--params has no covariance to draw from"},
		{"out format", is("example") && (flags.NArg() > 0 || has("schema", "true")), "no table is printed"},
	} {
		for name := range strings.FieldsSeq(rule.flags) {
			if rule.idle && flags.Changed(name) {
				a.warnOfSettings(a.describeFlag(name) + " has no effect on this run: " + rule.reason)
			}
		}
	}
}
