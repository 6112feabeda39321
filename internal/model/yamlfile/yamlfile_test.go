package yamlfile

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io/mistake"
)

func TestValuesAreReadAsWritten(t *testing.T) {
	const text = `
base: &base {a: 1, b: 2}
merged: {b: 3, <<: *base}
names: [y, no, 007, " padded "]
one: alone
nested: [[a], b]
numbers: {small: 1e-3, open: -.inf, whole: 4.0, empty: ~}
flags: [yes, Off, TRUE]
`
	err := Read("f.yaml", []byte(text), func(root Node) {
		merged, numbers, flags := root.Get("merged"), root.Get("numbers"), root.Get("flags").Items()
		got := fmt.Sprintln(merged.Entries()[0].Name, merged.Get("b").Number(), merged.Get("a").Number(), len(merged.Entries()),
			root.Get("names").Names(), root.Get("one").Names(), root.Get("nested").IsListOfLists(), root.Get("names").IsListOfLists(),
			numbers.Get("small").Number(), numbers.Get("open").NumberOr(math.Inf(-1)), numbers.Get("whole").Int(0, 4), numbers.Get("empty").NumberOr(7),
			flags[0].Bool(), flags[1].Bool(), flags[2].Bool(), root.Get("absent").Get("deeper").Bool(), root.Get("one").Absent().Present(), root.Get("one").Line)
		if want := "b 3 1 2 [y no 007 padded] [alone] true false 0.001 -Inf 4 7 true false true false false 5\n"; got != want {
			t.Errorf("got  %swant %s", got, want)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAMistakeHasItsLinePathAndHint(t *testing.T) {
	value := func(root Node) Node { return root.Get("a").Items()[1].Get("b") }
	in := func(b string) string { return "a:\n  - 0\n  - b: " + b + "\n" }
	nothing := func(Node) {}
	for _, c := range []struct {
		text string
		read func(root Node)
		line int
		says string
	}{
		{in("x"), func(root Node) { value(root).Number() }, 3, `a[1].b: expected a finite number, found "x"`},
		{in(".nan"), func(root Node) { value(root).Number() }, 3, "finite number"},
		{in(".inf"), func(root Node) { value(root).NumberOr(math.Inf(-1)) }, 3, "finite number"},
		{in("2.5"), func(root Node) { value(root).Int(0, 9) }, 3, "whole number"},
		{in("10"), func(root Node) { value(root).Int(0, 9) }, 3, "limit of 9"},
		{in("maybe"), func(root Node) { value(root).Bool() }, 3, "true or false"},
		{in("[x]"), func(root Node) { value(root).Text() }, 3, "found a list"},
		{in("{x: 1}"), func(root Node) { value(root).Items() }, 3, "expected a list, found a map"},
		{in("[x, x]"), func(root Node) { value(root).Names() }, 3, `a[1].b[1]: "x" is listed twice`},
		{in(""), func(root Node) { value(root).Required("b: 1") }, 3, "a[1].b: this is missing"},
		{"a: 1\ncolour: 2", func(root Node) { root.Only("a", "color") }, 2, `did you mean "color"`},
		{"a: 1\nb: 2\na: 3", func(root Node) { root.Entries() }, 3, "already on line 1"},
		{"a: 1\n---\nb: 2", nothing, 2, "second YAML document"},
		{"a: 1\nb: c: d", nothing, 2, "not valid YAML"},
		{"# only a comment", nothing, 0, "empty"},
		{"a: &a [*a]", nothing, 1, "nested deeper"},
	} {
		var e *mistake.Error
		if err := Read("f.yaml", []byte(c.text), c.read); !errors.As(err, &e) || e.File != "f.yaml" || e.Line != c.line || e.Hint == "" ||
			!strings.Contains(e.Cause+"; "+e.Hint, c.says) {
			t.Errorf("%q gives %#v, want %q on line %d", c.text, err, c.says, c.line)
		}
	}
}

func TestOnlyAFailureBecomesAnError(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "a bug" {
			t.Errorf("the panic is %v", cause)
		}
	}()
	t.Errorf("a panic became the error %v", Read("f.yaml", []byte("a: 1"), func(Node) { panic("a bug") }))
}
