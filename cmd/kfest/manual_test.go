//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// shell runs commands in a folder, and returns all that they print.
func shell(t *testing.T, dir, commands string) string {
	t.Helper()
	command := exec.Command("sh", "-ec", commands)
	command.Dir = dir
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s\n%v: %.2000s", commands, err, output)
	}
	return string(output)
}

func TestEveryHelpEndsWithAnExampleThatRuns(t *testing.T) {
	root := new(app).rootCommand()
	for _, command := range append(root.Commands(), root) {
		var help bytes.Buffer
		run(append(strings.Fields(command.CommandPath())[1:], "--help"), nil, &help, os.Stderr)
		_, commands, found := strings.Cut(help.String(), "\nExample:\n")
		if !found || !strings.Contains(commands, command.CommandPath()) {
			t.Errorf("%s has no example of itself:\n%s", command.CommandPath(), &help)
		}
		shell(t, t.TempDir(), commands)
	}
}

var fencedBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

// In these pages every sh block runs, and each line of a text block after it is
// in its output, with "..." standing for anything.
func TestTheManualsCommandsRun(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range []string{"../../README.md", "../../docs/tutorial.md"} {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		dir, output, blocks := t.TempDir(), "", 0
		shell(t, dir, "ln -s "+strconv.Quote(root+"/configs")+" "+strconv.Quote(root+"/testdata")+" .")
		for _, block := range fencedBlock.FindAllStringSubmatch(string(text), -1) {
			switch language, content := block[1], block[2]; language {
			case "sh":
				// This test is itself the build and the test run.
				content = strings.NewReplacer("go run ./cmd/kfest", "kfest", "go install ", ": ", "go test ", ": ").Replace(content)
				output, blocks = shell(t, dir, content+"pwd"), blocks+1
				dir = strings.TrimSpace(output[strings.LastIndex(strings.TrimSpace(output), "\n")+1:])
			case "text":
				for line := range strings.Lines(content) {
					pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), `\.\.\.`, ".*")
					if !regexp.MustCompile(pattern).MatchString(output) {
						t.Errorf("%s shows %q, but the output is\n%.2000s", page, line, output)
					}
				}
			}
		}
		if blocks == 0 {
			t.Errorf("%s has no commands", page)
		}
	}
}
