package main

import (
	"bytes"
	"fmt"
	stdio "io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
)

const schemaFile = "configs/model.schema.json"

func exampleNames() (names []string) {
	files, _ := fs.Glob(kfest.Files, "configs/*.yaml") // the pattern is valid
	for _, file := range files {
		names = append(names, strings.TrimSuffix(path.Base(file), ".yaml"))
	}
	return names
}

func embedded(name, source string) file {
	return file{name, func(w stdio.Writer) error {
		text, err := kfest.Files.ReadFile(source)
		if err == nil {
			_, err = w.Write(text)
		}
		return err
	}}
}

func (a *app) exampleCommand() *cobra.Command {
	var schema bool
	command := &cobra.Command{
		Use:   "example [NAME DIR]",
		Short: "List the examples, or write one into a folder",
		Long: `Without arguments, list the examples. With them, write DIR/model.yaml, DIR/data.csv
and DIR/params.csv, the parameters from which the data were simulated.`,
		Example: example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv"),
		Args:    arguments(2, "NAME", "DIR"),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return exampleNames(), cobra.ShellCompDirectiveNoFileComp
			}
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(command *cobra.Command, args []string) error {
			switch {
			case schema && len(args) == 0:
				return a.emit(embedded(path.Base(schemaFile), schemaFile))
			case schema:
				return misuse("run `kfest example --schema > model.schema.json`", "--schema takes no arguments")
			case len(args) == 0:
				return a.emit(a.table("examples", listExamples))
			case len(args) == 1:
				return arguments(0, "NAME", "DIR")(command, args)
			}
			return a.writeExample(args[0], args[1])
		},
	}
	command.Flags().BoolVar(&schema, "schema", false, "print the JSON Schema of model files, for an editor")
	return command
}

// listExamples describes each example by the comment on its first line.
func listExamples(to stdio.Writer, format io.Format) error {
	w := io.NewWriter(to, format, "name", "description")
	for _, name := range exampleNames() {
		text, err := kfest.Files.ReadFile("configs/" + name + ".yaml")
		if err != nil {
			return err
		}
		comment, _, _ := strings.Cut(string(text), "\n")
		w.Text(name)
		w.Text(strings.TrimPrefix(comment, "# "))
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}

func (a *app) writeExample(name, dir string) error {
	if !slices.Contains(exampleNames(), name) {
		return misuse(mistake.Suggest(name, exampleNames()), "there is no example %q", name)
	}
	files := []file{
		embedded("model.yaml", "configs/"+name+".yaml"),
		embedded("data.csv", "testdata/"+name+".csv"),
		embedded("params.csv", "testdata/"+name+".params.csv"),
	}
	for _, f := range files {
		var text bytes.Buffer
		if err := f.write(&text); err != nil {
			return err
		}
		target := filepath.Join(dir, f.name)
		if existing, err := os.ReadFile(target); err == nil && !bytes.Equal(existing, text.Bytes()) {
			return &mistake.Error{File: target, Cause: "a different file is already there", Hint: "name another folder"}
		}
	}
	if err := a.writeFolder(a.ctx, dir, files); err != nil {
		return err
	}
	a.say("%s", fmt.Sprintf("next: kfest estimate %s %s", filepath.Join(dir, "model.yaml"), filepath.Join(dir, "data.csv")))
	return nil
}
