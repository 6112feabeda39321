package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/study"
)

// effectsFlags are all the flags of effects.
type effectsFlags struct {
	params   string
	measures []string
	design   designFlags
	changes  interventionFlags
	study    studyFlags
}

func (a *app) effectsCommand() *cobra.Command {
	var flags effectsFlags
	command := &cobra.Command{
		Use:   "effects FIT|MODEL",
		Short: "Print the effects of an intervention on later factors and outcomes",
		Long: `Simulate the same people with and without the interventions in --raise and --set,
and print the mean effect on each factor and anchored outcome from then on, and on
the --measures. Periods count from 0.

FIT is a folder from estimate --out. Its covariance gives the effects 95% intervals,
and its data give the controls and observed factors. MODEL with --params gives
the effects alone.`,
		Example: example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv --out demo/fit",
			"kfest effects demo/fit --raise investment@0=1,below=0.25"),
		Args: arguments(0, "FIT or MODEL"),
		RunE: func(_ *cobra.Command, args []string) error { return a.effects(args[0], flags) },
	}
	addParamsFlag(command, &flags.params)
	flags.changes.add(command)
	command.Flags().StringSliceVar(&flags.measures, "measures", nil, "also the effects on the expected values of the measures `COLS`: in their units, or as probabilities")
	flags.design.add(command)
	command.Flags().Lookup("people").Usage = "number of `PEOPLE` or series (default enough for 20,000 rows, in whole copies of the data)"
	flags.study.add(command, 500, "draws of the parameters, for the intervals")
	return command
}

func (a *app) effects(path string, flags effectsFlags) error {
	if len(flags.changes.raise)+len(flags.changes.set) == 0 {
		return misuse("give --raise NAME@PERIOD=AMOUNT or --set NAME@PERIOD=VALUE", "there is no intervention")
	}
	if err := a.checkStudy(&flags.study); err != nil {
		return err
	}
	policy := study.Policy{Measures: flags.measures, Backend: a.machine.Backend}
	m, err := a.loadPolicyValues(path, &flags, &policy)
	if err != nil {
		return err
	}
	design, err := a.loadDesign(m, flags.design, policy.Values)
	if err != nil {
		return err
	}
	if policy.Design = design; flags.design.people == 0 {
		design.Series = study.Population(design)
	}
	if policy.Interventions, err = flags.changes.parse(m, design); err != nil {
		return err
	}
	if m.Diffuse != nil {
		a.say("diffuse states have no distribution, so they start at zero")
	}
	s, err := study.NewEffects(policy, a.studyOptions(flags.study))
	if err != nil {
		return err
	}
	return a.conduct(s, flags.study)
}

// loadPolicyValues reads a model and --params, or else a result folder, whose data become the default of --data.
func (a *app) loadPolicyValues(path string, flags *effectsFlags, policy *study.Policy) (*model.Model, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		m, err := a.loadModel(path)
		if err != nil {
			return nil, err
		}
		policy.Values, err = a.loadValues(m, flags.params)
		return m, err
	}
	if flags.params != "" {
		return nil, misuse("leave out --params, or name the model file", "%s is a folder, which has its own parameters", path)
	}
	folder, err := a.loadFit(path)
	if err != nil {
		return nil, err
	}
	policy.Fit, policy.Values = folder.Result, folder.Values
	if flags.design.data == "" && study.NeedsData(folder.Model, len(flags.design.draw)+len(flags.design.drawOnce)) {
		flags.design.data = filepath.Join(path, results.DataFile)
		a.data, a.reading = folder.Options, io.Source{Threads: a.machine.Threads, Decimal: "point"}
	}
	return folder.Model, nil
}
