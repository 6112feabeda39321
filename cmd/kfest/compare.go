package main

import (
	stdio "io"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference/compare"
	"github.com/kfest/kfest/internal/report/paper"
)

func (a *app) compareCommand() *cobra.Command {
	var saturated bool
	command := &cobra.Command{
		Use:   "compare FIT...",
		Short: "Compare fits by AIC, BIC and likelihood-ratio tests",
		Long: `Print a row for each folder from estimate --out, with a likelihood-ratio test against
the fit before it. That the models are nested is your claim. The tests of weighted,
clustered and sandwich fits are scaled.

With --out, the folder also gets the fits side by side, for LaTeX and Markdown.`,
		Example: example("kfest example level demo", "kfest estimate demo/model.yaml demo/data.csv --out demo/fit", "kfest compare demo/fit"),
		Args: func(command *cobra.Command, args []string) error {
			return arguments(0, "FIT")(command, args[:min(len(args), 1)])
		},
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(_ *cobra.Command, args []string) error { return a.compare(args, saturated) },
	}
	command.Flags().BoolVar(&saturated, "saturated", false, "add the test against the saturated model, CFI, TLI and RMSEA; for linear normal models")
	return command
}

func (a *app) compare(dirs []string, saturated bool) error {
	var fits []compare.Fit
	for _, dir := range dirs {
		folder, err := a.loadFit(dir)
		if err != nil {
			return err
		}
		fit, err := folder.ToCompare(a.machine, saturated)
		if err != nil {
			return err
		}
		fits = append(fits, fit)
	}
	c, err := compare.New(fits, saturated)
	if err != nil {
		return err
	}
	tables, note := paper.Comparison(c)
	err = a.emit(a.table("compare", c.Write),
		file{"compare.tex", func(w stdio.Writer) error { return paper.WriteLaTeX(w, tables, note) }},
		file{"compare.md", func(w stdio.Writer) error { return paper.WriteMarkdown(w, tables, note) }})
	if err != nil {
		return err
	}
	for _, note := range c.Notes() {
		a.say("%s", note)
	}
	a.warn(c.Warnings...)
	return a.distrust(c.Problems...)
}
