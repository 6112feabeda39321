package main

import (
	stdio "io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/results"
)

func (a *app) profileCommand() *cobra.Command {
	var options inference.ProfileOptions
	var selectors []string
	command := &cobra.Command{
		Use:   "profile FIT",
		Short: "Print likelihood intervals for some estimates of a fit",
		Long: `Print the values of each chosen estimate, or derived quantity, that a likelihood-ratio
test does not reject, with all other parameters estimated anew at each value.

FIT is a folder from estimate --out. An end that the data do not bound is empty, with
a warning. If a profile meets a higher optimum than the fit's, the exit code is 3.`,
		Example: example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv --out demo/fit",
			"kfest profile demo/fit --rows category=transition,name2=phi --rows name1=elasticity"),
		Args:              arguments(0, "FIT"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(_ *cobra.Command, args []string) error { return a.profile(args[0], selectors, options) },
	}
	command.Flags().StringArrayVar(&selectors, "rows", nil, "the estimates that match `KEY=VALUE,...`, with the keys category, period, name1, name2 and group; may be repeated")
	command.Flags().Float64Var(&options.Level, "level", 0.95, "the intervals' confidence `LEVEL`")
	command.Flags().BoolVar(&options.Curve, "curve", false, "print points of the profile log-likelihood instead")
	return command
}

func (a *app) profile(dir string, selectors []string, options inference.ProfileOptions) error {
	switch {
	case len(selectors) == 0:
		return misuse("choose some, as in --rows category=transition,name2=phi", "there are no rows to profile")
	case !(options.Level >= 0.1 && options.Level <= 0.999999):
		return misuse("give a share from 0.1 to 0.999999, such as 0.95", "--level is %v", options.Level)
	}
	folder, err := a.loadFit(dir)
	if err != nil {
		return err
	}
	table := folder.Estimates()
	positions, err := inference.SelectEstimates(table, selectors)
	if err != nil {
		return err
	}
	line, began := a.newStatusLine(), time.Now()
	defer line.clear()
	var profiles []inference.Profile
	options.Progress = func(of params.Key, value float64) {
		line.show("%d of %d: %s at %.4g", len(profiles)+1, len(positions), of, value)
	}
	profiler, err := folder.Profiler(a.machine, options)
	if err != nil {
		return err
	}
	for _, position := range positions {
		p, err := profiler.Profile(a.ctx, position, table[position])
		if err != nil {
			return err
		}
		profiles = append(profiles, p)
	}
	line.clear()
	a.say("%s at the %.6g%% level in %.2f s", phrase.Count(len(profiles), "likelihood interval", "likelihood intervals"), 100*options.Level, time.Since(began).Seconds())
	return a.presentProfiles(folder, profiler, profiles)
}

func (a *app) presentProfiles(folder *results.Folder, profiler *inference.Profiler, profiles []inference.Profile) error {
	grouped := folder.Model.Params.Grouped()
	files := []file{a.table("profile", func(w stdio.Writer, format io.Format) error {
		return results.WriteProfiles(w, format, grouped, profiles)
	})}
	if profiler.Curve {
		files = slices.Insert(files, 0, a.table("profile-curve", func(w stdio.Writer, format io.Format) error {
			return results.WriteProfileCurves(w, format, grouped, profiles)
		}))
	}
	problems := folder.Problems()
	for _, p := range profiles {
		if problems = append(problems, p.Problems...); profiler.Robust && p.Scale > 0 {
			a.say("  %s: the likelihood ratio is divided by %.3f, its sandwich variance over the Hessian's", p.Key, p.Scale)
		}
		a.warn(p.Warnings...)
	}
	if higher := profiler.Higher; higher != nil {
		files = append(files, tableAs(io.CSV, "higher-optimum", func(w stdio.Writer, format io.Format) error {
			return results.WriteColumns(w, format, folder.Model.Params, []string{"value"}, higher.Values)
		}))
		problems = append(problems, "estimate again with --start from higher-optimum.csv, which profile writes under --out, or with more --starts")
	}
	if err := a.emit(files[0], files[1:]...); err != nil {
		return err
	}
	return a.distrust(problems...)
}
