package main

import (
	"cmp"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/report"
	"github.com/kfest/kfest/internal/study"
)

func (a *app) reportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "report DIR",
		Short: "Turn a result folder into an HTML page, and tables for a paper",
		Long: `Turn the folder of an estimate --out DIR into DIR/report.html: one page with the verdict,
the estimates, plots of the model and checks of its fit, which needs no network. The folder
of a bootstrap gives the same page, with its standard errors and percentile intervals.

Beside it go the estimates for LaTeX and Markdown, and the numbers behind every plot,
in files named report-*. With --out they all go to that folder instead. If the fit
cannot be trusted, the page says so first, and the exit code is 3.`,
		Example:           example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv --out demo/fit", "kfest report demo/fit"),
		Args:              arguments(0, "DIR"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(_ *cobra.Command, args []string) error { return a.report(args[0]) },
	}
}

// loadReport analyses the folder of an estimate, or else of a bootstrap.
func (a *app) loadReport(dir string) (*report.Report, error) {
	if study.IsOnlyStudy(dir) {
		bootstrap, err := study.OpenBootstrap(dir)
		if err != nil {
			return nil, err
		}
		a.inputs = append(a.inputs, bootstrap.Paths()...)
		return report.OfBootstrap(bootstrap, a.machine, a.seed)
	}
	folder, err := a.loadFit(dir)
	if err != nil {
		return nil, err
	}
	return report.New(folder, a.machine, a.seed)
}

func (a *app) report(dir string) error {
	r, err := a.loadReport(dir)
	if err != nil {
		return err
	}
	var files []file
	for _, f := range r.Files(a.format) {
		files = append(files, file{f.Name, f.Write})
	}
	out := cmp.Or(a.out, dir)
	if err := a.writeFolder(a.ctx, out, files); err != nil {
		return err
	}
	a.say("wrote %s, and %d files of tables beside it", filepath.Join(out, report.PageFile), len(files)-1)
	return a.distrust(r.Problems()...)
}
