package main

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/cmd/kfest/heap"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
)

// The Makefile sets these; otherwise they come from Go's own build information.
var version, commit string

// usageTemplate is cobra's, but with the example last.
const usageTemplate = `Usage:
  {{if .HasAvailableSubCommands}}{{.CommandPath}} COMMAND [flags]{{else}}{{.UseLine}}{{end}}{{if .HasAvailableSubCommands}}

Commands:{{range .Commands}}{{if .IsAvailableCommand}}
  {{rpad .Name .NamePadding}} {{.Short}}{{end}}{{end}}{{end}}{{if .HasAvailableLocalFlags}}

Flags:
{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}{{end}}{{if .HasAvailableInheritedFlags}}

Common flags (also from KFEST_* variables or --config):
{{.InheritedFlags.FlagUsages | trimTrailingWhitespaces}}{{end}}{{if .HasExample}}

Example:
{{.Example}}{{end}}
`

// example indents the lines of a command's example. Most begin by writing the files that they read.
func example(lines ...string) string { return "  " + strings.Join(lines, "\n  ") }

const writeSkills = "kfest example skills demo"

func (a *app) rootCommand() *cobra.Command {
	var showVersion bool
	root := &cobra.Command{
		Use:   "kfest",
		Short: "Estimate state-space and dynamic latent factor models by maximum likelihood",
		Long: `kfest estimates state-space and dynamic latent factor models by maximum likelihood.

Standard output holds a command's table; everything for people goes to standard
error. The exit code is 0 if the result can be used, 1 if the machine failed,
2 for bad flags, model or data, and 3 if results were written but cannot be trusted.`,
		Example:       example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv"),
		SilenceErrors: true,
		SilenceUsage:  true,
		// cobra's own --version goes through a template, which costs as much as all the rest of starting.
		RunE: func(root *cobra.Command, _ []string) error {
			if !showVersion {
				return root.Help()
			}
			_, err := fmt.Fprintln(a.stdout, a.describeBuild(root))
			return err
		},
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if !command.HasParent() {
				a.started = true
				return nil
			}
			if err := a.readSettings(command); err != nil {
				return err
			}
			if err := cmp.Or(command.ValidateRequiredFlags(), command.ValidateFlagGroups()); err != nil {
				return err
			}
			a.started = true
			return a.begin(command)
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetUsageTemplate(usageTemplate)
	root.Flags().BoolVarP(&showVersion, "version", "v", false, "print the version, the commit and the back end")
	a.addSettings(root)
	root.AddCommand(
		a.estimateCommand(),
		a.checkCommand(),
		a.filterCommand(),
		a.simulateCommand(),
		a.loglikCommand(),
		a.bootstrapCommand(),
		a.monteCarloCommand(),
		a.effectsCommand(),
		a.compareCommand(),
		a.profileCommand(),
		a.mergeCommand(),
		a.reportCommand(),
		a.adaptCommand(),
		a.benchCommand(),
		a.exampleCommand(),
	)
	eachFlag(root, readInBaseTen)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Example = example("kfest completion bash > kfest.bash")
		for _, shell := range completion.Commands() {
			shell.Example = example("kfest completion " + shell.Name() + " > kfest." + shell.Name())
		}
	}
	return root
}

// begin says what is in force, and tries --out before any long work.
func (a *app) begin(command *cobra.Command) error {
	if strings.HasPrefix(command.Name(), "__complete") || strings.Contains(command.CommandPath(), "completion") || command.Name() == "help" {
		return nil
	}
	a.command = command
	heap.Prepare()
	a.announceSettings()
	if a.out == "" || command.Name() == "example" {
		return nil
	}
	return io.NewFolder(a.out, nil).Probe()
}

func (a *app) describeBuild(root *cobra.Command) string {
	release, revision := version, commit
	if info, ok := debug.ReadBuildInfo(); ok {
		release = cmp.Or(release, info.Main.Version)
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				revision = cmp.Or(revision, setting.Value)
			}
		}
	}
	backend := kernel.Best()
	if a.readSettings(root) == nil {
		backend = a.machine.Backend
	}
	return fmt.Sprintf("kfest %s, commit %s, back end %s", cmp.Or(release, "(devel)"), cmp.Or(revision, "unknown"), kernel.InUse(backend))
}

// arguments accepts the named arguments, of which the last few may be left out.
func arguments(optional int, names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		usage := "the usage is `" + command.UseLine() + "`"
		if len(args) < len(names)-optional {
			return misuse(usage, "%s is missing", names[len(args)])
		}
		if len(args) > len(names) {
			return misuse(usage, "the argument %q is one too many", args[len(names)])
		}
		return nil
	}
}
