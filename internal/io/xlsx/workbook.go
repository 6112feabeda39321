// Package xlsx reads Excel's workbooks (ECMA-376). What a cell means is decided
// by its stored type and its format code, never by how it is displayed.
package xlsx

import (
	"archive/zip"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
)

// workbook is what all sheets share.
type workbook struct {
	file   string
	parts  map[string]*zip.File // by name in lower case
	sheets []sheet

	strings     []byte // the shared strings, end to end
	stringEnds  []int
	isDateStyle []bool
	from1904    bool
	// uncalculated is set by libraries that write formulas and leave their results to a spreadsheet.
	uncalculated bool
}

type sheet struct{ name, part string }

func openWorkbook(file string, source *io.SectionReader) (*workbook, error) {
	archive, err := zip.NewReader(source, source.Size())
	if err != nil {
		return nil, err
	}
	b := &workbook{file: file, parts: map[string]*zip.File{}}
	var size int64 // package zip enforces the declared sizes
	for _, part := range archive.File {
		size += int64(min(part.UncompressedSize64, 1<<40))
		b.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if input.ExpandsTooFar(source.Size(), size) {
		return nil, input.ExpansionError(file, "save the sheet as CSV")
	}
	main, err := b.findMainPart()
	if err != nil {
		return nil, err
	}
	links, err := b.readLinks(main)
	if err != nil {
		return nil, err
	}
	if err := b.readSheetList(main, links); err != nil {
		return nil, err
	}
	for _, l := range links {
		switch {
		case b.parts[l.part] == nil: // some libraries link to strings that they never write
		case l.kind == "sharedStrings":
			err = b.readStrings(l.part)
		case l.kind == "styles":
			err = b.readStyles(l.part)
		}
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *workbook) findMainPart() (string, error) {
	kind := "a zip archive, but not an .xlsx workbook"
	switch {
	case b.parts["xl/workbook.bin"] != nil:
		kind = "a binary .xlsb workbook, which kfest does not read"
	case b.parts["content.xml"] != nil:
		kind = "an OpenDocument file, which kfest does not read"
	case b.parts["xl/workbook.xml"] != nil:
		return "xl/workbook.xml", nil
	case b.parts["_rels/.rels"] != nil:
		links, err := b.readLinks("")
		if err != nil {
			return "", err
		}
		if i := slices.IndexFunc(links, func(l link) bool { return l.kind == "officeDocument" && strings.Contains(l.part, "workbook") }); i >= 0 {
			return links[i].part, nil
		}
	}
	return "", &mistake.Error{File: b.file, Cause: "is " + kind, Hint: "unpack it, or " + table.FormatsHint}
}

func (b *workbook) open(part string) (*scanner, error) {
	if b.parts[part] == nil {
		return nil, errors.New("it lacks " + part)
	}
	reader, err := b.parts[part].Open() // holds nothing that needs closing
	return newScanner(reader), err
}

// walk visits each tag of a part. It reads to the end, where package zip compares the checksum.
func (b *workbook) walk(part string, visit func(*scanner)) error {
	s, err := b.open(part)
	if err != nil {
		return err
	}
	for s.next() {
		visit(s)
	}
	return s.err
}

// A link leads from one part of the archive to another.
type link struct{ id, kind, part string }

func (b *workbook) readLinks(from string) (links []link, err error) {
	folder, name := path.Split(from)
	err = b.walk(folder+"_rels/"+name+".rels", func(s *scanner) {
		if !s.opens("Relationship") {
			return
		}
		target, isAbsolute := strings.CutPrefix(strings.ToLower(strings.ReplaceAll(s.attribute("Target"), `\`, "/")), "/")
		if !isAbsolute {
			target = path.Join(folder, target)
		}
		links = append(links, link{s.attribute("Id"), path.Base(s.attribute("Type")), target})
	})
	return links, err
}

func (b *workbook) readSheetList(part string, links []link) error {
	isTrue := func(value string) bool { return value == "1" || value == "true" }
	partOf := map[string]string{}
	for _, l := range links {
		partOf[l.id] = l.part
	}
	return b.walk(part, func(s *scanner) {
		switch {
		case s.opens("workbookPr"):
			b.from1904 = b.from1904 || isTrue(s.attribute("date1904"))
		case s.opens("calcPr"):
			b.uncalculated = isTrue(s.attribute("fullCalcOnLoad"))
		case s.opens("sheet") && s.attribute("id") != "": // a module of macros has none
			b.sheets = append(b.sheets, sheet{s.attribute("name"), partOf[s.attribute("id")]})
		}
	})
}

func (b *workbook) readStrings(part string) error {
	if b.parts[part].UncompressedSize64 > input.MaxLoadedBytes {
		return &mistake.Error{File: b.file, Hint: "save the sheet as CSV",
			Cause: "the workbook's texts decompress to more than the limit of " + input.ByteSize(input.MaxLoadedBytes)}
	}
	b.strings, b.stringEnds = nil, []int{0}
	return b.walk(part, func(s *scanner) {
		if s.opens("si") {
			b.strings = s.appendString(b.strings, "si")
			b.stringEnds = append(b.stringEnds, len(b.strings))
		}
	})
}
