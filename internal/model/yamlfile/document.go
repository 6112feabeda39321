// Package yamlfile reads a YAML file as nodes that know their place, so that
// every mistake in it is reported with a line and a path of keys.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	stdio "io"
	"regexp"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"go.yaml.in/yaml/v3"
)

// Limits on one file.
const (
	MaxBytes   = 1 << 20
	MaxNesting = 32
	MaxNodes   = 1_000_000 // once aliases are expanded
)

// failure unwinds from Node.Fail to Read.
type failure struct{ *mistake.Error }

// Read passes the file's root to interpret. The first Fail on any node ends
// interpret and is returned, so code that walks the nodes checks no errors.
func Read(file string, text []byte, interpret func(root Node)) (err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document, another yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, stdio.EOF) {
		return &mistake.Error{File: file, Cause: "the file is empty", Hint: "`kfest example` has model files to start from"}
	} else if err != nil {
		return syntaxError(file, err)
	}
	defer func() {
		if cause := recover(); cause != nil {
			m, ok := cause.(failure)
			if !ok {
				panic(cause)
			}
			err = m.Error
		}
	}()
	if err := decoder.Decode(&another); err != nil && !errors.Is(err, stdio.EOF) {
		return syntaxError(file, err)
	} else if err == nil && (Node{node: another.Content[0]}).Present() {
		Node{file: file, Line: another.Line}.Fail("remove the --- line", "a second YAML document starts here")
	}
	root := Node{file: file}.child("", document.Content[0])
	budget := MaxNodes
	root.checkSize(root.node, 0, &budget)
	interpret(root)
	return nil
}

var linePrefix = regexp.MustCompile(`^line (\d+): `)

func syntaxError(file string, err error) error {
	e := &mistake.Error{File: file, Hint: "indent with spaces, close every bracket, and quote text that has : # , or a leading *"}
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if match := linePrefix.FindStringSubmatch(cause); match != nil {
		e.Line, _ = strconv.Atoi(match[1])
		cause = cause[len(match[0]):]
	}
	e.Cause = "this is not valid YAML: " + cause
	return e
}

// checkSize follows aliases, so it also stops one that contains itself.
func (n Node) checkSize(at *yaml.Node, depth int, budget *int) {
	n.Line = at.Line
	if depth > MaxNesting {
		n.Fail("a model needs about six", "the file is nested deeper than the limit of %d levels", MaxNesting)
	}
	if *budget--; *budget < 0 {
		n.Fail("use fewer aliases", "the aliases expand to more than the limit of %d values", MaxNodes)
	}
	for _, child := range resolve(at).Content {
		n.checkSize(child, depth+1, budget)
	}
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// Fail reports a mistake at this node, and does not return.
func (n Node) Fail(hint, format string, args ...any) {
	cause := fmt.Sprintf(format, args...)
	if n.path != "" {
		cause = n.path + ": " + cause
	}
	panic(failure{&mistake.Error{File: n.file, Line: n.Line, Cause: cause, Hint: hint}})
}
