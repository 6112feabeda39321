package main

import (
	stdio "io"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/results"
)

func (a *app) checkCommand() *cobra.Command {
	var start string
	command := &cobra.Command{
		Use:   "check MODEL [DATA]",
		Short: "Validate a model and its data, and print start values",
		Long: `Describe the model and the data, say whether the model is identified, and print
the start values, which can be edited and given to --start or --params.
Without DATA, identification is judged for complete data.`,
		Example: example(writeSkills, "kfest check demo/model.yaml demo/data.csv"),
		Args:    arguments(1, "MODEL", "DATA"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.check(args, start) },
	}
	addStartFlag(command, &start)
	a.addSamplingFlags(command)
	return command
}

func (a *app) check(args []string, startPath string) error {
	judge := a.checkWithData
	if len(args) == 1 {
		judge = a.checkAlone
	}
	line := a.newStatusLine()
	r, description, err := judge(args, startPath, line.progress)
	line.clear()
	if err != nil {
		return err
	}
	err = a.emit(a.table("start", func(w stdio.Writer, format io.Format) error {
		return results.WriteColumns(w, format, r.Model.Params, []string{"value"}, r.Values)
	}))
	if err != nil {
		return err
	}
	for _, line := range append(r.Model.Describe(), description...) {
		a.say("%s", line)
	}
	a.warn(r.Warnings...)
	return a.distrust(r.Unidentified...)
}

func (a *app) checkWithData(args []string, startPath string, progress func(optimize.Progress)) (*inference.Result, []string, error) {
	l, start, err := a.loadToFit(args, startPath)
	if err != nil {
		return nil, nil, err
	}
	r, err := inference.Check(a.ctx, l, start, progress)
	if err != nil {
		return nil, nil, err
	}
	description := l.Panel().Describe()
	if len(r.Unidentified) == 0 {
		description = append(description, "the model is identified on these data")
	}
	return r, description, nil
}

func (a *app) checkAlone(args []string, startPath string, progress func(optimize.Progress)) (*inference.Result, []string, error) {
	m, err := a.loadModel(args[0])
	if err != nil {
		return nil, nil, err
	}
	start, err := a.loadStart(m, startPath)
	if err != nil {
		return nil, nil, err
	}
	r, judged, err := inference.CheckModel(a.ctx, m, start, a.machine, progress)
	switch {
	case err != nil:
		return nil, nil, err
	case !judged:
		r.Warnings = append(r.Warnings, "the model cannot be simulated from neutral values, so judging its identification needs DATA")
	case len(r.Unidentified) == 0:
		return r, []string{"the model is identified if the data are complete"}, nil
	}
	return r, nil, nil
}
