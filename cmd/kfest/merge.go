package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/study"
	"github.com/kfest/kfest/internal/study/shard"
	"github.com/kfest/kfest/internal/study/slurm"
)

func (a *app) mergeCommand() *cobra.Command {
	const part = "kfest bootstrap demo/model.yaml demo/data.csv --replicates 100 --out demo/shards --shard "
	return &cobra.Command{
		Use:   "merge DIR",
		Short: "Print the result of a study that ran in shards",
		Long: `Print exactly what bootstrap, montecarlo or effects would have printed in one run,
from the folder that its shards have filled. Nothing else is read. The format is
the one that the shards were given, unless --format says otherwise.`,
		Example: example(writeSkills, part+"1/2", part+"2/2", "kfest merge demo/shards"),
		Args:    arguments(0, "DIR"),
		RunE: func(command *cobra.Command, args []string) error {
			folder, err := shard.Open(args[0])
			if err != nil {
				return err
			}
			if !command.Flags().Changed("format") {
				a.format = folder.Format
			}
			summary, err := study.Merge(folder)
			if err != nil {
				return err
			}
			return a.presentStudy(summary, false)
		},
	}
}

// mergeLine is the command that merges a folder, ready to paste into a shell.
func mergeLine(dir string) string {
	if strings.HasPrefix(dir, "-") {
		dir = "./" + dir
	}
	return "kfest merge " + slurm.Quote(dir)
}
