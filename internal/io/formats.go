package io

import (
	"bytes"
	"strings"

	"github.com/kfest/kfest/internal/io/delimited"
	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/parquet"
	"github.com/kfest/kfest/internal/io/spss"
	"github.com/kfest/kfest/internal/io/stata"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/kfest/kfest/internal/io/xlsx"
)

// ReadText reads a small text file, such as a model, as UTF-8 with LF line
// ends and no byte-order mark.
func ReadText(src Source, maxBytes int64) ([]byte, error) {
	in, err := input.Open(src)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	text, err := in.Text(src.Encoding)
	if err != nil {
		return nil, err
	}
	data, err := input.ReadAtMost(text, in.Name, maxBytes, "check the order of the arguments")
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, &mistake.Error{File: in.Name, Cause: "is not a text file", Hint: "check the order of the arguments"}
	}
	return []byte(literal.RepairUTF8(string(data))), nil
}

// openTable recognises the format by content. Where titles may stand above
// the header, isWanted tells the header by its names.
func openTable(in *input.Input, src Source, isWanted func(name string) bool) (table.Table, error) {
	numbers, err := input.NewNumberParser(src)
	if err != nil {
		return nil, err
	}
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	switch {
	case stata.Is(head):
		return stata.OpenTable(in, src, numbers)
	case spss.Is(head):
		return spss.Open(in, src, numbers)
	case parquet.Is(head):
		return parquet.Open(in, numbers)
	case xlsx.Is(head):
		return xlsx.Open(in, src.Sheet, numbers, isWanted)
	}
	if kind := unsupportedKind(head); kind != "" {
		return nil, &mistake.Error{File: in.Name, Cause: "is " + kind + ", which kfest does not read", Hint: table.FormatsHint}
	}
	return delimited.Open(in, src, numbers, isWanted)
}

// unusedOptions warns of those that the format has no use for.
func unusedOptions(in *input.Input, src Source) (warnings []string) {
	head, _ := in.Head() // openTable reports the error
	if src.Sheet != "" && !xlsx.Is(head) {
		warnings = append(warnings, in.Name+": --sheet has no effect, since the file is no workbook")
	}
	if src.Encoding != "" && (xlsx.Is(head) || parquet.Is(head)) {
		warnings = append(warnings, in.Name+": --encoding has no effect, since this format fixes its encoding")
	}
	return warnings
}

func unsupportedKind(head []byte) string {
	for _, format := range [...]struct{ magic, kind string }{
		{"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook"},
		{"HEADER RECORD*******LIB", "a SAS transport file"},
		{"**COMPRESSED** **COMPRESSED**", "a SAS transport file"},
		{strings.Repeat("\x00", 12) + "\xc2\xea\x81\x60", "a SAS data set"},
		{"\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTED", "an encrypted SPSS file"},
		{"PARE\x15", "an encrypted Parquet file"},
		{"SQLite format 3", "an SQLite database"},
		{"MATLAB 5.0 MAT", "a MATLAB file"},
		{"RDX2\n", "an R data file"},
		{"RDX3\n", "an R data file"},
		{"X\n\x00\x00", "an R data file"},
		{"ARROW1\x00", "a Feather file"},
		{"\x89HDF", "an HDF5 file"},
		{"%PDF-", "a PDF document"},
		{"BZh91AY", "compressed with bzip2"},
		{"\xfd7zXZ", "compressed with xz"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd"},
		{"version https://git-lfs", "a Git LFS pointer"},
	} {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return format.kind
		}
	}
	if bytes.Contains(head, []byte("SPSS PORT FILE")) {
		return "an SPSS portable file"
	}
	return ""
}

// Source names an input and says how to read it.
type Source = input.Source
